"""The `points` look: opaque discs, sized to close the gaps in surfaces, lit by their depths."""

from typing import Any

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import (
    BLEND_RIM,
    DISC,
    EMPTY,
    RIM,
    STEPS_PER_LOG_DEPTH,
    Discs,
    Image,
    Lighting,
    NearestCanvas,
)
from astralview.render.blocks import Blocks
from astralview.render.cache import BlockCache
from astralview.render.picture import Canvases, Picture, SampledPicture
from astralview.render.shots import Shot
from astralview.render.sight import Sight
from astralview.scene.cloud_layer import CloudLayer
from astralview.support.threads import ranges
from astralview.support.types import Array

_LARGEST_RADIUS = 26.0
_COVER = 1.15
"""Discs of this radius, in mean spacings, cover 98% of a surface that is sampled at random."""
_DEEPEST_PILE = 3.0
"""Discs need not close every gap once leaves lie this many deep on a pixel."""
_LEAN, _LEAVES_AT_ONCE = 1.5, 128
_DOT_RELIEF = 0.06
"""The eye-dome light on dots, as a share of that on a surface."""
_REUSE_BELOW = 0.12
"""If a frame can draw more than this share of the rows in view, drawing more of them beats reusing the last frame's."""
_STEADY_SHARE = 0.65
"""Of a sampled leaf's rows in a frame that reuses: the first ones, which close its gaps. The others take turns."""
_STAND_IN_RIM = 0.3
"""Pixels more on the radius of a surface's stand-ins, so that chance leaves no pinholes between them."""


def dot_radius(layer: CloudLayer) -> float:
    """In layout pixels. The fewer the rows, the larger the dots."""
    if layer.settings.point_size:
        return layer.settings.point_size / 2
    if layer.look == "stars":
        return 0.5
    rows = min(layer.rows_at_once, layer.cloud.rows)
    return 0.5 if layer.is_surface and layer.kept_share > 0.02 else min(max(14 / max(rows, 1) ** 0.24, 0.5), 4.5)


def _setback(radii: Array) -> float:
    """As a share of the depth, for a surface's stand-ins with these radii in pixels.

    Those of a sparse sample must hide what lies behind them. Those of a dense one need only fill pinholes, and would
    otherwise cover true rows wherever the surface is rough.
    """
    typical = np.median(radii) if len(radii) else 0
    return 0.006 if typical > 0.95 else 0.015 if typical > 0.7 else 0.04


