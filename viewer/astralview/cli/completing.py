"""Completion of commands, options and their values in a shell."""

import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes Tab complete commands and options.

    For bash, put this line in ~/.bashrc: eval "$(astralview completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(context.find_root().command, {}, "astralview", "_ASTRALVIEW_COMPLETE").source())


COMMANDS = [completion]
