"""`frameden completion`."""

import click

_EPILOG = """\b
Examples:
  eval "$(frameden completion bash)"     # in ~/.bashrc
  eval "$(frameden completion zsh)"      # in ~/.zshrc, after compinit
  frameden completion fish > ~/.config/fish/completions/frameden.fish
"""


@click.command(epilog=_EPILOG, short_help="Print the completion script for a shell.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete commands, options and spec keys."""
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    script = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    click.echo(script(context.find_root().command, {}, "frameden", "_FRAMEDEN_COMPLETE").source())
