autocmd BufRead,BufNewFile *.fc set filetype=fc
autocmd BufRead,BufNewFile *.pt set filetype=protelis
autocmd BufRead,BufNewFile *.c3l set filetype=c3l
" Protocol Buffers use this extension too, but never start with a Lisp comment or a parenthesis.
autocmd BufRead *.proto if getline(nextnonblank(1)) =~# '^\s*[;(]' | set filetype=mitproto | endif
