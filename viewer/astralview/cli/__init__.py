"""The command line. Heavy modules are imported inside the commands."""

import gc
import logging
import sys
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from astralview.cli import (
    advising,
    charting,
    clustering,
    completing,
    doctor,
    exporting,
    inspecting,
    laying,
    serving,
    storing,
    touring,
    viewing,
)
from astralview.errors import AstralviewError
from astralview.support.process import tune_process
from astralview.support.text import cause

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_INTERRUPTED = 130


class _Commands(click.Group):
    """Arguments that do not start with a command are the window's."""

    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        is_ours = arguments and arguments[0] in (*self.commands, "-h", "--help", "--version")
        is_completing_a_command = context.resilient_parsing and not arguments
        return super().parse_args(context, arguments if is_ours or is_completing_a_command else ["view", *arguments])

    def shell_complete(self, context: click.Context, incomplete: str) -> list["CompletionItem"]:
        """The first word is one of the window's options, a command or a file."""
        from click.shell_completion import CompletionItem

        options = self.commands["view"].shell_complete(context, incomplete)
        found = options or super().shell_complete(context, incomplete)
        return found or [CompletionItem(incomplete, type="file")]


@click.group(
    cls=_Commands,
    commands=[
        *viewing.COMMANDS,
        *serving.COMMANDS,
        *touring.COMMANDS,
        *inspecting.COMMANDS,
        *doctor.COMMANDS,
        *storing.COMMANDS,
        *exporting.COMMANDS,
        *advising.COMMANDS,
        *laying.COMMANDS,
        *clustering.COMMANDS,
        *charting.COMMANDS,
        *completing.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    subcommand_metavar="[FILE]... | COMMAND [ARGS]...",
)
@click.version_option(package_name="astralview", message="%(prog)s %(version)s")
def astralview() -> None:
    """Fly through point clouds and tables of any size.

    `astralview FILE` opens the window, and `astralview` alone opens a demo.
    """


def _fail(message: Any) -> int:
    print("astralview:", " ".join(str(message).splitlines()), file=sys.stderr)
    return 2


def run(arguments: Sequence[str]) -> int:
    """The exit status."""
    log, handler = logging.getLogger("astralview"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("astralview: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        return astralview.main(list(arguments), "astralview", standalone_mode=False) or 0
    except click.ClickException as error:
        return _fail(error.format_message())
    except AstralviewError as error:
        return _fail(error)
    except MemoryError as error:
        return _fail(f"out of memory: {cause(error)}")
    except click.Abort:
        return _INTERRUPTED
    finally:
        log.removeHandler(handler)


def main() -> None:
    tune_process()
    if not sys.warnoptions:  # what a user needs to know is logged in our own words
        warnings.showwarning = lambda *_, **__: None
    status = run(sys.argv[1:])
    gc.freeze()  # spares a last collection of everything that was imported
    sys.exit(status)
