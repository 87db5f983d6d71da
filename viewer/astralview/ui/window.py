"""The frame loop: events in, frames out, and sleep when there is nothing to do."""

import contextlib
import statistics
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from OpenGL import GL

from astralview.data.readers.spool import is_spooled
from astralview.errors import OptionError
from astralview.render import screen
from astralview.render.frame import FrameState, frame_of
from astralview.render.meshes import close_all
from astralview.render.options import STEREO, Lens
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.overlay.words import draw_words
from astralview.render.renderer import Renderer
from astralview.scene.document import Document
from astralview.scene.palettes import DARK
from astralview.scene.view import CameraView
from astralview.support.types import Array
from astralview.ui import hud
from astralview.ui.autosave import Autosave
from astralview.ui.controls import Controls
from astralview.ui.display import Display, InputEvent
from astralview.ui.frame_clock import FrameClock
from astralview.ui.gamepad import steer
from astralview.ui.marking import draw_handles
from astralview.ui.native import NativeWindow
from astralview.ui.navigation import FLIGHT_KEYS
from astralview.ui.panels import Panels
from astralview.ui.session import Session
from astralview.ui.stereo import Stereo
from astralview.ui.tour_editor import TourEditor
from astralview.ui.watching import Watcher

if TYPE_CHECKING:
    from astralview.ui.headset.view import HeadsetView

_REST_SECONDS = 0.15
"""Refining starts after this, or the picture would sharpen and blur between the events of a slow drag."""
_FRAME_SHARE, _LEAST_SPARE = 0.78, 0.2
"""Of the budget: for drawing and a layout's steps together, and the least that the steps get."""
_FADE_SECONDS = 0.35
_MIRROR_SECONDS = 1 / 30
_LONGEST_SLEEP = 0.5
"""Python sees Ctrl+C only between sleeps."""
_ROOM_FOR_PANELS = 900
"""A narrower window starts without them."""


