"""One view's image, from its first budgeted draw until it is complete."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import MOST_MARGIN, Canvas, Image, Kernels
from astralview.render.blocks import Blocks
from astralview.render.cache import BlockCache
from astralview.render.pools import PoolUser
from astralview.render.shots import Shot
from astralview.render.sight import Sight
from astralview.scene.view import View
from astralview.support.types import Array

Cache = TypeVar("Cache", bound=PoolUser, covariant=True)


class Canvases:
    """The canvases last used, since a large one is slow to make. A moving picture may need a second."""

    def __init__(self, kernels: Kernels) -> None:
        self.kernels = kernels
        self._kept: dict[tuple[Any, ...], Canvas] = {}

    def get(self, make: Callable[[int, int, int], Canvas], view: View, margin: float) -> Any:
        arguments = (*view.size, min(MOST_MARGIN, int(np.ceil(margin))))
        key = (make, *arguments)
        canvas = self._kept[key] = self._kept.pop(key) if key in self._kept else make(*arguments)
        if len(self._kept) > 2:
            self._kept.pop(next(iter(self._kept))).close()
        return canvas

    def close(self) -> None:
        while self._kept:
            self._kept.popitem()[1].close()


class Picture(ABC, Generic[Cache]):
    """`scale` is the picture's pixels per layout pixel. Thresholds are int64 z for each leaf."""

    def __init__(self, cache: Cache, canvas: Canvas, shot: Shot) -> None:
        self.cache, self.layer, self.view, self.scale = cache, cache.layer, shot.view, shot.scale
        self.is_plain, self.canvas = shot.is_plain, canvas
        self.sight = Sight(self.layer, self.view, canvas.margin)
        self.projection = (self.view.matrix * self.layer.device_unit).astype(np.float32)
        self.goal = np.where(self.sight.is_seen, Z_RANGE, 0)
        """The thresholds of the complete image."""
        self.drawn = np.zeros_like(self.goal)
        """Every selected row below these has been drawn."""
        self.rows_drawn = 0

    @property
    def is_complete(self) -> bool:
        return bool((self.drawn >= self.goal).all())

    @property
    def labelled(self) -> Array:
        """The thresholds below which a row may get a label."""
        return self.drawn

    def share_shown(self) -> float:
        """Of the rows, once the picture is complete."""
        return 1.0

    def _add(self, draws: Array) -> None:
        if len(draws):
            self.cache.pool.cull(draws)
            self._rasterise()

    def _add_passing(self, blocks: Blocks, gains: Array) -> int:
        for draws in self.cache.passing(blocks):
            draws["offset"], draws["gain"] = self.sight.offsets[draws["leaf"]], gains[draws["leaf"]]
            self._add(draws)
        return int(blocks.counts.sum())

    @abstractmethod
    def _rasterise(self) -> None: ...

    @abstractmethod
    def develop(self, background: int, has_depth: bool) -> Image:
        """The colours so far, over a packed colour. The closeness may be left out unless it `has_depth`."""

    @abstractmethod
    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        """The row shown at this pixel of the developed picture, or the nearest within `reach` pixels."""


class SampledPicture(Picture[BlockCache]):
    """Until it is complete, each leaf shows a fair sample of its rows."""

    is_cumulative = True
    """Whether rows on the canvas stay right when their leaf's threshold rises."""
    is_reusing = False
    """Whether it started from the rows that the frame before showed."""

    def thresholds(self, density: float, expected_rows: Array) -> Array:
        """Enough to put `density` rows on each pixel of each leaf."""
        if density == np.inf:
            return self.goal
        shares = np.minimum(density * self.sight.pixels / np.maximum(expected_rows, 1e-9), 1)
        return np.minimum(np.ceil(shares * Z_RANGE).astype(np.int64), self.goal)

    def prime(self, high: Array, earlier: "Picture[Any] | None") -> None:
        """Before `begin`, take over what is of use from the frame before."""

    def begin(self, high: Array) -> int:
        """The first draw of a moving frame. Returns how many rows it took."""
        return self.raise_to(high)

    def raise_to(self, high: Array, beyond: Blocks | None = None) -> int:
        """Draw up to `high`, with `beyond` holding what the cache lacks. Returns how many rows that took."""
        low, cached, undone = self.drawn, np.minimum(high, self.cache.usable), 0
        if not self.is_cumulative:
            low, rising = np.zeros_like(low), high > self.drawn
            undone = self._add_cached(low, self.drawn * rising, -self._gains())
            cached *= rising
        self.drawn = np.maximum(high, self.drawn)
        gains = self._gains()
        added = self._add_cached(low, cached, gains)
        if beyond is not None:
            added += self._add_passing(beyond, gains)
        self.rows_drawn += added - undone
        return added + undone

    def _add_cached(self, low: Array, high: Array, gains: Array) -> int:
        draws, rows = self.cache.draws(low, high, self.sight.offsets, gains)
        self._add(draws)
        return rows

    def _gains(self) -> Array:
        return np.ones(len(self.drawn))
