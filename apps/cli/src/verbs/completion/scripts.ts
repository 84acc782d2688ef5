/** Each asks the command itself for candidates, and falls back to file names if there are none. */
export const SCRIPTS = {
  bash: `_domainset() {
  mapfile -t COMPREPLY < <(domainset completion --words -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _domainset domainset`,

  zsh: `#compdef domainset
_domainset() {
  local -a found
  found=(\${(f)"$(domainset completion --words -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _domainset ]]; then _domainset; else compdef _domainset domainset; fi`,

  fish: `function __domainset
  set -l typed (commandline -opc)
  set -l current (commandline -ct)
  set -l found (domainset completion --words -- $typed[2..] "$current" 2>/dev/null)
  if set -q found[1]; printf '%s\\n' $found; else; __fish_complete_path "$current"; end
end
complete -c domainset -f -a '(__domainset)'`,
} as const;
