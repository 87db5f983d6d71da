"""Pointing to read a row, and sweeping to select."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from astralview.index.excerpt import excerpt_of
from astralview.render.visual import Pick
from astralview.scene.cloud_state import CloudState
from astralview.scene.document import Document
from astralview.scene.view import CameraView
from astralview.support import rowsets
from astralview.support.threads import go_to_background
from astralview.support.types import Array
from astralview.ui.headset.poses import EyePose, Hand, Pose
from astralview.ui.headset.room import Room

_REACH = math.tan(math.radians(1.5))
"""A row counts if it is this near the beam, as seen from the hand."""
_MOST_SEARCHED, _EVERY_SECONDS, _PIXELS = 100_000, 0.1, 2000
PickAt = Callable[[Array], Pick | None]
"""What the picture shows where this world point is."""


def hand_view(room: Room, aim: Pose) -> CameraView:
    """As if the hand were an eye. Its depths are in metres."""
    return room.view(EyePose(aim, np.array([-1.0, 1, 1, -1])), (_PIXELS, _PIXELS), room.scale)


def _row_on_beam(state: CloudState, view: CameraView, ratios: Array) -> Pick | None:
    leaves, own = state.cloud.leaves, view.rescaled(ratios)
    sides = np.array([[1, 0, _REACH], [-1, 0, _REACH], [0, 1, _REACH], [0, -1, _REACH]]) @ view.camera.axes
    low, high = (leaves[name] * ratios - view.camera.eye for name in ("low", "high"))
    inside = np.maximum(low[:, None] * sides, high[:, None] * sides).sum(axis=2)
    if not len(near := np.flatnonzero((inside >= 0).all(axis=1) & state.is_current)):
        return None
    excerpt = excerpt_of(state.selector, near, _MOST_SEARCHED)
    seen = own.project(excerpt.positions.T)
    misses = np.hypot(*(seen[:, :2] - own.centre[:2]).T) / own.focal / _REACH
    ranks = np.where(misses < 1, seen[:, 2] * (1 + misses), np.inf)
    if not np.isfinite(ranks).any():
        return None
    row = excerpt.rows.single(best := int(ranks.argmin()))
    facts = state.describe(row)
    return Pick(excerpt.positions[:, best] * ratios, lambda: facts, row=int(state.cloud.ids(*row[:3])[0]))


def _seen_on_beam(view: CameraView, focus: Array, pick_at: PickAt) -> Pick | None:
    """For kinds with no rows: follow the beam across the picture to where it meets what is shown."""
    start, way, pick = view.camera.eye, view.camera.axes[2], None
    reach = float(np.linalg.norm(focus - start))
    for _ in range(3):
        if not (pick := pick_at(start + way * reach)):
            return None
        reach = max(float((pick.position - start) @ way), 0.0)
    return pick if pick and np.linalg.norm(start + way * reach - pick.position) < 3 * _REACH * reach else None


class Pointer:
    """A press selects the row that is pointed at. A sweep selects all that it goes round or across."""

    def __init__(self, document: Document, change: Callable[[dict[str, Any]], None], pick_at: PickAt) -> None:
        self._document, self._change, self._pick_at = document, change, pick_at
        self.found: Pick | None = None
        self.trail: list[Array] = []
        """Room points along the sweep, at arm's length."""
        self._sweep_view: CameraView | None = None
        self._thread = ThreadPoolExecutor(1, "astralview-pointing", initializer=go_to_background)
        self._search: Future[Pick | None] | None = None
        self._waited = _EVERY_SECONDS

    def _look(self, room: Room, aim: Pose) -> None:
        if self._search and self._search.done():
            search, self._search = self._search, None
            self.found = search.result()
        if not self._search and self._waited >= _EVERY_SECONDS:
            view, state, self._waited = hand_view(room, aim), self._document.state, 0.0
            if rows := state.row_set:
                self._search = self._thread.submit(partial(_row_on_beam, rows, view, self._document.ratios(state)))
            else:
                self.found = _seen_on_beam(view, room.focus, self._pick_at)

    def _select(self, room: Room, view: CameraView) -> None:
        state = self._document.state
        pixels = view.project(np.array([room.to_world(point) for point in self.trail]))[:, :2]
        pixels, reach = pixels[np.isfinite(pixels).all(axis=1)], _REACH * view.focal
        if len(pixels) and np.ptp(pixels, axis=0).max() > 2 * reach and state.selectable:
            angles = np.linspace(0, 2 * math.pi, 24, endpoint=False)
            ways = np.column_stack([np.cos(angles), np.sin(angles)])
            hull = pixels[(pixels @ ways.T).argmax(axis=0)] + reach * ways
            clause = state.selectable.clause_inside(view.rescaled(self._document.ratios(state)), hull.tolist())
            self._change({"highlight": clause and [clause]})
        elif self.found and self.found.changes:
            self._change(self.found.changes)
        elif state.row_set:
            row = self.found and self.found.row
            self._change({"highlight": None if row is None else [{"rows": rowsets.packed([row])}]})

    def follow(self, room: Room, hand: Hand | None, seconds: float) -> None:
        """Without a hand, any sweep is given up."""
        self._waited += seconds
        if hand is None:
            self.found, self.trail, self._sweep_view = None, [], None
            return
        self._look(room, hand.aim)
        if hand.is_pressing:
            self._sweep_view = self._sweep_view or hand_view(room, hand.aim)
            reach = float(np.linalg.norm(room.from_world(room.focus) - hand.aim.position))
            point = hand.aim.position + hand.aim.forward * max(reach, 0.3)
            if not self.trail or np.linalg.norm(point - self.trail[-1]) > _REACH * reach:
                self.trail.append(point)
        elif view := self._sweep_view:
            try:
                self._select(room, view)
            finally:
                self.trail, self._sweep_view = [], None

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