class PointsPicture(SampledPicture):
    def __init__(self, cache: BlockCache, canvases: Canvases, shot: Shot) -> None:
        self._radius = dot_radius(cache.layer) * shot.scale
        margin = max(_LARGEST_RADIUS * shot.scale, self._radius)
        self._canvas: NearestCanvas = canvases.get(canvases.kernels.nearest_canvas, shot.view, margin)
        super().__init__(cache, self._canvas, shot)
        self._closes_gaps = self.layer.is_surface and self.layer.look == "points" and not self.layer.settings.point_size
        self._is_begun, self._rows_ahead = False, 0
        self._next = self._first_high = np.zeros_like(self.goal)
        """The z at which the next frame's changing rows start, and the first frame's budget for each leaf."""

    def _rasterise(self) -> None:
        self._canvas.add(self.cache.pool, self.projection)

    def prime(self, high: Array, earlier: Picture[Any] | None) -> None:
        """Keep the rows that `earlier` showed. They are true rows at their exact places, so nothing trails."""
        counts = self.layer.cloud.counts / Z_RANGE
        if self.layer.is_moving or counts @ high >= _REUSE_BELOW * (counts @ self.goal):
            return
        leaves, is_sampled = np.zeros((len(high), 4), np.float32), high < self.goal
        if isinstance(earlier, PointsPicture) and earlier.canvas is self.canvas and self.layer.is_like(earlier.layer):
            leaves[:, :3], leaves[:, 3], self._next = self.sight.offsets, is_sampled, earlier._next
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
        steady, self.rows_drawn = self.cache.draws(0 * high, self.drawn, self.sight.offsets, gains)
        steady = steady.copy()
        changing, self._rows_ahead = self.cache.draws(start, self._next, self.sight.offsets, gains)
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
        layer, sight = self.layer, self.sight
        closing = _COVER * sight.breadth / np.sqrt(layer.cloud.counts * shares)
        if self._closes_gaps:
            # Stray points in the air make sparse leaves, which are no surface.
            widest = _COVER * 2.5 * layer.spacing * self.view.focal / self.view.camera.distance
            return np.minimum(closing, widest / np.sqrt(shares)).clip(0, 1e30)
        screen = self.view.size[0] * self.view.size[1]
        pile = np.minimum(sight.pixels, screen) @ (shares < 1) / screen
        closing *= np.sqrt(_DEEPEST_PILE / max(pile, _DEEPEST_PILE) / min(layer.kept_share, 1))
        return np.minimum(closing, (self._radius + RIM) * sight.depth * np.sqrt(1 / shares - 1)).clip(0, 1e30)

    def _blend_radius(self) -> float:
        """Of the nearest typical discs. Blending as far as the stray ones reach would take several more passes."""
        if self.is_plain or not self._closes_gaps:
            return 0.0
        views = self.view.family or [self.view]  # so that tiles and faces agree
        sights = [self.sight if each is self.view else Sight(self.layer, each, 0) for each in views]
        nearest = min(float(each.near[each.is_seen].min(initial=1)) for each in sights)
        typical = _COVER * self.layer.spacing * self.view.focal / self.view.camera.distance
        return min(1.5 * typical / nearest, 0.6 * self._canvas.margin) + BLEND_RIM

    def _lighting(self) -> Lighting | None:
        if self.is_plain:
            return None
        eye_dome = 0.0 if self.layer.is_flat else 1.0 if self.layer.is_surface else _DOT_RELIEF
        return Lighting(self.view.focal, self.scale, eye_dome, occlusion=float(self.layer.is_surface))

    def develop(self, background: int, has_depth: bool) -> Image:
        leaves = np.empty(len(self.drawn), DISC)
        leaves["radius"] = self._leaf_radii(np.ones(len(leaves)))
        shares = np.maximum(self.drawn, (self.drawn + self._first_high) // 2).clip(1) * (1 / Z_RANGE)
        stand_ins, is_sampled = self._leaf_radii(shares), self.drawn < self.goal
        leaves["stand_in"] = stand_ins + _STAND_IN_RIM * self.sight.depth * (self._closes_gaps & is_sampled)
        leaves["z_high"] = np.maximum(self.drawn, 1) - 1
        per_pixel = STEPS_PER_LOG_DEPTH / self.view.focal
        setback = round(STEPS_PER_LOG_DEPTH * _setback((stand_ins / self.sight.depth)[is_sampled])) * self._closes_gaps
        is_trimmed = self._closes_gaps and bool(is_sampled.any())
        discs = Discs(leaves, self._radius, _LEAN * per_pixel, setback, self._blend_radius(), is_trimmed)
        return self._canvas.resolve(discs, self._lighting(), background)

    def row_ids(self) -> Array:
        """(height, width) id of the row on each pixel of the developed picture, or -1."""
        shown = self._canvas.shown(0, self.view.size[1])
        ids, is_covered = np.full(shown.shape, -1, np.int64), shown["leaf"] != EMPTY
        keys, places = np.unique((shown["leaf"].astype(np.int64) << 32 | shown["z"])[is_covered], return_inverse=True)
        if len(keys):
            leaves, z = keys >> 32, keys & 0xFFFFFFFF
            ids[is_covered] = self._ids(leaves, z)[places]
        return ids

    def _ids(self, leaves: Array, z: Array) -> Array:
        """Of the rows with these leaves and z, which ascend together."""
        found, (distinct, counts) = [], np.unique(leaves, return_counts=True)
        ends = counts.cumsum()
        for start, stop in ranges(len(distinct), _LEAVES_AT_ONCE):
            firsts, lasts = (ends - counts)[start:stop], ends[start:stop]
            rows = self.layer.selector.select(distinct[start:stop], z[firsts], z[lasts - 1] + 1)
            wanted = (leaves << 32 | z)[firsts[0] : lasts[-1]]
            places = np.searchsorted(np.repeat(rows.leaves, rows.counts) << 32 | rows.z, wanted)
            found.append(self.layer.cloud.ids(*rows[:3]).take(places, mode="clip"))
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
        z = np.array([seed["z"]], np.int64)
        return self.layer.selector.select(np.array([seed["leaf"]], np.int64), z, z + 1).single(0)
