"""A display whose pictures go to a browser, and whose events come from one."""

import math
import queue
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.gl.objects import pointer
from astralview.render import screen
from astralview.support.types import Array, Size
from astralview.ui.display import NAMED_KEYS, Display, InputEvent

_MOST_PIXELS, _LEAST_SIDE, _LONGEST_SIDE = 3840 * 2400, 64, 4096
_LONGEST_PASTE = 2000


def _number(message: Mapping[str, Any], name: str, low: float, high: float) -> float:
    if not math.isfinite(value := float(message[name])):
        raise ValueError(name)
    return min(max(value, low), high)


class BrowserDisplay(Display):
    """`receive` and `wake` may be called from any thread."""

    framebuffer, size, scale = 0, (0, 0), 1.0
    usual_size: list[int] = []  # noqa: RUF012  (never changed)
    refresh_seconds, gamepad, is_closing, clipboard = 1 / 60, None, False, ""

    def __init__(self, size: Size, outbox: Path) -> None:
        self.size, self.outbox, self.zoom, self._ratio = size, outbox, 1.0, 1.0
        self.events, self.held, self.redraw = deque(), set(), lambda: None
        self.on_picture: Callable[[Array], None] = lambda _: None
        """Is given (height, width, 4) pixels, bottom row first."""
        self.is_typing: Callable[[], bool] = lambda: False
        """Text that is pasted at other times must not act as keys."""
        self.tell: Callable[[dict[str, str]], None] = lambda _: None
        self._arrivals: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()
        self._surface: screen.Surface | None = None
        self._buttons: dict[str, InputEvent] = {}

    def opened(self) -> "BrowserDisplay":
        """With the OpenGL context current."""
        self._surface = screen.Surface()
        self._surface.bind(self.size)
        self.framebuffer = self._surface.framebuffer
        return self

    def receive(self, message: Mapping[str, Any]) -> None:
        """Raises ValueError, TypeError or KeyError if it is no message of ours."""
        kind = message["type"]
        if kind == "size":
            width, height = (_number(message, side, _LEAST_SIDE, 1e5) for side in ("width", "height"))
            shrink = min(1, _LONGEST_SIDE / max(width, height), math.sqrt(_MOST_PIXELS / width / height))
            size = max(2, round(width * shrink)), max(2, round(height * shrink))
            ratio = _number(message, "ratio", 0.5, 4) * shrink
            self._arrivals.put(lambda: self._resize(size, max(ratio, 0.5)))
        elif kind in ("press", "release", "move", "wheel", "leave"):
            across, down = (_number(message, name, -9, 9) for name in "xy")
            detail: Any = _number(message, "notches", -20, 20) if kind == "wheel" else None
            if kind in ("press", "release"):
                detail = {0: "left", 1: "middle", 2: "right"}[message["button"]]
            self._arrivals.put(
                lambda: self._point(InputEvent(kind, across * self.size[0], down * self.size[1], detail))
            )
        elif kind == "key":
            name, text = str(message["name"]), str(message["text"])[:1]
            flags = [bool(message[flag]) for flag in ("down", "repeat", "control", "shift")]
            self._arrivals.put(lambda: self._key(name, text, *flags))
        elif kind == "paste":
            typed = [
                InputEvent("key", detail=each) for each in str(message["text"])[:_LONGEST_PASTE] if each.isprintable()
            ]
            self._arrivals.put(lambda: self.events.extend(typed * self.is_typing()))
        elif kind == "blur":
            self._arrivals.put(self._let_go)
        else:
            raise ValueError(kind)

    def _resize(self, size: Size, ratio: float) -> None:
        self.size, self._ratio = size, ratio
        self.events.append(InputEvent("expose"))

    def _point(self, event: InputEvent) -> None:
        if event.kind == "press":
            self._buttons[event.detail] = event
        elif event.kind == "release":
            self._buttons.pop(event.detail, None)
        self._cursor = event.u, event.v
        self.events.append(event)

    def _let_go(self) -> None:
        """Of all that was held when the tab lost the focus or the connection."""
        self.held.clear()
        for button in list(self._buttons):
            self._point(InputEvent("release", *self._cursor, button))

    def _key(self, name: str, text: str, is_down: bool, is_repeat: bool, has_control: bool, has_shift: bool) -> None:
        is_named, is_holdable = name in NAMED_KEYS, name == "shift" or (len(name) == 1 and name.isalpha())
        if not is_repeat:
            self.events.append(InputEvent("raw", detail=(name, is_down, has_control, has_shift)))
        if not is_down:
            self.held.discard(name)
        elif has_control or is_named:
            pressed = f"ctrl+{'shift+' * has_shift}{text.lower()}" if has_control else name
            self.events.extend([InputEvent("key", detail=pressed)] * (not is_repeat))
        else:
            self.held |= {name} if is_holdable else set()
            self.events.extend([InputEvent("key", detail=text)] * (text.isprintable() and bool(text)))

    def wait(self, seconds: float) -> None:
        try:
            self._arrivals.get(timeout=seconds)()
            while True:
                self._arrivals.get_nowait()()
        except queue.Empty:
            assert self._surface
            self._surface.bind(self.size)
            self.scale = self._ratio * self.zoom

    def wake(self) -> None:
        self._arrivals.put(lambda: None)

    def swap(self) -> None:
        pixels = np.empty((self.size[1], self.size[0], 4), np.uint8)
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self.framebuffer)
        GL.glReadPixels(0, 0, *self.size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pointer(pixels))
        self.on_picture(pixels)

    def copy(self, text: str) -> None:
        self.tell({"type": "copy", "text": text})

    def request_close(self) -> None:
        """Only whoever started the server can stop it."""

    def toggle_full_screen(self) -> None:
        """The browser does that itself."""

    def close(self) -> None:
        if self._surface:
            self._surface.close()
