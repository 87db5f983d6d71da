"""Schedules the pictures of a large starfield."""

import time
from collections import deque
from concurrent.futures import Future, wait
from typing import cast

import numpy as np

from astralview.index.cloud import Part
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import BLOCK
from astralview.render.blocks import Blocks
from astralview.render.pager import first_within, load
from astralview.render.scheduler import Scheduler
from astralview.render.shots import Shot
from astralview.render.summed.cache import SummaryCache
from astralview.render.summed.pager import JOBS_AT_ONCE, SummaryPager, lots_of
from astralview.render.summed.picture import SummedPicture
from astralview.render.summed.summary import stars_among
from astralview.scene.cloud_layer import CloudLayer
from astralview.support.types import Array

_FEWEST_ROWS = 100_000
"""A frame can draw every one of fewer stars than this."""
_MOST_WANTED = 0.2
"""Of the cache, since a leaf keeps more stars than are wanted, and cells besides."""
_ROUNDING = 1.12
"""On the stars that a leaf can afford, since they are more often rounded down to a tier than up."""
_PAGING_SHARE = 0.08
"""Of a moving frame's budget, for taking in new summaries."""
_REDRAW_SECONDS = 0.4
"""While the sums arrive for a still view. Drawing more often would take the cores from them."""


def is_summed(layer: CloudLayer) -> bool:
    """The Astral Visualiser and the reality check exist to show uniform samples, and a moving layout is too brief."""
    is_uniform = layer.is_astral or layer.settings.sample or layer.is_moving
    return layer.look == "stars" and not is_uniform and layer.rows_at_once >= _FEWEST_ROWS


class SummedScheduler(Scheduler):
    picture: SummedPicture | None
    _pager: SummaryPager | None = None
    _sketched_at = 0.0
    _reading: deque[tuple[Array, Future[Blocks]]]
    """Leaves whose every row is on its way to the picture."""

    def _pager_for(self, layer: CloudLayer) -> SummaryPager:
        if self._pager and not (layer.is_like(held := self._pager.cache.layer) and layer.is_flat == held.is_flat):
            self._forget()
        if not self._pager:
            self._pager, self._reading = SummaryPager(SummaryCache(self._pools, layer, self._memory)), deque()
        self._pager.cache.layer = layer
        return self._pager

    def preload(self, layer: CloudLayer) -> None:
        pager = self._pager_for(layer)
        if pager.cache.holds_everything and type(layer.cloud.parts[0]) is Part:
            pager.read_everything()

    def sketch(self, shot: Shot) -> None:
        layer, start = cast(CloudLayer, shot.layer), time.perf_counter()
        is_new = not self.picture or not layer.is_like(self.picture.layer)
        pager = self._pager_for(layer)
        while self._reading:
            self._reading.pop()[1].cancel()
        pager.collect(0, _PAGING_SHARE * self._governor.budget)
        self.paging_seconds = time.perf_counter() - start

        picture = self.picture = SummedPicture(pager.cache, self._canvases, shot)
        expected, pixels = pager.cache.expected_rows(), picture.sight.pixels
        room = np.inf if pager.cache.holds_everything else _MOST_WANTED * pager.cache.capacity * BLOCK
        density = self._governor.density(expected * picture.sight.is_seen, pixels, room)
        if layer.settings.play and layer.steps > 1:
            pixels = pixels + picture.sight.upcoming
        items = min(density, 1e30) * pixels
        wanted = np.where(items < expected, stars_among(layer, _ROUNDING * items), layer.cloud.counts * (pixels > 0))

        start = time.perf_counter()
        pager.want(wanted, pixels)
        pager.glance()
        if not (is_new and layer.is_highlight):  # the next move of the brush would waste the jobs
            pager.request(works_ahead=True)
        self.paging_seconds += time.perf_counter() - start
        with self.raster_time:
            self.raster_rows = picture.begin(wanted)
        self.is_short, self._sketched_at = not pager.is_supplied, time.perf_counter()

    def await_rows(self, patience: float) -> bool:
        assert self._pager
        start = time.perf_counter()
        self._pager.collect(patience, patience)
        self._pager.request(works_ahead=True)
        self.waited_seconds = time.perf_counter() - start
        return self._pager.is_supplied or start > self._sketched_at + _REDRAW_SECONDS

    def _unfinished(self, picture: SummedPicture) -> Array:
        """The leaves that are still summaries and not being read, those where more stars will show most first."""
        is_left = picture.drawn < picture.goal
        for leaves, _ in self._reading:
            is_left[leaves] = False
        leaves = np.flatnonzero(is_left)
        return leaves[(picture.layer.cloud.counts[leaves] / picture.sight.pixels[leaves]).argsort(kind="stable")]

    def refine(self, patience: float) -> bool:
        picture, pager, rows = self.picture, self._pager, self._governor.rows()
        assert picture and pager
        deadline, leaves = time.perf_counter() + patience, self._unfinished(picture)
        if len(held := leaves[pager.cache.is_whole[leaves]]):
            picture.finish(held[: first_within(2 * pager.cache.stars[held], rows)])
            return True
        layer, done = picture.layer, 0
        while done < rows:
            leaves = self._unfinished(picture)
            for lot in lots_of(leaves, 2 * layer.cloud.counts[leaves], JOBS_AT_ONCE - len(self._reading)):
                self._reading.append((lot, pager.threads.submit(load, layer, lot, 0 * lot, np.full(len(lot), Z_RANGE))))
            patience = deadline - time.perf_counter()
            if not self._reading or (done and patience < 0) or not wait([self._reading[0][1]], max(patience, 0)).done:
                break
            lot, blocks = self._reading.popleft()
            done += 1 + picture.finish(lot, blocks.result())
        return done > 0

    def prepare(self) -> bool:
        assert self._pager
        self._pager.collect(0, self._governor.budget / 4)
        self._pager.request(works_ahead=True)
        return self._pager.is_working

    def rows_in_view(self) -> float:
        assert self.picture
        return float(self.picture.cache.expected_rows() @ self.picture.sight.is_seen)

    def _forget(self) -> None:
        if self._pager:
            self._pager.close()
        self._pager = self.picture = None
