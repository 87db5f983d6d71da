"""Decides what goes on the picture next: a budgeted frame while the view moves, more rows while it rests."""

import time
from functools import partial

import numpy as np

from astralview.index.cloud import Part
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import BLOCK, Kernels, Pool
from astralview.render.blocks import Blocks
from astralview.render.cache import BlockCache
from astralview.render.governor import Governor, density_for
from astralview.render.pager import JOB_ROWS, Finish, Pager, first_within, load
from astralview.render.picture import Canvases, Picture
from astralview.render.points import PointsPicture
from astralview.render.stars import StarsPicture
from astralview.render.thinned import ThinnedPicture
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.view import View
from astralview.support.progress import progress
from astralview.support.threads import CORES, parallel_map
from astralview.support.types import Array

_FIRST_SEARCHED = 50_000
_FIRST_FRAME_PATIENCE, _LONGEST_FIRST_WAIT = 0.1, 0.6
"""Seconds that a new layer's first frame waits for its rows, rather than flashing an empty screen."""


class Painter:
    def __init__(self, kernels: Kernels, governor: Governor, memory: int) -> None:
        self._kernels, self._governor, self._memory = kernels, governor, memory
        self._canvases = Canvases(kernels)
        self._pager: Pager | None = None
        self._pool: tuple[int, Pool] | None = None
        self.picture: Picture | None = None
        self.raster_rows, self.raster_time = 0, kernels.stopwatch()
        """What the last addition to the picture took."""
        self.paging_seconds = self.waited_seconds = 0.0
        self.is_short = True
        """Whether the last sketch wanted rows that had not been paged in."""

    def _pool_of(self, blocks: int) -> Pool:
        """The last one if it has this size, since a brush makes a new cache in every frame."""
        if self._pool and self._pool[0] != blocks:
            self._pool[1].close()
            self._pool = None
        self._pool = self._pool or (blocks, self._kernels.pool(blocks))
        return self._pool[1]

    def _pager_for(self, layer: CloudLayer) -> Pager:
        if self._pager and self._pager.cache.layer.rows_key != layer.rows_key:
            self._forget()
        if not self._pager:
            self._pager = Pager(BlockCache(self._pool_of, layer, self._memory // (1 + 3 * layer.is_highlight)))
        elif self._pager.cache.layer is not layer:
            if not layer.is_like(self._pager.cache.layer):
                self._pager.abandon()
            self._pager.cache.restyle(layer)
        return self._pager

    def _blank(self, pager: Pager, view: View, scale: float, phase: float) -> Picture:
        if pager.cache.layer.look == "points":
            self.picture = PointsPicture(pager.cache, self._canvases, view, scale)
        else:
            is_thinned = pager.cache.layer.settings.sampling == "density"
            self.picture = (ThinnedPicture if is_thinned else StarsPicture)(
                pager.cache, self._canvases, view, scale, phase
            )
        return self.picture

    def _raise(self, picture: Picture, high: Array, beyond: Blocks | None = None) -> None:
        with self.raster_time:
            self.raster_rows = picture.raise_to(high, beyond)

    def preload(self, layer: CloudLayer) -> None:
        """Put every row on the device now, if they are in memory and fit. A store's rows are left to the pager."""
        pager = self._pager_for(layer)
        if pager.cache.holds_everything and type(layer.cloud.parts[0]) is Part and not layer.is_astral:
            pager.want(np.full(len(layer.cloud.leaves), Z_RANGE), np.ones(len(layer.cloud.leaves)))
            pager.supply()

    def sketch(self, layer: CloudLayer, view: View, scale: float, phase: float) -> Picture:
        """Start a new picture with as many rows as the budget allows."""
        is_new = not self.picture or not layer.is_like(self.picture.layer)
        pager = self._pager_for(layer)
        picture = self._blank(pager, view, scale, phase)
        deadline = time.perf_counter() + _FIRST_FRAME_PATIENCE * (is_new and not layer.is_highlight)
        start = time.perf_counter()
        if is_new and layer.is_highlight:  # a brush must show at once, so a first few rows are searched now
            share = min(1.0, _FIRST_SEARCHED / max(layer.cloud.counts @ picture.sight.is_seen, 1))
            pager.want(np.minimum(picture.goal, int(share * Z_RANGE) + 1), picture.sight.pixels)
            pager.supply()
        pager.collect()
        self.paging_seconds = time.perf_counter() - start
        while True:
            expected = pager.expected_rows()
            room = np.inf if pager.cache.holds_everything else 0.5 * pager.cache.capacity * BLOCK
            density = self._governor.density(expected * picture.goal / Z_RANGE, picture.sight.pixels, room)
            wanted = picture.thresholds(density, expected)
            if layer.settings.play and layer.steps > 1:
                ahead = np.minimum(min(density, 1e30) * picture.sight.upcoming / np.maximum(expected, 1e-9), 1)
                pager.want(
                    np.maximum(wanted, (ahead * Z_RANGE).astype(np.int64)),
                    picture.sight.pixels + picture.sight.upcoming / 4,
                )
            else:
                pager.want(wanted, picture.sight.pixels)
            if not (is_new and layer.is_highlight):  # the next move of the brush would waste the job
                pager.request()
            if (patience := deadline - time.perf_counter()) <= 0 or not pager.collect(patience):
                break
        if is_new and not pager.cache.usable.any() and not layer.is_highlight:
            pager.collect(None if layer.selector.is_plain else _LONGEST_FIRST_WAIT)
            pager.request()
        self._raise(picture, np.minimum(wanted, pager.cache.usable))
        self.is_short = not pager.is_supplied
        return picture

    def await_rows(self, patience: float) -> bool:
        """Page in what the last sketch lacked, for up to `patience` seconds. Returns whether any came."""
        assert self._pager
        deadline, came = time.perf_counter() + patience, False
        while self._pager.collect(max(0, deadline - time.perf_counter())):
            came = True
            self._pager.request()
        self.waited_seconds = time.perf_counter() - deadline + patience
        return came or not self._pager.is_working

    def refine(self, patience: float) -> bool:
        """Add a frame's worth of rows. Returns False if they are still on their way after `patience` seconds."""
        picture, pager, rows = self.picture, self._pager, self._governor.rows()
        assert picture and pager
        if not pager.is_working:
            expected, usable = pager.expected_rows(), pager.cache.usable
            if picture.is_cumulative and (np.minimum(picture.goal, usable) > picture.drawn).any():
                counts = expected * np.minimum(picture.goal, usable) / Z_RANGE
                so_far = np.minimum(counts, expected * picture.drawn / Z_RANGE).sum()
                density = density_for(so_far + rows, counts, picture.sight.pixels)
                self._raise(picture, np.minimum(picture.thresholds(density, expected), usable))
                return True
            leaves = self._unfinished(picture)
            counts, missing = picture.layer.cloud.counts[leaves], self._missing_rows(picture, leaves)
            costs = np.maximum(counts * picture.goal[leaves] / Z_RANGE / rows, missing / (4 * JOB_ROWS))
            pager.start(partial(self._finishing, picture, leaves[: first_within(costs, 1)]))
        return pager.collect(patience)

    def _unfinished(self, picture: Picture) -> Array:
        """The leaves with rows still to draw, those where they will show most first."""
        leaves = np.flatnonzero(picture.drawn < picture.goal)
        return leaves[(picture.layer.cloud.counts[leaves] / picture.sight.pixels[leaves]).argsort(kind="stable")]

    def _missing_rows(self, picture: Picture, leaves: Array) -> Array:
        gaps = picture.layer.selector.scan_limits(picture.goal[leaves]) - picture.cache.usable[leaves]
        return picture.layer.cloud.counts[leaves] * gaps.clip(0) / Z_RANGE

    def _finishing(self, picture: Picture, leaves: Array) -> Finish:
        """Read what the cache lacks of these leaves. It is drawn once and not kept."""
        high, usable = np.zeros_like(picture.goal), picture.cache.usable
        high[leaves] = picture.goal[leaves]
        lacking = np.flatnonzero(high > usable)
        beyond = load(picture.layer, lacking, usable[lacking], high[lacking]) if len(lacking) else None

        def finish() -> None:
            if picture is self.picture:
                self._raise(picture, high, beyond)

        return finish

    def complete(self, layer: CloudLayer, view: View, scale: float, phase: float = 0.0) -> Picture:
        """A new picture with every row in view. It does not depend on timing or on what was drawn before."""
        pager = self._pager_for(layer)
        picture = self._blank(pager, view, scale, phase)
        pager.collect(None)
        self.is_short = False
        if pager.cache.holds_everything:
            pager.want(picture.goal, picture.sight.pixels)
            pager.supply()
        self._raise(picture, picture.goal * (pager.cache.usable >= picture.goal))
        leaves = np.flatnonzero(picture.drawn < picture.goal)
        costs = self._missing_rows(picture, leaves) + BLOCK
        lots = np.split(leaves, np.flatnonzero(np.diff(costs.cumsum() // JOB_ROWS)) + 1) if len(leaves) else []
        with progress("Drawing", len(lots)) as advance:
            for start in range(0, len(lots), CORES):
                for finish in parallel_map(partial(self._finishing, picture), lots[start : start + CORES]):
                    finish()
                    advance(1)
        return picture

    def rows_in_view(self) -> float:
        """About how many selected rows lie in the leaves that the view touches."""
        assert self.picture and self._pager
        return float(self._pager.expected_rows() @ self.picture.sight.is_seen)

    def _forget(self) -> None:
        if self._pager:
            self._pager.close()
        self._pager = self.picture = None

    def close(self) -> None:
        self._forget()
        if self._pool:
            self._pool[1].close()
        self._canvases.close()
        self.raster_time.close()
