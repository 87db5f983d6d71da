"""The `points` look: opaque discs, sized to close the gaps in surfaces, with eye-dome lighting."""

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import EMPTY, RIM, NearestCanvas
from astralview.render.cache import BlockCache
from astralview.render.picture import Canvases, Developed, Picture
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.view import View
from astralview.support.threads import ranges
from astralview.support.types import Array

_LARGEST_RADIUS = 26.0
_COVER = 1.15
"""Discs of this radius, in mean spacings, cover 98% of a surface that is sampled at random."""
_DEEPEST_PILE = 3.0
"""Discs need not close every gap once leaves lie this many deep on a pixel."""
_STEPS_PER_LOG_DEPTH = 8192 * 1.44
_LEAN, _LEAVES_AT_ONCE = 1.5, 128
_RELIEF = 0.045


def dot_radius(layer: CloudLayer) -> float:
    """In layout pixels. The fewer the rows, the larger the dots."""
    if layer.settings.point_size:
        return layer.settings.point_size / 2
    rows = min(layer.rows_at_once, layer.cloud.rows)
    return 0.5 if layer.is_surface and layer.kept_share > 0.02 else min(max(14 / max(rows, 1) ** 0.24, 0.5), 4.5)


class PointsPicture(Picture):
    def __init__(self, cache: BlockCache, canvases: Canvases, view: View, scale: float) -> None:
        self._radius = dot_radius(cache.layer) * scale
        margin = max(_LARGEST_RADIUS * scale, self._radius)
        self._canvas: NearestCanvas = canvases.get(canvases.kernels.nearest_canvas, view, margin)
        super().__init__(cache, self._canvas, view, scale)

    def _rasterise(self) -> None:
        self._canvas.add(self.cache.pool, self.projection)

    def _leaf_radii(self) -> Array:
        """At depth 1. The discs of a sampled leaf grow to stand in for the rows left out."""
        layer, sight = self.layer, self.sight
        shares = np.maximum(self.drawn, 1) * (1 / Z_RANGE)
        closing = _COVER * sight.breadth / np.sqrt(layer.cloud.counts * shares)
        if layer.is_surface and not layer.settings.point_size:
            # Stray points in the air make sparse leaves, which are no surface.
            widest = _COVER * 2.5 * layer.spacing * self.view.focal / self.view.camera.distance
            return np.minimum(closing, widest / np.sqrt(shares))
        screen = self.view.size[0] * self.view.size[1]
        pile = np.minimum(sight.pixels, screen) @ (shares < 1) / screen
        closing *= np.sqrt(_DEEPEST_PILE / max(pile, _DEEPEST_PILE) / min(layer.kept_share, 1))
        return np.minimum(closing, (self._radius + RIM) * sight.depth * np.sqrt(1 / shares - 1))

    def develop(self, is_plain: bool) -> Developed:
        slope = _STEPS_PER_LOG_DEPTH * _LEAN / self.view.focal
        image = self._canvas.image(self._leaf_radii().clip(0, 1e30).astype(np.float32), self._radius, slope)
        reach = max(1, round(self.scale))
        is_lit = not (is_plain or self.layer.is_flat)
        strength = _RELIEF * self.view.focal / reach * (1 if self.layer.is_surface else 0.06) * is_lit
        return Developed(image, 2, "points.frag", {"strength": strength, "reach": reach})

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
