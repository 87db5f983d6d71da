"""Opaque discs, sized to close the gaps in surfaces, lit by their depths."""

from typing import Any

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import (
    BLEND_RIM,
    DISC,
    EMPTY,
    RIM,
    SHALLOW_GAIN,
    STEPS_PER_LOG_DEPTH,
    Discs,
    Image,
    Lighting,
    NearestCanvas,
)
from astralview.layers.points.state import PointsState
from astralview.render.cloud.accumulator import Accumulator, Canvases, SampledAccumulator
from astralview.render.cloud.blocks import Blocks
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.visibility import LeafVisibility
from astralview.render.frame import FrameState
from astralview.support.threads import ranges
from astralview.support.types import Array

_LARGEST_RADIUS = 26.0
COVER = 1.15
"""Discs of this radius, in mean spacings, cover 98% of a surface that is sampled at random."""
_DEEPEST_PILE = 3.0
"""Discs need not close every gap once leaves lie this many deep on a pixel."""
_LEAN, _LEAVES_AT_ONCE = 1.5, 128
DOT_RELIEF = 0.06
"""The eye-dome light on dots, as a share of that on a surface."""
_REUSE_BELOW = 0.12
"""If a frame can draw more than this share of the rows in view, drawing more of them beats reusing the last frame's."""
_STEADY_SHARE = 0.65
"""Of a sampled leaf's rows in a frame that reuses: the first ones, which close its gaps. The others take turns."""
_STAND_IN_RIM = 0.3
"""Pixels more on the radius of a surface's stand-ins, so that chance leaves no pinholes between them."""


def _setback(radii: Array) -> float:
    """As a share of the depth, for a surface's stand-ins with these radii in pixels.

    Those of a sparse sample must hide what lies behind them. Those of a dense one need only fill pinholes, and would
    otherwise cover true rows wherever the surface is rough.
    """
    typical = np.median(radii) if len(radii) else 0
    return 0.006 if typical > 0.95 else 0.015 if typical > 0.7 else 0.04


