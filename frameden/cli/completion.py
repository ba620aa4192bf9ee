"""`frameden completion`, and what it offers after `--set`."""

import click

_EPILOG = """\b
Examples:
  eval "$(frameden completion bash)"     # in ~/.bashrc
  eval "$(frameden completion zsh)"      # in ~/.zshrc, after compinit
  frameden completion fish > ~/.config/fish/completions/frameden.fish
"""

# Click's own script does not know that bash splits a word at `=`.
_BASH = """\
_frameden_completion() {
    local line="${COMP_WORDS[*]:0:COMP_CWORD+1}" typed kind value
    line=${line// = /=}
    line=${line/% =/=}
    typed=${line##* }
    read -ra value <<< "$line."
    COMPREPLY=()
    while IFS=, read -r kind value; do
        case $kind in
            dir) compopt -o dirnames ;;
            file) compopt -o default ;;
            plain)
                [[ $value == *= ]] && compopt -o nospace
                [[ $typed == *=* && $COMP_WORDBREAKS == *=* ]] && value=${value#*=}
                COMPREPLY+=("$value") ;;
        esac
    done < <(env COMP_WORDS="$line" COMP_CWORD=$((${#value[@]} - 1)) _FRAMEDEN_COMPLETE=bash_complete "$1")
}
complete -F _frameden_completion frameden
"""
_IN_ZSH = "compadd -U -V unsorted -a completions"


@click.command(epilog=_EPILOG, short_help="Print the completion script for a shell.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete commands, options, spec keys and their values."""
    if shell == "bash":
        click.echo(_BASH)
        return
    from click.shell_completion import FishComplete, ZshComplete

    kind = FishComplete if shell == "fish" else ZshComplete
    script = kind(context.find_root().command, {}, "frameden", "_FRAMEDEN_COMPLETE").source()
    unspaced = _IN_ZSH.replace("-a", "-S '' -a")
    click.echo(script.replace(_IN_ZSH, f"if [[ $completions[1] == *= ]]; then {unspaced}; else {_IN_ZSH}; fi"))


def complete_setting(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
    from frameden.spec.fields import alternatives, choices_of, section_of
    from frameden.spec.model import Spec

    annotations: dict[str, object] = {}
    for name, field in Spec.model_fields.items():
        inner = getattr(section_of(field.annotation), "model_fields", None)
        annotations |= (
            {f"{name}.{key}=": one.annotation for key, one in inner.items()}
            if inner
            else {f"{name}=": field.annotation}
        )
    offers = list(annotations)
    if (key := typed[: typed.find("=") + 1]) in annotations:
        values = [*choices_of(annotations[key]), *("true", "false") * (bool in alternatives(annotations[key]))]
        offers = [f"{key}{value}" for value in values]
    return [offer for offer in offers if offer.startswith(typed)]
