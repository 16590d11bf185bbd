if exists('b:current_syntax')
  finish
endif

" Of the rules that match at one place, the last wins. Keywords are matches so that a label can beat them.
syntax match fcOperator "=>\|||\|&&\|[=!<>]=\|\.\.\|[-+*/%<>!=]"
syntax match fcFunction "\<\K\k*\ze("
syntax match fcKeyword "\<\%(def\|let\|if\|else\|import\|nbr\|rep\|share\|exchange\)\>\|\<const\ze\s\+\k"
syntax match fcConstant "\<\%(true\|false\|infinity\)\>"
syntax match fcLabel "\%(\.\@1<!\.\)\@2<=\K\k*\|\<\K\k*\ze\s*:"
syntax match fcNumber "\k\@4<!\%(\d\+\%(\.\d*\)\=\|\.\d\+\)\%([eE][+-]\=\d\+\)\="
syntax match fcBadEscape "\\." contained
syntax match fcEscape +\\[nrt"\\]+ contained
syntax region fcString start=+"+ skip=+\\.+ end=+"\|$+ contains=fcEscape,fcBadEscape
syntax match fcComment "//.*" contains=@Spell
syntax region fcComment start="/\*" end="\*/" contains=@Spell
syntax sync fromstart

highlight default link fcOperator Operator
highlight default link fcFunction Function
highlight default link fcKeyword Keyword
highlight default link fcConstant Constant
highlight default link fcLabel Identifier
highlight default link fcNumber Number
highlight default link fcBadEscape Error
highlight default link fcEscape SpecialChar
highlight default link fcString String
highlight default link fcComment Comment

let b:current_syntax = 'fc'
