#compdef stowage
# Zsh completion for stowage. The program itself knows the candidates: see `cli/complete.h`.

local -a answer candidates
answer=("${(@f)$(${~words[1]} __complete "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
candidates=("${(@)${(@)answer[1,-2]//:/\\:}/$'\t'/:}")

compset -P '--[^=]#='
_describe stowage candidates && return
[[ $answer[-1] == :0 ]] && _files
