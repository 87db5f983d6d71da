"""The frame loop: events in, frames out, and sleep when there is nothing to do."""

import contextlib
import logging
import math
import statistics
import threading
import time
from collections import deque

from OpenGL import GL

from astralview.data.source import row_ids
from astralview.errors import AstralviewError
from astralview.index.zindex import z_index
from astralview.kernels.backends import lending
from astralview.render import screen
from astralview.render.offscreen import image_of
from astralview.render.options import DEFAULT_SIZE, RenderOptions
from astralview.render.overlay.pen import Pen
from astralview.render.renderer import Renderer
from astralview.render.shots import Shot, shot_of
from astralview.scene.document import Document
from astralview.scene.file import save_scene
from astralview.support.files import unused_name
from astralview.support.images import write_image
from astralview.support.threads import prompt_switching
from astralview.support.types import Array, Size
from astralview.ui import hud
from astralview.ui.native import Event, NativeWindow
from astralview.ui.navigation import FLIGHT_KEYS, Navigator
from astralview.ui.shortcuts import keys_for

_REST_SECONDS = 0.15
"""Refining starts after this, or the picture would sharpen and blur between the events of a slow drag."""
_FRAME_SHARE, _LEAST_SPARE = 0.78, 0.2
"""Of the budget: for drawing and a layout's steps together, and the least that the steps get."""
_MESSAGE_SECONDS = 4.0
_DOUBLE_CLICK_SECONDS, _CLICK_PIXELS = 0.45, 5.0
_LONGEST_SLEEP = 0.5
"""Python sees Ctrl+C only between sleeps."""