class PointsAccumulator(SampledAccumulator):
    state: PointsState

    def __init__(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> None:
        self._radius = frame.state.dot_radius * frame.scale
        margin = max(_LARGEST_RADIUS * frame.scale, self._radius)
        self._canvas: NearestCanvas = canvases.get(canvases.kernels.nearest_canvas, frame.view, margin)
        super().__init__(cache, self._canvas, frame)
        self._closes_gaps = self.state.closes_gaps
        self._is_begun, self._rows_ahead = False, 0
        self._next = self._first_high = np.zeros_like(self.goal)
        """The z-index at which the next frame's changing rows start, and the first frame's budget for each leaf."""

    def _rasterise(self) -> None:
        self._canvas.add(self.cache.pool, self.projection)

    def prime(self, high: Array, earlier: Accumulator[Any] | None) -> None:
        """Keep the rows that `earlier` showed. They are true rows at their exact places, so nothing trails."""
        counts = self.state.cloud.counts / ZINDEX_RANGE
        if self.state.is_moving or counts @ high >= _REUSE_BELOW * (counts @ self.goal):
            return
        leaves, is_sampled = np.zeros((len(high), 4), np.float32), high < self.goal
        if (
            isinstance(earlier, PointsAccumulator)
            and earlier.canvas is self.canvas
            and self.state.is_like(earlier.state)
        ):
            leaves[:, :3], leaves[:, 3], self._next = self.visibility.offsets, is_sampled, earlier._next
        self._canvas.reproject(self.projection, leaves)
        self._is_begun = self.is_reusing = True

    def begin(self, high: Array) -> int:
        """After rows have been kept, part of the budget goes on rows that the last frames did not try."""
        if not self.is_reusing:
            return self.raise_to(high)
        self.drawn = np.where(high < self.goal, np.ceil(_STEADY_SHARE * high), high).astype(np.int64)
        width, usable, gains, self._first_high = high - self.drawn, self.cache.usable, self._gains(), high
        start = np.where(self._next < usable, np.maximum(self._next, self.drawn), self.drawn)
        start = np.minimum(start, usable - width)
        self._next = start + width
        steady, self.rows_drawn = self.cache.draws(0 * high, self.drawn, self.visibility.offsets, gains)
        steady = steady.copy()
        changing, self._rows_ahead = self.cache.draws(start, self._next, self.visibility.offsets, gains)
        draws = np.concatenate([steady, changing]) if len(changing) else steady
        self._add(draws.take(draws["leaf"].argsort(kind="stable")))
        self.rows_drawn += self._rows_ahead
        return self.rows_drawn

    def raise_to(self, high: Array, beyond: Blocks | None = None) -> int:
        if not self._is_begun:
            self._canvas.clear()
            self._is_begun = True
        added = super().raise_to(high, beyond)
        # The first frame's changing rows come again, and must not count twice.
        repeated = min(added, self._rows_ahead)
        self.rows_drawn, self._rows_ahead = self.rows_drawn - repeated, self._rows_ahead - repeated
        return added

    def _leaf_radii(self, shares: Array) -> Array:
        """At depth 1, of discs that stand in for all of each leaf's rows when these shares of them are drawn."""
        state, visibility = self.state, self.visibility
        closing = COVER * visibility.breadth / np.sqrt(state.cloud.counts * shares)
        if self._closes_gaps:
            # Stray points in the air make sparse leaves, which are no surface.
            widest = COVER * 2.5 * state.spacing * self.view.focal / self.view.camera.distance
            return np.minimum(closing, widest / np.sqrt(shares)).clip(0, 1e30)
        screen = self.view.size[0] * self.view.size[1]
        pile = np.minimum(visibility.pixels, screen) @ (shares < 1) / screen
        closing *= np.sqrt(_DEEPEST_PILE / max(pile, _DEEPEST_PILE) / min(state.kept_share, 1))
        return np.minimum(
            closing,
            (self._radius * (state.sizes.typical if state.sizes else 1) + RIM)
            * visibility.depth
            * np.sqrt(1 / shares - 1),
        ).clip(0, 1e30)

    def _blend_radius(self) -> float:
        """Of the nearest typical discs. Blending as far as the stray ones reach would take several more passes."""
        if self.is_plain or not self._closes_gaps:
            return 0.0
        views = self.view.family or [self.view]  # so that tiles and faces agree
        visibilities = [self.visibility if each is self.view else LeafVisibility(self.state, each, 0) for each in views]
        nearest = min(float(each.near[each.is_seen].min(initial=1)) for each in visibilities)
        typical = COVER * self.state.spacing * self.view.focal / self.view.camera.distance
        return min(1.5 * typical / nearest, 0.6 * self._canvas.margin) + BLEND_RIM

    def _lighting(self) -> Lighting | None:
        if self.is_plain:
            return None
        eye_dome = 0.0 if self.state.is_flat else 1.0 if self.state.is_surface else DOT_RELIEF
        return Lighting(self.view.focal, self.scale, eye_dome, occlusion=float(self.state.is_surface))

    def resolve(self, background: int, has_depth: bool) -> Image:
        leaves = np.empty(len(self.drawn), DISC)
        leaves["radius"] = self._leaf_radii(np.ones(len(leaves)))
        shares = np.maximum(self.drawn, (self.drawn + self._first_high) // 2).clip(1) * (1 / ZINDEX_RANGE)
        stand_ins, is_sampled = self._leaf_radii(shares), self.drawn < self.goal
        leaves["stand_in"] = stand_ins + _STAND_IN_RIM * self.visibility.depth * (self._closes_gaps & is_sampled)
        leaves["zindex_high"] = np.maximum(self.drawn, 1) - 1
        is_shallow = self.view.leader.camera.is_ortho
        per_pixel = STEPS_PER_LOG_DEPTH / self.view.focal * (SHALLOW_GAIN if is_shallow else 1)
        setback = (
            round(STEPS_PER_LOG_DEPTH * _setback((stand_ins / self.visibility.depth)[is_sampled])) * self._closes_gaps
        )
        is_trimmed = self._closes_gaps and bool(is_sampled.any())
        discs = Discs(leaves, self._radius, _LEAN * per_pixel, setback, self._blend_radius(), is_trimmed, is_shallow)
        return self._canvas.resolve(discs, self._lighting(), background)

    def row_ids(self) -> Array:
        shown = self._canvas.shown(0, self.view.size[1])
        ids, is_covered = np.full(shown.shape, -1, np.int64), shown["leaf"] != EMPTY
        keys, places = np.unique(
            (shown["leaf"].astype(np.int64) << 32 | shown["zindex"])[is_covered], return_inverse=True
        )
        if len(keys):
            leaves, zindex = keys >> 32, keys & 0xFFFFFFFF
            ids[is_covered] = self._ids(leaves, zindex)[places]
        return ids

    def _ids(self, leaves: Array, zindex: Array) -> Array:
        """Of the rows with these leaves and z-index, which ascend together."""
        found, (distinct, counts) = [], np.unique(leaves, return_counts=True)
        ends = counts.cumsum()
        for start, stop in ranges(len(distinct), _LEAVES_AT_ONCE):
            firsts, lasts = (ends - counts)[start:stop], ends[start:stop]
            rows = self.state.selector.select(distinct[start:stop], zindex[firsts], zindex[lasts - 1] + 1)
            wanted = (leaves << 32 | zindex)[firsts[0] : lasts[-1]]
            places = np.searchsorted(np.repeat(rows.leaves, rows.counts) << 32 | rows.zindex, wanted)
            found.append(self.state.cloud.ids(*rows[:3]).take(places, mode="clip"))
        return np.concatenate(found)

    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        top, bottom = max(0, int(v - reach)), min(self.view.size[1], int(v + reach) + 1)
        if top >= bottom:
            return None
        shown = self._canvas.shown(top, bottom)
        y, x = np.nonzero(shown["leaf"] != EMPTY)
        distances = np.hypot(x + 0.5 - u, y + top + 0.5 - v)
        if not (distances <= reach).any():
            return None
        seed = shown[y[distances.argmin()], x[distances.argmin()]]
        zindex = np.array([seed["zindex"]], np.int64)
        return self.state.selector.select(np.array([seed["leaf"]], np.int64), zindex, zindex + 1).single(0)
