"""A live view in Jupyter: the window's mouse and keys, drawn with no display and sent as frames."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import pyarrow as pa
from jupyter_rfb import RemoteFrameBuffer

from astralview.kernels.gl.context import headless
from astralview.render.frame import FrameState, frame_of
from astralview.render.offscreen import image_of
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.renderer import Renderer
from astralview.scene.document import Document
from astralview.support.types import Array, Size
from astralview.ui import hud
from astralview.ui.controls import Controls
from astralview.ui.display import InputEvent
from astralview.ui.navigation import FLIGHT_KEYS
from astralview.ui.session import Session

_KINDS = {"pointer_down": "press", "pointer_up": "release", "pointer_move": "move", "pointer_leave": "leave"}
_BUTTONS = {1: "left", 2: "right", 3: "middle"}
_REST_SECONDS, _PER_NOTCH = 0.15, -100.0


class _Canvas:
    """What the controls need of a window."""

    def __init__(self, size: Size) -> None:
        self.size, self.scale, self.held = size, 1.0, set[str]()

    def request_close(self) -> None:
        """A cell's output stays."""


class LiveView(RemoteFrameBuffer):
    def __init__(
        self,
        document: Document,
        options: RenderOptions,
        size: Size,
        selection: Callable[[], pa.Table],
        put_data: Callable[[Any, bool], None],
    ) -> None:
        super().__init__(css_width=f"{size[0]}px", css_height=f"{size[1]}px")
        self.selection, self._canvas = selection, _Canvas(size)
        self._put_data = put_data
        with headless():
            self._session = Session(document, Renderer(options))
        self._controls, self._is_closed = Controls(self._session, self._canvas), False
        self._frame: FrameState | None = None
        self._drawn_at = self._moved_at = time.perf_counter()

    def update(self, **settings: Any) -> None:
        self._session.document.update(settings)
        self.request_draw()

    def replace(self, data: Any) -> None:
        self._put_data(data, False)
        self.request_draw()

    def append(self, data: Any) -> None:
        self._put_data(data, True)
        self.request_draw()

    def _events(self, event: dict[str, Any]) -> list[InputEvent]:
        kind, canvas = event.get("type") or event["event_type"], self._canvas
        at = event.get("x", 0) * canvas.scale, event.get("y", 0) * canvas.scale
        if "modifiers" in event:
            canvas.held = canvas.held - {"shift"} | ({"shift"} if "Shift" in event["modifiers"] else set())
        if kind == "resize":
            canvas.scale = float(event.get("ratio") or event.get("pixel_ratio") or 1)
            width, height = (max(1, round(event[side] * canvas.scale)) for side in ("width", "height"))
            canvas.size = self._controls.navigator.size = width, height
        elif kind in _KINDS:
            return [InputEvent(_KINDS[kind], *at, _BUTTONS.get(event.get("button", 0)))]
        elif kind == "wheel":
            return [InputEvent("wheel", *at, event["dy"] / _PER_NOTCH)]
        elif kind == "key_up":
            canvas.held.discard(event["key"].lower())
        elif kind == "key_down":
            key = event["key"] if len(event["key"]) == 1 else event["key"].lower()
            canvas.held |= {key.lower()} & FLIGHT_KEYS.keys()
            return [
                InputEvent("key", detail=("ctrl+" if {"Control", "Meta"} & {*event.get("modifiers", ())} else "") + key)
            ]
        return []

    def handle_event(self, event: dict[str, Any]) -> None:
        if self._is_closed:
            return
        with headless():
            for each in self._events(event):
                self._session.attempt(partial(self._controls.handle, each))
        self.request_draw()

    def get_frame(self) -> Array | None:
        if self._is_closed:
            return None
        session, navigator, start = self._session, self._controls.navigator, time.perf_counter()
        document, renderer = session.document, session.renderer
        elapsed, self._drawn_at = min(start - self._drawn_at, 0.15), start
        with headless():
            navigator.advance(elapsed, self._canvas.held)
            session.run_pending()
            if not self._controls.is_dragging:
                session.history.note()
            session.attempt(partial(document.poll, navigator.view))
            session.attempt(partial(document.advance, elapsed, renderer.options.budget / 2))
            if (frame := frame_of(document, navigator.view, self._canvas.scale, session.is_plain)) != self._frame:
                self._frame, self._moved_at = frame, start
            is_drawn = renderer.step(frame, start - self._moved_at > _REST_SECONDS)
            image = image_of(renderer, frame, self._draw_hud)
            if is_drawn:
                renderer.record(time.perf_counter() - start)
        if not renderer.is_complete or document.activity or navigator.is_gliding or self._canvas.held - {"shift"}:
            self.request_draw()
        return image

    def _draw_hud(self, overlay: OverlayCanvas) -> None:
        session = self._session
        status = f"{session.tool}  ·  1 to fly, 2 for a box, 3 for a lasso  ·  H for help"
        hud.draw_status(overlay, status * (not session.is_plain), session.message)
        if not session.is_plain:
            self._controls.time_bar.draw(overlay)
        if self._controls.gesture:
            self._controls.gesture.draw(overlay)
        elif session.shows_help:
            hud.draw_help(overlay, session.controls.shortcuts(self._controls.navigator.view))

    def close(self, *arguments: Any, **options: Any) -> None:
        if not getattr(self, "_is_closed", True):
            self._is_closed = True
            with headless():
                self._session.close()
                self._session.renderer.close()
        super().close(*arguments, **options)
