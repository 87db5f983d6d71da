"""The mouse in the view, and the keys. Positions are the view's pixels."""

import math
import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from astralview.render.frame import FrameState
from astralview.render.offscreen import image_of
from astralview.render.overlay.bearings import Side
from astralview.render.overlay.legend import Swatch
from astralview.render.visual import Pick
from astralview.scene import marks
from astralview.support.images import write_image
from astralview.support.types import Array, Size
from astralview.ui import marking
from astralview.ui.display import InputEvent
from astralview.ui.marking import BoxDrag
from astralview.ui.navigation import Navigator
from astralview.ui.session import TOOLS, Session
from astralview.ui.time_bar import TimeBar
from astralview.ui.tools import Gesture

_DOUBLE_CLICK_SECONDS, _CLICK_PIXELS = 0.45, 5.0
_SIDE_KEYS = {"7": "top", "8": "south", "9": "east"}


class Host(Protocol):
    """A window, or a notebook's canvas."""

    held: set[str]

    @property
    def size(self) -> Size: ...

    @property
    def scale(self) -> float: ...

    def request_close(self) -> None: ...


class Controls:
    def __init__(self, session: Session, native: Host) -> None:
        self._session, self._native = session, native
        self.navigator = Navigator(session.document, native.size, self._point_at)
        self.cursor: tuple[float, float] | None = None
        self.gesture: Gesture | BoxDrag | None = None
        self.actions: dict[str, Callable[[], None]] = {}
        """Keys that others handle."""
        self.time_bar = TimeBar(session.document)
        self._drag: str | None = None
        self._press, self._has_moved = (-math.inf, 0.0, 0.0), False

    @property
    def is_dragging(self) -> bool:
        return bool(self._drag or self.gesture)

    def _point_at(self, u: float, v: float) -> Array | None:
        found = not self._is_split and self._session.renderer.pick(u, v)
        return found[0].position if found else None

    @property
    def _is_split(self) -> bool:
        """With an image for each eye, the cursor is not over what it seems to be."""
        return self._session.stereo not in (None, "anaglyph")

    def hovered(self) -> Pick | None:
        if self._is_split:
            return None
        found = self.cursor and not self._target_at(*self.cursor) and self._session.renderer.pick(*self.cursor)
        return found[0] if found else None

    def handle(self, event: InputEvent) -> None:
        if event.kind == "key":
            self._key(event.detail)
        elif event.kind == "wheel":
            self.navigator.zoom(event.detail, event.u, event.v)
        elif event.kind == "press":
            self._begin(event)
        elif event.kind == "release":
            self._end(event)
        elif event.kind == "move":
            self._has_moved |= math.dist((event.u, event.v), self._press[1:]) >= _CLICK_PIXELS * self._native.scale
            before, self.cursor = self.cursor, (event.u, event.v)
            if self.gesture:
                self.gesture.move(self.cursor)
            elif self._drag == "time":
                self._session.document.update(self.time_bar.changes_at(event.u / self._native.scale))
            elif self._drag and before:
                getattr(self.navigator, self._drag)(event.u - before[0], event.v - before[1])
        elif event.kind == "leave" and not self.is_dragging:
            self.cursor = None

    def _target_at(self, u: float, v: float) -> Any:
        """What a click on the overlay means: changes of settings, a `Side`, a `Swatch`, or a column and a category."""
        x, y = u / self._native.scale, v / self._native.scale
        boxes = [] if self._session.is_plain else list(self._session.renderer.overlay.targets)
        boxes += [(self.time_bar.track, self.time_bar)] if boxes and self.time_bar.track else []
        return next((entry for (a, b, c, d), entry in boxes if entry and a <= x < a + c and b <= y < b + d), None)

    def _click_on(self, target: Any, event: InputEvent) -> None:
        session, document = self._session, self._session.document
        is_plain_click = event.detail == "left" and "shift" not in self._native.held
        if target is self.time_bar:
            self._drag = "time"
            document.update(self.time_bar.changes_at(event.u / self._native.scale))
        elif isinstance(target, dict):
            session.change(target)
        elif isinstance(target, Side):
            self.navigator.glide_to_side(target.name)
        elif isinstance(target, Swatch):
            session.recolored, session.is_dirty = target, True
        else:
            name = "highlight" if is_plain_click else "hide"
            document.update({name: marks.toggled(getattr(document.settings, name), *target)})

    def _gesture_at(self, pixel: tuple[float, float], is_shifted: bool) -> Gesture | BoxDrag | None:
        """None if the tool in hand leaves this drag to the camera."""
        session, view, scale = self._session, self.navigator.view, self._native.scale
        if session.tool == "Clip":
            return BoxDrag.at(session.document, view, pixel, scale)
        return Gesture(session, view, pixel, scale, is_shifted) if session.tool in TOOLS[1:5] else None

    def take_tool(self, tool: str) -> None:
        session, document = self._session, self._session.document
        session.tool, session.is_marking = tool, False
        if tool == "Clip" and not document.settings.clip:
            document.update({"clip": marking.whole_box(document)})

    def _step_slab(self, way: int) -> None:
        document = self._session.document
        if not (slab := document.settings.slab):
            low, high = np.reshape(marking.whole_box(document), (2, 3))[:, 0].tolist()
            slab, way = ("x", (low + high) / 2, (high - low) / 40), 0
        document.update({"slab": (slab[0], slab[1] + way * slab[2], slab[2])})

    def _begin(self, event: InputEvent) -> None:
        session, (then, u, v) = self._session, self._press
        is_near = math.hypot(event.u - u, event.v - v) < _CLICK_PIXELS * self._native.scale
        is_double = event.detail == "left" and is_near and time.perf_counter() - then < _DOUBLE_CLICK_SECONDS
        self._press, self.cursor, self._has_moved = (time.perf_counter(), event.u, event.v), (event.u, event.v), False
        is_shifted = "shift" in self._native.held
        is_for_tool = event.detail == "left" and not self._is_split
        if target := self._target_at(event.u, event.v):
            self._click_on(target, event)
        elif is_double and session.is_marking:
            session.is_marking = False
        elif is_double:
            self.navigator.glide_to_pixel(event.u, event.v)
        elif is_for_tool and (gesture := self._gesture_at(self.cursor, is_shifted)):
            self.gesture = gesture
        else:
            self._drag = (
                "turn" if event.detail == "right" else "pan" if event.detail == "middle" or is_shifted else "orbit"
            )
            self.navigator.grab(event.u, event.v)

    def _end(self, event: InputEvent) -> None:
        document, drag, gesture = self._session.document, self._drag, self.gesture
        self._drag = self.gesture = None
        if gesture:
            self._session.is_dirty = True
            gesture.release(not self._has_moved)
        elif drag == "orbit" and not self._has_moved and self._session.tool in ("Path", "Area", "Note"):
            marking.add_point(self._session, (event.u, event.v))
        elif drag == "orbit" and not self._has_moved:
            pick, layer = self._session.renderer.pick(event.u, event.v) or (None, None)
            if pick and pick.changes:
                document.active = document.layers.index(layer or document.layer)
                document.update(pick.changes)
            elif pick or self._session.pinned:
                self._session.pinned, self._session.is_dirty = pick.describe() if pick else None, True

    def _key(self, key: str) -> None:
        session, document = self._session, self._session.document
        session.is_dirty = True
        listed = session.controls.shortcuts(self.navigator.view)
        shortcuts = {pressed: action for shortcut in listed for pressed, action in shortcut.actions.items()}
        key = key if key in shortcuts else key.lower()
        if key in shortcuts:
            document.update(shortcuts[key]())
        elif key in self.actions:
            self.actions[key]()
        elif key in ("h", "?", "f1") or (key == "escape" and session.shows_help):
            session.shows_help = not session.shows_help
        elif key in ("enter", "escape") and session.is_marking:
            session.is_marking = False
        elif key in ("escape", "ctrl+q", "ctrl+w"):
            self._native.request_close()
        elif key in ("home", "0"):
            self.navigator.glide_home()
        elif key in tuple("12345"):
            self.take_tool(TOOLS[int(key) - 1])
        elif key == "6":
            document.update({"ortho": not document.settings.ortho})
        elif key in _SIDE_KEYS:
            self.navigator.glide_to_side(_SIDE_KEYS[key])
        elif key in ("up", "down") and document.state.row_set:
            self._step_slab(1 if key == "up" else -1)
        elif key == "tab":
            session.shows_panels, session.mode = not session.shows_panels, "scene"
        elif key == "f2":
            session.is_plain = not session.is_plain
        elif key == "delete":
            document.update({"highlight": None})
        elif key in ("ctrl+z", "ctrl+y", "ctrl+shift+z"):
            session.history.move(-1 if key == "ctrl+z" else 1)
        elif key == "p":
            self.screenshot()
        elif key == "ctrl+s":
            session.save(session.scene_path or self._session.new_file("astralview-scene", ".json"))

    def screenshot(self) -> None:
        frame: FrameState | None = self._session.renderer.frame
        if frame:
            path = self._session.new_file("astralview-screenshot", ".png")
            write_image(path, image_of(self._session.renderer, frame))
            self._session.announce(f"saved {self._session.place_of(path)}")
