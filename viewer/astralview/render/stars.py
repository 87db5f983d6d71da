"""The `stars` look: summed light, tone mapped. In the Astral Visualiser, z decides which stars have risen."""

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import BRIGHTEST, DIMMEST, LightCanvas, Starlight
from astralview.render.cache import BlockCache
from astralview.render.governor import density_for
from astralview.render.picture import Canvases, Developed, Picture
from astralview.render.sight import Sight
from astralview.scene.brightness import flux_of
from astralview.scene.view import View
from astralview.support.types import Array

_LARGEST_GLOW = 24.0
_METER_CELLS = (32, 18)
_LEAST_WHITE = 9.0
_MOST_RANGE = 70.0
"""White over the knee of the tone curve. A wider range looks flat."""
_ASTRAL_EXPOSURE, _ASTRAL_ROOM = 6.0, 30_000
_MOST_ROWS_SEARCHED = 200_000


def sampling_rate(cache: BlockCache, view: View) -> float:
    """The z, as a share of its range, below which the Astral Visualiser shows stars at the target's depth."""
    layer = cache.layer
    zoom = min(layer.overview_distance / view.camera.distance, 1e9)
    return layer.settings.aperture / layer.rows_at_once * zoom**2


class StarsPicture(Picture):
    def __init__(self, cache: BlockCache, canvases: Canvases, view: View, scale: float, phase: float) -> None:
        self._canvas: LightCanvas = canvases.get(canvases.kernels.light_canvas, view, _LARGEST_GLOW * scale)
        super().__init__(cache, self._canvas, view, scale)
        settings, spread = self.layer.settings, max(scale, 1.0)
        exposure = settings.exposure * scale**2
        self.is_cumulative = self.layer.is_astral
        if self.layer.is_astral:
            horizon = max(sampling_rate(cache, view) * Z_RANGE, 1e-6)
            self.goal = np.minimum(np.ceil(horizon / self.sight.near**2), self.goal).astype(np.int64)
            self._white = _LEAST_WHITE
            shimmer = phase if settings.shimmer else -1.0
            # The fewer the stars, the larger each can be.
            size = float(np.clip((_ASTRAL_ROOM / settings.aperture) ** 0.3, 1, 2.4))
            self._starlight = Starlight(exposure * _ASTRAL_EXPOSURE * size**2, 256.0, spread * size, horizon, shimmer)
        else:
            # A few rows must each be large enough to see.
            boost = float(np.clip((30_000 / self.layer.rows_at_once) ** 0.75, 1, 40))
            self._white, most = self._meter(boost * scale**2)
            units = float(np.clip(2.0**30 / (most * settings.exposure + 1), 1 / 64, 256))
            self._starlight = Starlight(exposure * boost, units, spread)

    def _meter(self, exposure: float) -> tuple[float, float]:
        """The light on a bright pixel, and a bound on the light on any.

        It is worked out from the leaves, not from the pixels, so it does not change as rows are added.
        """
        layer, view = self.layer, self.view
        sights = [Sight(layer, each, self._canvas.margin) for each in view.family] or [self.sight]
        light = np.array([self._light(each) for each in sights]) * (layer.mean_flux * exposure)
        per_pixel = light * (light[0].size * layer.kept_share / np.prod(view.leader.size))
        bright = np.sqrt((per_pixel**3).sum() / max(per_pixel.sum(), 1e-30))
        return float(np.hypot(_LEAST_WHITE, 1.6 * bright)), 4 * float(light.max())

    def _light(self, sight: Sight) -> Array:
        """In each cell of a coarse grid over the view."""
        return sight.spread(self.layer.cloud.counts * (1 / sight.depth**2).clip(DIMMEST, BRIGHTEST), _METER_CELLS)

    def share_shown(self) -> float:
        return min(1.0, self._starlight.horizon / Z_RANGE) if self.layer.is_astral else 1.0

    def _gains(self) -> Array:
        """A sampled leaf gives as much light as a whole one."""
        return super()._gains() if self.is_cumulative else Z_RANGE / np.maximum(self.drawn, 1)

    def _rasterise(self) -> None:
        self._canvas.add(self.cache.pool, self.projection, self._starlight)

    def develop(self, is_plain: bool) -> Developed:
        knee = float(np.hypot(0.5, self._white / _MOST_RANGE))
        uniforms = {"per_unit": 1 / self._starlight.units, "knee": knee, "white": self._white}
        return Developed(self._canvas.image(), 4, "stars.frag", uniforms)

    def _candidates(self, u: float, v: float, reach: float) -> Rows:
        is_near = self.sight.passes_through(u - reach, v - reach, u + reach, v + reach)
        counts = self.layer.cloud.counts * self.layer.kept_share * is_near
        density = density_for(_MOST_ROWS_SEARCHED, counts * self.drawn / Z_RANGE, is_near * 1.0)
        return self.cache.rows_below(np.minimum(self.drawn * is_near, density * Z_RANGE / np.maximum(counts, 1)))

    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        """Stars have no owner for each pixel, so this takes the one that is brightest for its distance."""
        rows = self._candidates(u, v, reach)
        across, down, depth = self.view.project(self.layer.positions(rows)).T
        distances = np.hypot(across - u, down - v)
        is_shown = distances <= reach
        if self._starlight.horizon:
            is_shown &= self._ages(rows, depth) > 1
        if not is_shown.any():
            return None
        rows, depth = rows.where(is_shown), depth[is_shown]
        flux = flux_of(self.layer.colors(self.layer.selector.columns(rows, self.layer.color_columns)))
        flux *= np.clip(depth**-2, DIMMEST, BRIGHTEST)
        return rows.single(int((np.sqrt(flux) / (1 + distances[is_shown])).argmax()))

    def _ages(self, rows: Rows, depth: Array) -> Array:
        return self._starlight.horizon / (np.maximum(depth, 1e-9) ** 2 * (rows.z + 1.0))
