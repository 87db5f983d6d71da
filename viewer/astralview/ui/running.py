"""Opens the window, and opens it again on the same scene if the graphics card fails."""

import contextlib
import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from astralview.data.source import row_ids
from astralview.errors import AstralviewError, DeviceFault, GraphicsError, OutOfDeviceMemory
from astralview.index.zindex import z_index
from astralview.kernels.gl.faults import device_faults
from astralview.kernels.interface import USUAL_MEMORY
from astralview.render.options import DEFAULT_SIZE, Lens, RenderOptions
from astralview.render.renderer import Renderer
from astralview.scene.document import Document
from astralview.scene.file import save_scene
from astralview.support.files import unused_name
from astralview.support.text import short_bytes
from astralview.support.threads import prompt_switching
from astralview.support.types import Size
from astralview.ui import window as windows
from astralview.ui.display import Display
from astralview.ui.native import NativeWindow
from astralview.ui.preferences import Preferences

_MOST_FAULTS = 3


def _safer(options: RenderOptions, fault: DeviceFault, faults: int) -> tuple[RenderOptions, str]:
    """What to try after this many faults, and that in words."""
    if faults > 1:
        return replace(options, backend="cpu"), "rows are now drawn by the processor"
    if isinstance(fault, OutOfDeviceMemory):
        memory = (options.device_memory or USUAL_MEMORY) // 4
        return replace(options, device_memory=memory), f"rows now get {short_bytes(memory)} of it"
    return options, "the window was opened again"


def _rescued(document: Document, fault: DeviceFault) -> GraphicsError:
    try:
        save_scene(document, path := unused_name("astralview-recovered", ".json"))
    except AstralviewError as error:
        return GraphicsError(f"{fault}, and the scene could not be saved: {error}")
    return GraphicsError(f"{fault}; the scene is saved in {path.absolute()}")


def _closed_with(stack: contextlib.ExitStack, part: Any) -> Any:
    """After a fault, freeing things may fail too. That must not hide the fault, or stop the rest."""

    def close(_: object, error: BaseException | None, __: object) -> None:
        with contextlib.suppress(Exception) if error else contextlib.nullcontext():
            part.close()

    stack.push(close)
    return part


def run_window(
    document: Document,
    options: RenderOptions,
    size: Size | None = None,
    lens: Lens | None = None,
    is_full: bool = False,
    attach: Callable[[windows.Window], None] | None = None,
    open_display: Callable[[str, Size], Display] | None = None,
    in_headset: bool = False,
) -> None:
    """Returns once the window closes. With no `size`, it has that of the last. `attach` is told when it opens."""
    remembered = Preferences.load()
    size = size or (remembered.size[0], remembered.size[1]) if remembered.size or size else DEFAULT_SIZE
    if remembered.budget and options.budget == RenderOptions().budget:
        options = replace(options, budget=remembered.budget)
    # Numba's first call is all Python and a new window is mostly waiting, so they go side by side.
    threading.Thread(target=z_index, args=[row_ids(0, 1)]).start()
    window: windows.Window | None = None
    message = ""
    for faults in range(1, _MOST_FAULTS + 1):
        try:
            with prompt_switching(), device_faults(), contextlib.ExitStack() as stack:
                native = _closed_with(
                    stack, (open_display or NativeWindow)(f"{document.state.name} – Astralview", size)
                )
                renderer = _closed_with(stack, Renderer(replace(options, refresh=native.refresh_seconds)))
                stack.enter_context(document.using(renderer.kernels))
                earlier, window = window, _closed_with(stack, windows.Window(document, native, renderer, lens))
                assert window
                if earlier:
                    window.take_over(earlier)
                window.session.say(message, 15)
                if is_full:
                    native.toggle_full_screen()
                if in_headset:
                    window.toggle_headset()
                if attach:
                    attach(window)
                window.run()
            return
        except DeviceFault as fault:
            if faults == _MOST_FAULTS:
                raise _rescued(document, fault) from fault
            options, remedy = _safer(options, fault, faults)
            message = f"{fault}; {remedy}"
            logging.getLogger("astralview").warning("%s", message)
