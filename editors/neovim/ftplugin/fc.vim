setlocal commentstring=//\ %s comments=s1:/*,mb:*,ex:*/,:// expandtab shiftwidth=2 suffixesadd=.fc
let b:undo_ftplugin = 'setlocal commentstring< comments< expandtab< shiftwidth< suffixesadd<'
