"""Summed light, tone mapped. In the Astral Visualiser, the z-index decides which stars have risen."""

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import BRIGHTEST, DIMMEST, GLOW_FLUX, Image, LightCanvas, Starlight, Tone
from astralview.layers.stars.brightness import flux_of
from astralview.layers.stars.state import StarsState
from astralview.render.cloud.accumulator import Canvases, SampledAccumulator
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.visibility import LeafVisibility
from astralview.render.frame import FrameState
from astralview.render.governor import density_for
from astralview.scene.view import CameraView
from astralview.support.types import Array

_LARGEST_GLOW = 24.0
_METER_CELLS = (32, 18)
_LEAST_WHITE = 9.0
_MOST_RANGE = 70.0
"""White over the knee of the tone curve. A wider range looks flat."""
_ASTRAL_EXPOSURE, _ASTRAL_ROOM = 6.0, 30_000
MOST_ROWS_SEARCHED = 200_000
_GLOW_SHARE, _LEAST_WIDE, _CROWD = 0.5, 48.0, 100_000
"""In a field of ten times this many stars or more, a glow has wings from this share of white, and this flux."""
_LIT_HALO = 0.035


def sampling_rate(state: StarsState, view: CameraView) -> float:
    """The z-index, as a share of its range, below which the Astral Visualiser shows stars at the target's depth."""
    zoom = min(state.overview_distance / view.camera.distance, 1e9)
    return state.settings.aperture / state.rows_at_once * zoom**2


def light_canvas(canvases: Canvases, frame: FrameState) -> LightCanvas:
    """A blank one."""
    canvas: LightCanvas = canvases.get(canvases.kernels.light_canvas, frame.view, _LARGEST_GLOW * frame.scale)
    canvas.clear()
    return canvas


def _meter(
    state: StarsState, view: CameraView, visibility: LeafVisibility, margin: int, exposure: float
) -> tuple[float, float]:
    """The light on a bright pixel, and a bound on the light on any.

    It is worked out from the leaves, not from the pixels, so it does not change as rows are added.
    """
    visibilities = [LeafVisibility(state, each, margin) for each in view.family] or [visibility]
    falloffs = [(1 / each.depth**2).clip(DIMMEST, BRIGHTEST) for each in visibilities]
    light = np.array(
        [
            each.spread(state.cloud.counts * falloff, _METER_CELLS)
            for each, falloff in zip(visibilities, falloffs, strict=True)
        ]
    )
    light *= state.mean_flux * exposure
    per_pixel = light * (light[0].size * state.kept_share / np.prod(view.leader.size))
    bright = np.sqrt((per_pixel**3).sum() / max(per_pixel.sum(), 1e-30))
    return float(np.hypot(_LEAST_WHITE, 1.6 * bright)), 4 * float(light.max())


def _wide_flux(state: StarsState, white: float) -> float:
    """In a crowd, only the stars that stand out have wings. The others' would take long to draw, and be lost in it."""
    crowding = float(np.clip(np.log10(state.rows_at_once / _CROWD), 0, 1))
    return float(GLOW_FLUX * (max(_GLOW_SHARE * white, _LEAST_WIDE) / GLOW_FLUX) ** crowding)


def exposed(state: StarsState, frame: FrameState, visibility: LeafVisibility, margin: int) -> tuple[Starlight, Tone]:
    """How stars add light in this frame, and how that becomes colour."""
    settings, view, spread = state.settings, frame.view, max(frame.scale, 1.0)
    exposure = settings.exposure * frame.scale**2
    if state.is_astral:
        horizon = max(sampling_rate(state, view) * ZINDEX_RANGE, 1e-6)
        white, shimmer = _LEAST_WHITE, frame.phase if settings.shimmer else -1.0
        # The fewer the stars, the larger each can be.
        size = float(np.clip((_ASTRAL_ROOM / settings.aperture) ** 0.3, 1, 2.4))
        starlight = Starlight(exposure * _ASTRAL_EXPOSURE * size**2, 256.0, spread * size, horizon, shimmer)
    else:
        # A few rows must each be large enough to see.
        boost = float(np.clip((state.enough_rows / state.rows_at_once) ** 0.75, 1, 40)) * state.gain(view.leader)
        white, most = _meter(state, view, visibility, margin, boost * frame.scale**2)
        units = float(np.clip(2.0**30 / (most * settings.exposure + 1), 1 / 64, 256))
        starlight = Starlight(exposure * boost, units, spread, wide_flux=_wide_flux(state, white))
    if not frame.is_plain:
        starlight = starlight._replace(halo=_LIT_HALO, is_smooth=1)
    if view.whole.is_face:
        starlight = starlight._replace(lens=(view.centre[0], view.centre[1], 1 / view.focal))
    return starlight, Tone(1 / starlight.units, float(np.hypot(0.5, white / _MOST_RANGE)), white)


def brightest_near(
    state: StarsState, view: CameraView, rows: Rows, u: float, v: float, reach: float, horizon: float = 0.0
) -> Rows | None:
    """Stars have no owner for each pixel, so of those within `reach` this takes the brightest for its distance."""
    across, down, depth = view.project(state.positions(rows)).T
    distances = np.hypot(across - u, down - v)
    is_shown = distances <= reach
    if horizon:
        is_shown &= horizon > np.maximum(depth, 1e-9) ** 2 * (rows.zindex + 1.0)
    if not is_shown.any():
        return None
    rows, depth = rows.where(is_shown), depth[is_shown]
    flux = flux_of(state.colors(state.selector.columns(rows, state.color_columns)))
    flux *= np.clip(depth**-2, DIMMEST, BRIGHTEST)
    return rows.single(int((np.sqrt(flux) / (1 + distances[is_shown])).argmax()))


class StarsAccumulator(SampledAccumulator):
    """Every star, or a uniform sample of them."""

    state: StarsState

    def __init__(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> None:
        self._canvas = light_canvas(canvases, frame)
        super().__init__(cache, self._canvas, frame)
        self._starlight, self._tone = exposed(self.state, frame, self.visibility, self._canvas.margin)
        self.is_cumulative = self.state.is_astral
        if self.state.is_astral:
            self.goal = np.minimum(np.ceil(self._starlight.horizon / self.visibility.near**2), self.goal).astype(
                np.int64
            )

    def share_shown(self) -> float:
        return min(1.0, self._starlight.horizon / ZINDEX_RANGE) if self.state.is_astral else 1.0

    def _gains(self) -> Array:
        """A sampled leaf gives as much light as a whole one."""
        return super()._gains() if self.is_cumulative else ZINDEX_RANGE / np.maximum(self.drawn, 1)

    def _rasterise(self) -> None:
        self._canvas.add(self.cache.pool, self.projection, self._starlight)

    def resolve(self, background: int, has_depth: bool) -> Image:
        return self._canvas.resolve(self._tone, background, has_depth)

    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        is_near = self.visibility.passes_through(u - reach, v - reach, u + reach, v + reach)
        counts = self.state.cloud.counts * self.state.kept_share * is_near
        density = density_for(MOST_ROWS_SEARCHED, counts * self.drawn / ZINDEX_RANGE, is_near * 1.0)
        rows = self.cache.rows_below(np.minimum(self.drawn * is_near, density * ZINDEX_RANGE / np.maximum(counts, 1)))
        return brightest_near(self.state, self.view, rows, u, v, reach, self._starlight.horizon)
