# Bash completion for stowage. The program itself knows the candidates: see `cli/complete.h`.

_stowage() {
    local word words=() answer
    # Bash splits --output=json into three words. Without the "=" it means the same.
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == = ]] || words+=("$word")
    done
    word=${COMP_WORDS[COMP_CWORD]#=}
    mapfile -t answer < <("${1/#\~/$HOME}" __complete "${words[@]}" "$word" 2>/dev/null)
    ((${#answer[@]})) || return
    [[ ${answer[-1]} != :0 ]] || compopt -o default
    unset 'answer[-1]'
    COMPREPLY=("${answer[@]%%$'\t'*}")
}

complete -F _stowage stowage
