"""Draws a session's scene for both eyes, and lets the hands act on it."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from OpenGL import GL

from astralview.render import screen
from astralview.render.depths import DepthMerger
from astralview.render.frame import FrameState, frame_of
from astralview.render.meshes import close_all
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import BRIGHT, MUTED, OverlayCanvas
from astralview.render.visual import Pick
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size
from astralview.ui import hud
from astralview.ui.headset import cards, wrist
from astralview.ui.headset.link import Link, Pair
from astralview.ui.headset.moving import Mover
from astralview.ui.headset.pointing import Pointer
from astralview.ui.headset.poses import Hand, Pose, Tracked, facing, yawed
from astralview.ui.headset.room import Room
from astralview.ui.session import Session
from astralview.ui.tour_editor import TourEditor

_TEXT_SCALE = math.tan(math.radians(1.4)) / 13
"""Layout pixels for each pixel of focal length. Small text is then 1.4° tall, which any headset can show."""
_LEGEND_PLACE, _LEGEND_METRES = np.array([0.0, 0.16, -1.25]), 1.3
_KEYS = {"Colour ‹": "C", "Colour ›": "c", "Earlier": ",", "Later": ".", "Play": " ", "Astral": "v"}
"""The panel's buttons, and the keys that they stand for."""
_MOST_TRAIL = 40


