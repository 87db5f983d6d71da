"""Runs the workstation with no display, for a browser."""

import contextlib
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

from astralview.kernels.gl.context import headless
from astralview.render.options import DEFAULT_SIZE, RenderOptions
from astralview.scene.document import Document
from astralview.ui.running import run_window
from astralview.ui.window import Window
from astralview.web.display import BrowserDisplay
from astralview.web.server import Server


def serve(
    document: Document,
    options: RenderOptions,
    host: str,
    port: int,
    announce: Callable[[str], None],
    attach: Callable[[Window], None] | None = None,
) -> None:
    """Until it is interrupted. `announce` is given the URL."""
    with tempfile.TemporaryDirectory(prefix="astralview-") as folder, headless():
        (outbox := Path(folder, "outbox")).mkdir()
        display = BrowserDisplay(DEFAULT_SIZE, outbox)
        with contextlib.closing(Server(display, document.state.name, host, port, Path(folder))) as server:
            announce(server.url)
            if not server.is_private:
                logging.getLogger("astralview").warning("the connection is not encrypted; an SSH tunnel is safer")

            def opened(window: Window) -> None:
                display.is_typing = lambda: window.panels.is_typing
                if attach:
                    attach(window)

            run_window(document, options, attach=opened, open_display=lambda title, size: display.opened())
