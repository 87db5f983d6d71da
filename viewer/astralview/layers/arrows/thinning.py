"""Choosing the rows that get an arrow, so that arrows are evenly spread on screen.

Each leaf offers its first rows, as many as its area on screen calls for. In order of z-index, a row is then kept unless
an earlier one is too near. So zooming in adds arrows between those that were there.
"""

from typing import NamedTuple

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.layers.arrows.state import ArrowsState
from astralview.render.cloud.visibility import LeafVisibility
from astralview.scene.view import CameraView
from astralview.support.jit import loose_jit
from astralview.support.types import Array

_OFFERED, _MOST_OFFERED = 5, 25_000
"""Rows for each arrow that a leaf has room for, and in all."""


class Arrows(NamedTuple):
    rows: Rows
    points: Array
    """(arrows, 3) in the world."""
    vectors: Array
    colors: Array

    def taken(self, places: Array) -> "Arrows":
        return Arrows(self.rows.taken(places), self.points[places], self.vectors[places], self.colors[places])


@loose_jit
def _spread_out(places: Array, width: float, height: float, gap: float) -> Array:
    """The numbers of the (rows, 3) pixels that are not within `gap` of an earlier one that is kept."""
    cell = gap / 1.415  # so that no two share one
    owners = np.full((int(height / cell) + 9, int(width / cell) + 9), -1)
    kept, count = np.empty(len(places), np.int64), 0
    for at in range(len(places)):
        u, v = places[at, 0], places[at, 1]
        if not (-gap < u < width + gap and -gap < v < height + gap):
            continue
        column, row, is_clear = int(u / cell + 4), int(v / cell + 4), True
        for other_row in range(row - 2, row + 3):
            for other_column in range(column - 2, column + 3):
                other = owners[other_row, other_column]
                if other >= 0 and (places[other, 0] - u) ** 2 + (places[other, 1] - v) ** 2 < gap**2:
                    is_clear = False
        if is_clear:
            owners[row, column], kept[count] = at, at
            count += 1
    return kept[:count]


class Thinner:
    """It keeps the rows last offered, which serve until some leaf's area doubles or halves."""

    _key: object = None

    def _limits(self, state: ArrowsState, view: CameraView, gap: float) -> Array:
        visibility = LeafVisibility(state, view, int(gap))
        counts = state.cloud.counts * state.kept_share
        is_seen = visibility.is_seen
        wanted = np.minimum(_OFFERED * visibility.pixels / gap**2 + 1, counts) * is_seen
        wanted *= min(1, _MOST_OFFERED / max(wanted.sum(), 1))
        shares = np.exp2(np.ceil(np.log2((wanted / counts.clip(1e-9)).clip(1e-12, 1))))
        return np.asarray(shares * ZINDEX_RANGE * is_seen).astype(np.int64)

    def _offer(self, state: ArrowsState, limits: Array) -> Arrows:
        leaves = np.flatnonzero(limits)
        rows = state.selector.select(leaves, 0 * leaves, limits[leaves], state.drawn_columns)
        table, points = state.selector.columns(rows, state.color_columns), state.positions(rows)
        components = state.components(table)
        order = rows.zindex.argsort(kind="stable")
        with np.errstate(invalid="ignore"):
            offered = Arrows(rows, points, state.in_world(points, components), state.colors(table))
        return offered.taken(order[np.isfinite(components[:, order]).all(axis=0)])

    def arrows(self, state: ArrowsState, view: CameraView, gap: float) -> Arrows:
        """`gap` is in pixels. A tile or an eye has the arrows of the view that it is part of."""
        view = view if view.whole.is_face else view.leader
        limits = self._limits(state, view, gap)
        if (key := (state.rows_key, state.colors_key, limits.tobytes())) != self._key:
            self._offered, self._key = self._offer(state, limits), key
        points = self._offered.points
        places = view.project(points)
        if state.is_globe:  # the far side would take the near side's room
            places[((view.camera.eye - points) * points).sum(axis=1) < 0] = np.nan
        return self._offered.taken(_spread_out(places, float(view.size[0]), float(view.size[1]), gap))
