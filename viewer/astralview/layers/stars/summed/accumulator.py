"""A starfield drawn from summaries, whose leaves are then replaced by all their stars."""

import numpy as np

from astralview.index.selector import Rows
from astralview.kernels.interface import Image
from astralview.layers.stars.accumulator import MOST_ROWS_SEARCHED, brightest_near, exposed, light_canvas
from astralview.layers.stars.state import StarsState
from astralview.layers.stars.summed.cache import SummaryCache
from astralview.layers.stars.summed.summary import FIRST_STARS
from astralview.render.cloud.accumulator import Accumulator, Canvases
from astralview.render.cloud.blocks import Blocks
from astralview.render.frame import FrameState
from astralview.render.governor import density_for
from astralview.support.types import Array

_STRIP = 128
_FADE_FROM = 0.6
"""The share of the way from one tier to the next at which the next starts to fade in."""


def _pairs(first: Array, second: Array) -> Array:
    """For each leaf: a value for its tier, and one for the tier that is fading in."""
    return np.column_stack([first, second]).ravel()


def _screen_order(offsets: Array) -> Array:
    """Of leaves, along strips of the image. Those that overlap then find their pixels in the processor's cache."""
    u, v = (offsets[:, :2] / np.maximum(offsets[:, 2:], 1e-3)).T.clip(-1e4, 1e4)
    return np.asarray((v // _STRIP * 1e5 + u).argsort())


def _rows_in(draws: Array) -> int:
    return int((draws["stop"] - draws["first"]).sum())


class SummedAccumulator(Accumulator[SummaryCache]):
    """The summary of a leaf that is not finished must not change, since its light will be taken out again."""

    state: StarsState

    def __init__(self, cache: SummaryCache, canvases: Canvases, frame: FrameState) -> None:
        self._canvas = light_canvas(canvases, frame)
        super().__init__(cache, self._canvas, frame)
        self._starlight, self._tone = exposed(self.state, frame, self.visibility, self._canvas.margin)
        self._focal = self.view.focal * self.state.device_unit / self.view.camera.distance

    @property
    def labelled(self) -> Array:
        return self.goal

    def begin(self, wanted: Array) -> int:
        """Draw about so many stars of each leaf, and the rest as cells. Returns how many of both that took."""
        cache, offsets = self.cache, self.visibility.offsets
        leaves = np.flatnonzero(self.visibility.is_seen & (cache.reached > 0))
        leaves = leaves[_screen_order(offsets[leaves])]
        wanted, kept = np.minimum(wanted[leaves], cache.stars[leaves]), cache.stars[leaves]
        tiers = np.log2(np.maximum(wanted / FIRST_STARS, 1)).astype(np.int64)
        tiers += (wanted == kept) & (cache.tier_stars(leaves, tiers) < kept)
        sure, following = cache.tier_stars(leaves, tiers), cache.tier_stars(leaves, tiers + 1)
        way = (wanted - sure) / np.maximum(following - sure, 1)
        fades = ((way - _FADE_FROM) / (1 - _FADE_FROM)).clip(0, 1)

        twice, ones = np.repeat(leaves, 2), np.ones(len(leaves))
        self._stars = cache.star_draws(
            twice, _pairs(0 * sure, sure), _pairs(sure, following), _pairs(ones, fades), offsets
        )
        self._cells = cache.cell_draws(twice, _pairs(tiers, tiers + (fades > 0)), _pairs(1 - fades, fades), offsets)
        finished = leaves[cache.is_whole[leaves] & (sure == kept)]
        self.drawn[finished], self.rows_drawn = self.goal[finished], _rows_in(self._stars)
        return self._draw(self._stars, self._cells)

    def _draw(self, stars: Array, cells: Array) -> int:
        if len(stars):
            self.cache.pool.choose(stars)
            self._rasterise()
        if len(cells):
            self.cache.pool.choose(cells)
            self._canvas.add_cells(self.cache.pool, self.projection, self._starlight, self._focal)
        return _rows_in(stars) + _rows_in(cells)

    def finish(self, leaves: Array, every_row: Blocks | None = None) -> int:
        """Swap these leaves' summaries for all their stars, which the cache has if they are not given.

        Returns how many stars and cells that took.
        """
        is_finished = np.zeros(len(self.goal), bool)
        is_finished[leaves], self.drawn[leaves] = True, self.goal[leaves]
        stars, cells = (draws.compress(is_finished[draws["leaf"]]) for draws in (self._stars, self._cells))
        stars["gain"], cells["gain"] = -stars["gain"], -cells["gain"]
        undone = self._draw(stars, cells)
        if every_row is None:
            counts = self.cache.stars[leaves]
            whole = self.cache.star_draws(leaves, 0 * counts, counts, np.ones(len(leaves)), self.visibility.offsets)
            added = self._draw(whole, cells[:0])
        else:
            added = self._add_passing(every_row, np.ones(len(self.goal)))
        self.rows_drawn += added - _rows_in(stars)
        return added + undone

    def _rasterise(self) -> None:
        self._canvas.add(self.cache.pool, self.projection, self._starlight)

    def resolve(self, background: int, has_depth: bool) -> Image:
        return self._canvas.resolve(self._tone, background, has_depth)

    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        is_near = self.visibility.passes_through(u - reach, v - reach, u + reach, v + reach) & self.visibility.is_seen
        leaves = np.flatnonzero(is_near)
        kept = self.cache.stars[leaves]
        counts = np.minimum(kept, density_for(MOST_ROWS_SEARCHED, kept, np.ones(len(kept)))).astype(np.int64)
        rows = self.state.selector.addressed(*self.cache.brightest(leaves, counts)[:3])
        return brightest_near(self.state, self.view, rows, u, v, reach)