class Window:
    def __init__(self, document: Document, native: Display, renderer: Renderer, lens: Lens | None = None) -> None:
        self.document, self.native, self.renderer = document, native, renderer
        self.session = Session(document, renderer, native.outbox)
        self.session.wake = native.wake
        native.zoom = self.session.preferences.zoom
        self.autosave, self._watcher = Autosave(document, not native.outbox), Watcher(document)
        self.session.on_opening, self.session.on_saving = self.autosave.restart, self.autosave.note_saved
        self.session.preferences.remember([path for path in document.origin.paths if not is_spooled(path)])
        self.session.shows_panels = native.size[0] / native.scale >= _ROOM_FOR_PANELS
        self.controls = Controls(self.session, native)
        self.navigator, self.tour_editor = (
            self.controls.navigator,
            TourEditor(self.session, lambda: self.navigator.size),
        )
        self.panels = Panels(self.session, native, self.controls, self.tour_editor, self.autosave)
        lens = lens or Lens()
        self.session.stereo, self._separation = lens.stereo, lens.separation
        self._stereo: Stereo | None = None
        self.headset: HeadsetView | None = None
        self._mirrored_at = 0.0
        self.controls.actions |= {
            "f4": self.toggle_headset,
            "f3": self._next_stereo,
            "f11": native.toggle_full_screen,
            "ctrl+shift+t": self.panels.restore,
            "ctrl+k": self.tour_editor.drop_key,
            "ctrl+r": self.tour_editor.toggle_recording,
            "ctrl+p": self.tour_editor.toggle_playing,
        }
        self.hovered: tuple[Array, dict[str, str]] | None = None
        self.related: Array = np.empty((0, 3))
        """The positions of what lights up with the row that is pointed at."""
        self._view, self._before, self._mixer = screen.Surface(), screen.Surface(), screen.Mixer()
        self._needs_hover, self._is_busy, self._is_counting, self._fade = False, True, False, 0.0
        self._showing: deque[float] = deque(maxlen=5)
        self.navigator.size = self.panels.viewport[2:]
        self._frame, self._settings = self._current_frame(), document.settings
        self._broken: FrameState | None = None
        self._moved_at = self._panned_at = self._ticked_at = time.perf_counter()
        self._clock, self._activity, self._rested_view = FrameClock(), "", self._frame.view

    def post(self, action: Callable[[], None]) -> None:
        """Run this between frames. Safe to call from any thread."""
        self.session.post(action)

    def take_over(self, earlier: "Window") -> None:
        """The user's work in a window that has failed, beyond what the document holds."""
        self.session.history, self.session.scene_path = earlier.session.history, earlier.session.scene_path
        self.tour_editor.keys = earlier.tour_editor.keys

    def _current_frame(self, seconds: float = 0.0, view: CameraView | None = None) -> FrameState:
        return frame_of(self.document, view or self.navigator.view, self.native.scale, self.session.is_plain, seconds)

    def _next_stereo(self) -> None:
        modes = (None, *STEREO, None)
        self.session.stereo = modes[modes.index(self.session.stereo) + 1]
        self.session.say(f"stereo: {self.session.stereo or 'off'}")

    def toggle_headset(self) -> None:
        if not isinstance(self.native, NativeWindow):
            raise OptionError("a headset needs a window on the machine that it is plugged into")
        headset, self.headset = self.headset, None
        if headset:
            headset.close()
        else:
            from astralview.ui.headset import finding, view

            finding.openxr()
            from astralview.ui.headset.runtime import Runtime

            self.headset = view.HeadsetView(
                self.session, self.tour_editor, Runtime(*self.native.companion(), self.native.wake)
            )
        self.native.wait_for_refresh(self.headset is None)  # the monitor must not set the headset's pace
        self.session.is_in_headset, self.session.is_dirty = self.headset is not None, True

    def _show_in_headset(self, headset: "HeadsetView", start: float) -> None:
        """The desktop gets a mirror and the panels, less often."""
        session, self.navigator.size = self.session, self.panels.viewport[2:]
        self._clock.start()
        if headset.step():
            self._clock.stop()
            self._clock.submit(headset.recorder())
            self._showing.append(time.perf_counter() - start)
        self._is_counting = session.poll_engine(True)
        if start > self._mirrored_at + _MIRROR_SECONDS and min(self.native.size) > 0:
            headset.mirror(self._view, self.navigator.size)
            self._frame, self._mirrored_at = self._current_frame(), start
            with self.renderer.overlay.frame(self.navigator.size, self.native.scale):
                self._draw_hud(self.renderer.overlay)
            self.renderer.overlay.flush(None)
            self.panels.refresh(session.is_dirty or self.document.settings != self._settings)
            self._settings, session.is_dirty = self.document.settings, False
            self._compose()
            self.native.swap()

    def _step(self, start: float) -> bool:
        mode = not self.document.base.is_flat and self.session.stereo
        is_resting = start - self._moved_at > _REST_SECONDS
        if mode:
            self._stereo = self._stereo or Stereo(self.renderer)
            frame_at = partial(self._current_frame, start)
            return self._stereo.step(self.navigator.view, mode, self._separation, frame_at, is_resting)
        if self._stereo:
            self._stereo.close()
            self._stereo = None
        return self.renderer.step(self._current_frame(start), is_resting)

    def run(self) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self.native.framebuffer)
        screen.clear((0.0, 0.0, 0.0, 1.0))
        self.native.swap()
        self.renderer.preload(self._frame)
        self.native.redraw = self.tick
        if self.autosave.earlier and not self.session.message:
            self.session.say("there are unsaved changes from last time; Ctrl+Shift+T brings them back", 12)
        while not (self.native.is_closing or self.session.is_closing):
            is_working = self._activity or self._needs_hover or self._is_counting or self.panels.is_waiting
            is_working = is_working or bool(self.native.gamepad) or self.tour_editor.is_exporting
            is_working = is_working or self.renderer.is_preparing or bool(self._watcher.layers)
            is_working = is_working or bool(self._stereo and not self._stereo.is_complete)
            is_settled = (self.renderer.is_complete or self.session.mode != "scene") and not is_working
            self.native.wait(0 if self._is_busy else _LONGEST_SLEEP if is_settled else 0.03)
            if min(self.native.size) > 0 or self.headset:
                self.tick()
            else:
                self.native.wait(_LONGEST_SLEEP)

    def tick(self) -> None:
        session, start = self.session, time.perf_counter()
        elapsed = min(start - self._ticked_at, 0.25) if self._is_busy or self._activity else 0.02
        self._ticked_at, self._is_busy = start, False
        while self.native.events:
            session.attempt(lambda: self._route(self.native.events.popleft()))
        session.attempt(lambda: self.navigator.advance(elapsed, set() if self.panels.is_typing else self.native.held))
        pad = self.native.gamepad
        is_steered = bool(pad) and steer(self.navigator, pad.axes, pad.buttons, elapsed)
        session.attempt(lambda: self.tour_editor.advance(elapsed))
        session.attempt(lambda: self.panels.respond(elapsed))
        session.run_pending()
        if not (self.controls.is_dragging or self.panels.is_held or self.tour_editor.is_playing):
            session.history.note()
            self.autosave.keep()
        session.attempt(self._watcher.poll)
        if session.samp:
            session.attempt(session.samp.poll)
        polled_from = time.perf_counter()
        session.attempt(lambda: self._poll(elapsed), is_lasting=True)
        polling = time.perf_counter() - polled_from
        if not session.attempt(lambda: self._show(start, elapsed, polling)):
            self._is_busy, self._broken = self._broken != self._frame, self._frame  # once more, to show why
        is_flying = self.navigator.is_gliding or bool(self.native.held & FLIGHT_KEYS.keys())
        self._is_busy |= is_steered or self.tour_editor.is_playing or self.tour_editor.is_recording
        self._is_busy |= is_flying or session.has_pending or self.panels.is_busy

    def _route(self, event: InputEvent) -> None:
        if event.kind == "drop":
            self.session.open(event.detail, is_added="shift" in self.native.held)
        elif event.kind == "expose":
            self.session.is_dirty = True
        elif self.panels.take(event, self.controls.is_dragging):
            if self.controls.cursor and event.kind == "move":
                self.controls.cursor, self._needs_hover = None, True
        else:
            if event.kind in ("press", "wheel"):  # taking the camera ends a preview
                self.tour_editor.is_playing, self.tour_editor.words = False, []
            self._needs_hover |= event.kind in ("move", "leave")
            self.navigator.size = self.panels.viewport[2:]  # an earlier event may have hidden the panels
            self.controls.handle(event._replace(u=event.u - self.panels.viewport[0]))

    def _poll(self, elapsed: float) -> None:
        """Background work starts after the first frame, and asks for no new region until the view stops moving."""
        if self._showing:
            if time.perf_counter() - self._moved_at > _REST_SECONDS:
                self._rested_view = self._frame.view
            budget = self.renderer.options.budget
            self.document.poll(self._rested_view)
            self.document.advance(
                elapsed, max(_FRAME_SHARE * budget - statistics.median(self._showing), _LEAST_SPARE * budget)
            )
        self.session.is_dirty |= self.document.activity != self._activity
        self._activity = self.document.activity

    def _show(self, start: float, elapsed: float, polling: float) -> None:
        if self.headset and (ending := self.headset.link.ending):
            self.toggle_headset()
            self.session.announce(ending)
        if self.headset and self.headset.is_showing:
            self._show_in_headset(self.headset, start)
            return
        if self.headset:
            self.headset.rest()
        session, self.navigator.size = self.session, self.panels.viewport[2:]
        if (frame := self._current_frame()) != self._frame:
            self._moved_at = start
            if frame.view != self._frame.view or frame.is_moving:
                self._panned_at, self.hovered = start, None
            if frame.kind_names != self._frame.kind_names and self._view.size == frame.view.size:
                self._view, self._before, self._fade, elapsed = self._before, self._view, 1.0, 0.0
            self._frame, self._needs_hover = frame, True
        if is_changed := self.document.settings != self._settings:
            self._settings, session.is_dirty = self.document.settings, True
        is_visible = session.mode == "scene" and frame != self._broken
        self._clock.start()
        is_drawn = is_visible and self._step(start)
        if self._needs_hover and start - self._panned_at > _REST_SECONDS and not self.controls.is_dragging:
            self._hover(is_visible)
        self._is_counting = session.poll_engine(not (is_changed and self.panels.is_held))  # or a drag wastes it
        is_stale = is_drawn or session.is_dirty or self._fade > 0
        if is_stale and is_visible:
            self._draw_view(elapsed)
        elif is_stale and frame == self._broken:
            self._draw_error()
        has_new_panels, session.is_dirty = self.panels.refresh(session.is_dirty), False
        if is_stale or has_new_panels:
            self._clock.stop()
            self._compose()
            self._clock.submit((self._stereo or self.renderer).recorder() if is_drawn else None)
            self.native.swap()
            self._showing.append(time.perf_counter() - start - polling)
        self._is_busy = is_drawn or self._fade > 0

    def _draw_view(self, elapsed: float) -> None:
        """A change of kind fades in over the last picture."""
        self._view.bind(self._frame.view.size)
        if self._stereo and self.session.stereo:
            self._stereo.present(self._view, self.session.stereo, self._draw_hud)
        else:
            self.renderer.present(self._view.framebuffer, self._draw_hud)
        self._fade = max(0.0, self._fade - min(elapsed, 0.1) / _FADE_SECONDS) * (self._before.size == self._view.size)
        if self._fade:
            self._mixer.mix(self._before, self._fade)

    def _draw_error(self) -> None:
        size, overlay = self._frame.view.size, self.renderer.overlay
        self._view.bind(size)
        screen.clear(DARK)
        with overlay.frame(size, self._frame.scale):
            hud.draw_status(overlay, "", self.session.message or "this view cannot be drawn")
        overlay.flush(None)

    def _compose(self) -> None:
        if self.session.mode == "scene" and self._view.size == self._frame.view.size:
            self._view.copy_to(self.native.framebuffer, self._view.size, self.panels.viewport[0])
        else:
            GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self.native.framebuffer)
            screen.clear(DARK)
        self.panels.draw()

    def _hover(self, is_visible: bool) -> None:
        self._needs_hover, pick = False, self.controls.hovered() if is_visible else None
        self.session.is_dirty |= pick is not None or self.hovered is not None
        self.hovered = (pick.position, pick.describe()) if pick else None
        self.related = pick.related() if pick and pick.related else np.empty((0, 3))

    def status(self) -> str:
        activity = self._activity or ("complete" if self.renderer.is_complete else "")
        parts = [f"{1000 * self._clock.seconds:.0f} ms", self.renderer.visual.tally(), activity, "H for help"]
        return "  ·  ".join(filter(None, parts))

    def _draw_hud(self, overlay: OverlayCanvas) -> None:
        session, view = self.session, self._frame.view
        hud.draw_status(overlay, "" if session.is_plain else self.status(), session.notice or session.message)
        draw_words(overlay, self.tour_editor.words)
        if not (session.is_plain or self.tour_editor.is_playing):
            self.controls.time_bar.draw(overlay)
        if session.tool == "Clip":
            draw_handles(overlay, self.document, view, self._frame.scale)
        if self.controls.gesture:
            self.controls.gesture.draw(overlay)
        elif session.shows_help:
            hud.draw_help(overlay, session.controls.shortcuts(view))
        elif self.hovered:
            at, *others = (view.project(np.vstack([self.hovered[0], self.related]))[:, :2] / self._frame.scale).tolist()
            hud.draw_related(overlay, at, others)
            hud.draw_row(overlay, at, self.hovered[1])

    def close(self) -> None:
        if self.headset:
            self.toggle_headset()
        self._watcher.close()
        self.autosave.keep(is_closing=True)
        self.session.preferences.size = self.native.usual_size or self.session.preferences.size
        if not self.native.outbox:
            self.session.preferences.save()
        with contextlib.closing(self.document), contextlib.closing(self._clock):  # while their context is still there
            self.tour_editor.stop_export()
            close_all(*filter(None, [self._stereo]), self.panels, self.session, self._view, self._before, self._mixer)