class HeadsetView:
    def __init__(self, session: Session, tour_editor: TourEditor, link: Link) -> None:
        self._session, self._tour_editor, self.link = session, tour_editor, link
        self._mover, self._wrist = Mover(), wrist.WristPanel()
        self.pointer = Pointer(session.document, session.change, self._pick_at)
        self.room: Room | None = None
        self._space: object = None
        self._seat: Pose | None = None
        """Where the head was when the tour that is playing began."""
        self._camera_before, self._drawn_at = session.document.camera, time.perf_counter()
        self._drawn: Tracked | None = None
        self._surfaces = [(screen.Surface(True), screen.Surface(True)) for _ in range(3)]
        self._painter, self._depths = cards.CardPainter(), DepthMerger()
        self._cards = {"legend": cards.Card((720, 300)), "wrist": cards.Card(wrist.PAGE), "row": cards.Card((340, 110))}
        self._last: tuple[screen.Surface, CameraView] | None = None

    @property
    def is_showing(self) -> bool:
        return self.link.tracked is not None

    def _go_home(self) -> None:
        self.room, self._tour_editor.is_playing = None, False

    def _buttons(self) -> dict[str, Callable[[], None]]:
        session = self._session
        shortcuts = session.controls.shortcuts(self._last[1]) if self._last else []
        actions = {key: action for shortcut in shortcuts for key, action in shortcut.actions.items()}
        buttons = {
            name: partial(lambda key: session.change(actions[key]()), key)
            for name, key in _KEYS.items()
            if key in actions
        }
        tour = {"Tour": partial(session.later, self._tour_editor.toggle_playing)} if self._tour_editor.keys else {}
        return {**buttons, "Home": partial(session.later, self._go_home), **tour}

    def _pick_at(self, point: Array) -> Pick | None:
        u, v, _ = self._last[1].project(point).tolist() if self._last else (math.nan,) * 3
        found = math.isfinite(u) and self._session.renderer.pick_in_frame(u, v)
        return found[0] if found else None

    def _placed(self, tracked: Tracked, head: Pose, seconds: float) -> Room:
        document = self._session.document
        space = document.base.placement, document.base.up_axis
        if self.room is None or space != self._space:
            self.room, self._space = Room.at_first(document.base, head), space
            self._legend_pose = facing(head.position + yawed(head.heading) @ _LEGEND_PLACE, head.position)
        self._seat = (self._seat or head) if self._tour_editor.is_playing else None
        if self._seat and document.camera:
            return Room.carried_by(document.camera, document.base.up_axis, self._seat)
        return self._mover.moved(self.room, tracked, seconds)

    def _draw_row(self, overlay: OverlayCanvas, row: dict[str, str]) -> None:
        names = hud.brief(row)
        overlay.box(0, 0, overlay.width, 14 + 23 * len(names))
        for at, name in enumerate(names):
            overlay.text((10, 8 + 23 * at), overlay.shortened(name, 120, 18), MUTED, 18)
            overlay.text((138, 8 + 23 * at), overlay.shortened(row[name], 195, 18), BRIGHT, 18)

    def _beam_quads(self, room: Room, hand: Hand, head: Pose) -> list[cards.Quad]:
        found, start = self.pointer.found, hand.aim.position
        stop = room.from_world(found.position) if found else start + hand.aim.forward * 0.6
        stop = stop if self._wrist.touched is None else self._wrist.touched
        trail = self.pointer.trail[:: 1 + len(self.pointer.trail) // _MOST_TRAIL]
        lines = [(start, stop), *itertools.pairwise(trail)]
        quads = [cards.line_quad(*ends, head.position, 0.002) for ends in lines]
        if found:
            overlay, card, row = self._session.renderer.overlay, self._cards["row"], found.describe()
            card.update(overlay, row, partial(self._draw_row, overlay, row))
            # Never beyond arm's length, so that it can be read and is in front of what it covers.
            way = (stop - head.position) / max(float(np.linalg.norm(stop - head.position)), 1e-6)
            reach = min(0.9 * float(np.linalg.norm(stop - head.position)), 0.8)
            pose = facing(head.position + reach * (way + 0.13 * head.rotation[:, 1]), head.position)
            quads.append(cards.card_quad(card, pose, 0.5 * reach))
        return quads

    def _quads(self, room: Room, tracked: Tracked, head: Pose, frame: FrameState) -> list[cards.Quad]:
        session, (legend, panel, _) = self._session, self._cards.values()
        overlay, words, quads = session.renderer.overlay, self._tour_editor.words, []
        if not session.is_plain:
            states = [part.frame.state for part in frame.parts] or [frame.state]
            message = next((text for _, text, _ in words), session.message)

            def draw_legend() -> None:
                session.renderer.draw_key()
                hud.draw_status(overlay, "", message)

            legend.update(overlay, (states, frame.notes, message), draw_legend)
            quads.append(cards.card_quad(legend, self._legend_pose, _LEGEND_METRES))
        if self._wrist.pose:
            buttons = self._buttons_now
            panel.update(overlay, ([*buttons], self._wrist.pointed), partial(self._wrist.draw, overlay, buttons))
            quads.append(cards.card_quad(panel, self._wrist.pose, wrist.METRES[0]))
        hand = tracked.hands[1] or tracked.hands[0]
        return quads + (self._beam_quads(room, hand, head) if hand else [])

    def _act(self, room: Room, tracked: Tracked, head: Pose, seconds: float) -> None:
        left, right = tracked.hands
        self._buttons_now = self._buttons() if left and right else {}
        self._wrist.follow(left if right else None, right, head, self._buttons_now)
        is_on_panel = self._wrist.has_press or (self._wrist.touched is not None and not self.pointer.trail)
        self.pointer.follow(room, None if is_on_panel else right or left, seconds)

    def step(self) -> bool:
        """Draw a pair if the runtime has a new pose. Returns whether it did."""
        session, tracked, now = self._session, self.link.tracked, time.perf_counter()
        if tracked is None or tracked is self._drawn:
            return False
        head, renderer = tracked.head, session.renderer
        seconds, self._drawn, self._drawn_at = min(now - self._drawn_at, 0.1), tracked, now
        self.room = room = self._placed(tracked, head, seconds)
        session.attempt(partial(self._act, room, tracked, head, seconds))

        is_asked = renderer.options.budget != RenderOptions.budget
        share = 0.5 if is_asked else 0.5 * tracked.period / renderer.options.budget
        surfaces = next(each for each in self._surfaces if not self.link.mailbox.holds(each))
        views, quads = room.views(tracked), list[cards.Quad]()
        scale, flags = max(1.0, _TEXT_SCALE * views[0].focal), {"is_bare": True, "keeps_depth": self.link.takes_depth}
        for side, (view, eye, surface) in enumerate(zip(views, tracked.eyes, surfaces, strict=True)):
            frame = frame_of(session.document, view, scale, session.is_plain, now, is_second_eye=bool(side), **flags)
            renderer.step(frame, False, share)
            quads = quads if side else self._quads(room, tracked, head, frame)
            surface.bind(tracked.size)
            renderer.present(surface.framebuffer, None if session.is_plain else lambda _: renderer.draw_in_space())
            if self.link.takes_depth:
                per_metre = room.scale / view.camera.distance
                self._depths.merge(renderer.depth_surfaces, cards.NEAR * per_metre, cards.FAR * per_metre)
            self._painter.draw(quads, eye, self._mover.vignette)
        self._last, fence = (surfaces[1], views[1]), GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0)
        GL.glFlush()
        if unseen := self.link.mailbox.post(Pair(surfaces, tracked.eyes, fence)):
            GL.glDeleteSync(unseen.fence)
        return True

    def recorder(self) -> Callable[[float], None]:
        record = self._session.renderer.recorder()
        return lambda seconds: record(seconds / 2)

    def mirror(self, target: screen.Surface, size: Size) -> None:
        """The middle of the right eye's image. The scene's camera follows it, so that the mouse can select there."""
        target.bind(size)
        screen.clear((0.0, 0.0, 0.0, 1.0))
        if not self._last:
            return
        surface, view = self._last
        middle = view.centre[:2]
        zoom = float((np.minimum(middle, view.size - middle) * 2 / size).min())
        corner = middle - zoom * np.array(size) / 2
        left, top, right, bottom = np.round([*corner, *(2 * middle - corner)]).astype(int).tolist()
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, surface.framebuffer)
        source = left, view.size[1] - bottom, right, view.size[1] - top
        GL.glBlitFramebuffer(*source, 0, 0, *size, GL.GL_COLOR_BUFFER_BIT, GL.GL_LINEAR)
        target.bind(size)
        self._session.renderer.to_frame = lambda u, v: (corner[0] + zoom * u, corner[1] + zoom * v)
        if not self._seat:
            fov = 2 * math.degrees(math.atan(zoom * size[1] / 2 / view.focal))
            self._session.document.camera = replace(view.camera, fov=fov)

    def rest(self) -> None:
        """The desktop has its own view back."""
        if self._last:
            self._session.document.camera, self._session.renderer.to_frame = self._camera_before, None
            self._last, self._mover = None, Mover()
        self._camera_before = self._session.document.camera

    def close(self) -> None:
        self.rest()
        self.link.close()
        surfaces = [surface for pair in self._surfaces for surface in pair]
        close_all(self.pointer, self._painter, self._depths, *self._cards.values(), *surfaces)
