# Bash completion for canisle. It asks the program, so it always knows the present commands, options and models.
_canisle() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=${COMP_WORDS[1]} choices=
    if ((COMP_CWORD == 1)); then
        choices="--help --version $("$1" --help | awk '$1 == "canisle" && /^  / {print $2}')"
    elif [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]]; then
        return
    elif [[ $word == -* ]]; then
        choices=$("$1" "$command" --help | awk '/^  --/ {print $1}')
    elif [[ $command == models ]]; then
        choices=$("$1" models | awk '{print $1}')
    elif [[ $previous == --* ]]; then
        choices=$("$1" --help | awk -v option="$previous" '$1 == option && $2 ~ /\|/ {gsub(/\|/, " ", $2); print $2}')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _canisle canisle