class Window:
    def __init__(self, document: Document, native: NativeWindow, renderer: Renderer) -> None:
        self.document, self.native, self.renderer = document, native, renderer
        self.navigator = Navigator(document, native.size, self._point_at)
        self.hovered: tuple[Array, dict[str, str]] | None = None
        self.message, self._message_until = "", 0.0
        self.shows_help = self._is_plain = self._needs_hover = False
        self._is_dirty = self._is_busy = True
        self._cursor: tuple[float, float] | None = None
        self._drag: str | None = None
        self._last_click = (-math.inf, 0.0, 0.0)
        self._showing: deque[float] = deque(maxlen=5)
        self._shot = self._current_shot()
        self._moved_at = self._panned_at = self._ticked_at = time.perf_counter()
        self._frame_seconds, self._activity, self._rested_view = 0.0, "", self._shot.view

    def _current_shot(self, seconds: float = 0.0) -> Shot:
        return shot_of(self.document, self.navigator.view, self.native.scale, self._is_plain, seconds)

    def _point_at(self, u: float, v: float) -> Array | None:
        return found[0].position if (found := self.renderer.pick(u, v)) else None

    def say(self, message: str, seconds: float = _MESSAGE_SECONDS) -> None:
        self.message, self._message_until = message, time.perf_counter() + seconds
        self._is_dirty = True

    def run(self) -> None:
        screen.clear((0.0, 0.0, 0.0, 1.0))
        self.native.swap()
        self.renderer.preload(self._shot)
        while not self.native.is_closing:
            is_settled = self.renderer.is_complete and not (self._activity or self._needs_hover)
            self.native.wait(0 if self._is_busy else _LONGEST_SLEEP if is_settled else 0.03)
            if min(self.native.size) > 0:
                self.tick()
            else:
                self.native.wait(_LONGEST_SLEEP)

    def tick(self) -> None:
        start = time.perf_counter()
        elapsed, self._ticked_at = (
            min(start - self._ticked_at, 0.25) if self._is_busy or self._activity else 0.02,
            start,
        )
        self.navigator.size = self.native.size
        while self.native.events:
            try:
                self._handle(self.native.events.popleft())
            except AstralviewError as error:
                self.say(str(error))
        self.navigator.advance(elapsed, self.native.held)
        polled_from = time.perf_counter()
        self._poll(elapsed)
        polling = time.perf_counter() - polled_from
        if (shot := self._current_shot()) != self._shot:
            self._moved_at = start
            if shot.view != self._shot.view or shot.is_moving:
                self._panned_at, self.hovered = start, None
            self._shot, self._needs_hover = shot, True
        is_resting, drawing_from = start - self._moved_at > _REST_SECONDS, time.perf_counter()
        is_drawn = self.renderer.step(self._current_shot(start), is_resting)
        if self._needs_hover and start - self._panned_at > _REST_SECONDS and not self._drag:
            self._hover()
        if self.message and start > self._message_until:
            self.message, self._is_dirty = "", True
        if is_drawn or self._is_dirty:
            self.renderer.present(0, self._draw_hud)
            GL.glFinish()
            if is_drawn:
                self._frame_seconds = time.perf_counter() - drawing_from
                self.renderer.record(self._frame_seconds)
            self.native.swap()
            self._showing.append(time.perf_counter() - start - polling)
        is_flying = self.navigator.is_gliding or bool(self.native.held & FLIGHT_KEYS.keys())
        self._is_dirty, self._is_busy = False, is_drawn or is_flying

    def _poll(self, elapsed: float) -> None:
        """Background work starts after the first frame, and asks for no new region until the view stops moving."""
        if self._frame_seconds:
            if time.perf_counter() - self._moved_at > _REST_SECONDS:
                self._rested_view = self._shot.view
            budget = self.renderer.options.budget
            try:
                self.document.poll(self._rested_view)
                spare = max(_FRAME_SHARE * budget - statistics.median(self._showing), _LEAST_SPARE * budget)
                self.document.advance(elapsed, spare)
            except AstralviewError as error:
                logging.getLogger("astralview").warning("%s", error)
                self.say(str(error), math.inf)
        self._is_dirty |= self.document.activity != self._activity
        self._activity = self.document.activity

    def _handle(self, event: Event) -> None:
        if event.kind == "key":
            self._press(event.detail)
        elif event.kind == "wheel":
            self.navigator.zoom(event.detail, event.u, event.v)
        elif event.kind == "press":
            self._click(event)
        elif event.kind == "release":
            if (
                self._drag == "orbit"
                and math.dist((event.u, event.v), self._last_click[1:]) < _CLICK_PIXELS * self.native.scale
            ):
                self._unfold(event.u, event.v)
            self._drag = None
        elif event.kind == "move":
            if self._drag and self._cursor:
                getattr(self.navigator, self._drag)(event.u - self._cursor[0], event.v - self._cursor[1])
            self._cursor, self._needs_hover = (event.u, event.v), True
        elif event.kind == "leave" and not self._drag:
            self._cursor, self._needs_hover = None, True
        else:
            self._is_dirty = True

    def _click(self, event: Event) -> None:
        then, u, v = self._last_click
        is_near = math.hypot(event.u - u, event.v - v) < _CLICK_PIXELS * self.native.scale
        if event.detail == "left" and is_near and time.perf_counter() - then < _DOUBLE_CLICK_SECONDS:
            self.navigator.glide_to_pixel(event.u, event.v)
            return
        self._last_click, self._cursor = (time.perf_counter(), event.u, event.v), (event.u, event.v)
        is_pan = event.detail == "middle" or "shift" in self.native.held
        self._drag = "turn" if event.detail == "right" else "pan" if is_pan else "orbit"
        self.navigator.grab(event.u, event.v)

    def _unfold(self, u: float, v: float) -> None:
        if (found := self.renderer.pick(u, v)) and found[0].changes:
            self.document.active = next((at for at, entry in enumerate(self.document.entries) if entry is found[1]), 0)
            self.document.update(found[0].changes)

    def _press(self, key: str) -> None:
        self._is_dirty = True
        shortcuts, _ = keys_for(self.document.layer, self._shot.view)
        key = key if key in shortcuts else key.lower()
        if key in shortcuts:
            self.document.update(shortcuts[key](self.document.layer))
        elif key in ("h", "?", "f1") or (key == "escape" and self.shows_help):
            self.shows_help = not self.shows_help
        elif key in ("escape", "ctrl+q", "ctrl+w"):
            self.native.request_close()
        elif key in ("home", "0"):
            self.navigator.glide_home()
        elif key == "tab":
            self._is_plain = not self._is_plain
        elif key == "p":
            write_image(path := unused_name("astralview-screenshot", ".png"), image_of(self.renderer, self._shot))
            self._announce(f"saved {path.absolute()}")
        elif key == "ctrl+s":
            save_scene(self.document, path := unused_name("astralview-scene", ".json"))
            self._announce(f"saved {path.absolute()}")

    def _announce(self, message: str) -> None:
        logging.getLogger("astralview").info("%s", message)
        self.say(message)

    def _hover(self) -> None:
        pick, _ = (self._cursor and self.renderer.pick(*self._cursor)) or (None, None)
        self._is_dirty |= pick is not None or self.hovered is not None
        self.hovered = (pick.position, pick.describe()) if pick else None
        self._needs_hover = False

    def status(self) -> str:
        activity = self._activity or "complete" * self.renderer.is_complete
        parts = [f"{1000 * self._frame_seconds:.0f} ms", self.renderer.artist.tally(), activity, "H for help"]
        return "  ·  ".join(filter(None, parts))

    def _draw_hud(self, pen: Pen) -> None:
        hud.draw_status(pen, "" if self._is_plain else self.status(), self.message)
        if self.shows_help:
            hud.draw_help(pen, keys_for(self.document.layer, self._shot.view)[1])
        elif self.hovered:
            hud.draw_row(
                pen, (self._shot.view.project(self.hovered[0])[:2] / self._shot.scale).tolist(), self.hovered[1]
            )


def run_window(document: Document, options: RenderOptions, size: Size = DEFAULT_SIZE) -> None:
    """Returns once the window closes."""
    # Numba's first call is all Python and a new window is mostly waiting, so they go side by side.
    threading.Thread(target=z_index, args=[row_ids(0, 1)]).start()
    native = NativeWindow(f"{document.layer.name} – Astralview", size)
    with (
        prompt_switching(),
        contextlib.closing(native),
        contextlib.closing(Renderer(options)) as renderer,
        lending(renderer.kernels),
    ):
        try:
            Window(document, native, renderer).run()
        finally:
            document.close()  # while the context that it may have used is still there
