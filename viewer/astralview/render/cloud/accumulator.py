"""One view's image, from its first budgeted draw until it is complete."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import MOST_MARGIN, Canvas, Image, Kernels
from astralview.render.cloud.blocks import Blocks
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.pools import PoolUser
from astralview.render.cloud.visibility import LeafVisibility
from astralview.render.frame import FrameState
from astralview.scene.view import CameraView
from astralview.support.types import Array

Cache = TypeVar("Cache", bound=PoolUser, covariant=True)


class Canvases:
    """The canvases last used, since a large one is slow to make. A moving picture may need a second."""

    def __init__(self, kernels: Kernels) -> None:
        self.kernels = kernels
        self._kept: dict[tuple[Any, ...], Canvas] = {}

    def get(self, make: Callable[[int, int, int], Canvas], view: CameraView, margin: float) -> Any:
        arguments = (*view.size, min(MOST_MARGIN, int(np.ceil(margin))))
        key = (make, *arguments)
        canvas = self._kept[key] = self._kept.pop(key) if key in self._kept else make(*arguments)
        if len(self._kept) > 2:
            self._kept.pop(next(iter(self._kept))).close()
        return canvas

    def close(self) -> None:
        while self._kept:
            self._kept.popitem()[1].close()


class Accumulator(ABC, Generic[Cache]):
    """`scale` is the picture's pixels per layout pixel. Thresholds are int64 z-index for each leaf."""

    def __init__(self, cache: Cache, canvas: Canvas, frame: FrameState) -> None:
        self.cache, self.state, self.view, self.scale = cache, cache.state, frame.view, frame.scale
        self.is_plain, self.canvas = frame.is_plain, canvas
        self.visibility = LeafVisibility(self.state, self.view, canvas.margin)
        self.projection = (self.view.matrix * self.state.device_unit).astype(np.float32)
        self.goal = np.where(self.visibility.is_seen, ZINDEX_RANGE, 0)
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

    def row_ids(self) -> Array:
        """(height, width) id of the row on each pixel of the resolved picture, or -1."""
        return np.full(self.view.size[::-1], -1, np.int64)

    def _add(self, draws: Array) -> None:
        if len(draws):
            self.cache.pool.cull(draws)
            self._rasterise()

    def _add_passing(self, blocks: Blocks, gains: Array) -> int:
        for draws in self.cache.passing(blocks):
            draws["offset"], draws["gain"] = self.visibility.offsets[draws["leaf"]], gains[draws["leaf"]]
            self._add(draws)
        return int(blocks.counts.sum())

    @abstractmethod
    def _rasterise(self) -> None: ...

    @abstractmethod
    def resolve(self, background: int, has_depth: bool) -> Image:
        """The colours so far, over a packed colour. The closeness may be left out unless it `has_depth`."""

    @abstractmethod
    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        """The row shown at this pixel of the resolved picture, or the nearest within `reach` pixels."""


class SampledAccumulator(Accumulator[BlockCache]):
    """Until it is complete, each leaf shows a fair sample of its rows."""

    is_cumulative = True
    """Whether rows on the canvas stay right when their leaf's threshold rises."""
    is_reusing = False
    """Whether it started from the rows that the frame before showed."""

    def thresholds(self, density: float, expected_rows: Array) -> Array:
        """Enough to put `density` rows on each pixel of each leaf."""
        if density == np.inf:
            return self.goal
        shares = np.minimum(density * self.visibility.pixels / np.maximum(expected_rows, 1e-9), 1)
        return np.minimum(np.ceil(shares * ZINDEX_RANGE).astype(np.int64), self.goal)

    def prime(self, high: Array, earlier: "Accumulator[Any] | None") -> None:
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
        draws, rows = self.cache.draws(low, high, self.visibility.offsets, gains)
        self._add(draws)
        return rows

    def _gains(self) -> Array:
        return np.ones(len(self.drawn))
