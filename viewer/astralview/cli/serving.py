"""The command that shows the workstation in a browser."""

import contextlib
import signal
from typing import Any

import click

from astralview.cli import opening, options
from astralview.errors import OptionError
from astralview.support.extras import required


@options.command()
@options.files(is_required=False)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any that is free]")
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="Where to listen.")
@options.together(options.scene, options.budget)
def serve(files: tuple[str, ...], port: int, host: str, **scene: Any) -> None:
    """Show the workstation in a browser tab. Needs no display. It prints the URL, and runs until Ctrl+C."""
    for module in ("aiohttp", "av"):
        required(module, "serve", "serving", OptionError)
    opening.check_headless()
    from astralview.web import serving

    document, drawing = opening.opened(files, scene, is_impatient=True)
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that its temporary files go too
    try:
        with contextlib.suppress(KeyboardInterrupt):
            serving.serve(document, drawing, host, port, click.echo)
    finally:
        signal.signal(signal.SIGTERM, earlier)


COMMANDS = [serve]
