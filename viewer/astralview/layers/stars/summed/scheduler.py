"""Schedules the pictures of a large starfield."""

import time
from collections import deque
from concurrent.futures import Future, wait

import numpy as np

from astralview.index.cloud import Part
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import BLOCK
from astralview.layers.stars.state import StarsState
from astralview.layers.stars.summed.accumulator import SummedAccumulator
from astralview.layers.stars.summed.cache import SummaryCache
from astralview.layers.stars.summed.pager import JOBS_AT_ONCE, SummaryPager, lots_of
from astralview.layers.stars.summed.summary import stars_among
from astralview.render.cloud.blocks import Blocks
from astralview.render.cloud.pager import first_within, load
from astralview.render.cloud.scheduler import Scheduler
from astralview.render.frame import FrameState
from astralview.scene.cloud_state import CloudState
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


def is_summed(state: StarsState) -> bool:
    """The Astral Visualiser and the reality check exist to show uniform samples, and a moving layout is too brief."""
    is_uniform = state.is_astral or state.settings.sample or state.is_moving
    return not is_uniform and state.rows_at_once >= _FEWEST_ROWS


class SummedScheduler(Scheduler):
    accumulator: SummedAccumulator | None
    _pager: SummaryPager | None = None
    _drafted_at = 0.0
    _drafted: Array
    """The stars that the last draft wanted of each leaf."""
    _reading: deque[tuple[Array, Future[Blocks]]]
    """Leaves whose every row is on its way to the picture."""

    def _pager_for(self, state: CloudState) -> SummaryPager:
        if self._pager and not (state.is_like(held := self._pager.cache.state) and state.is_flat == held.is_flat):
            self._forget()
        if not self._pager:
            self._pager, self._reading = SummaryPager(SummaryCache(self._pools, state, self._memory)), deque()
        self._pager.cache.state = state
        return self._pager

    def preload(self, state: CloudState) -> None:
        pager = self._pager_for(state)
        if pager.cache.holds_everything and type(state.cloud.parts[0]) is Part:
            pager.read_everything()

    def draft(self, frame: FrameState) -> None:
        state, start = frame.state, time.perf_counter()
        is_new = not self.accumulator or not state.is_like(self.accumulator.state)
        pager = self._pager_for(state)
        if frame.is_second_eye and not is_new:  # nothing is paged in between the eyes, so both show the same stars
            self.accumulator = SummedAccumulator(pager.cache, self._canvases, frame)
            with self.raster_time:
                self.raster_rows = self.accumulator.begin(self._drafted)
            return
        while self._reading:
            self._reading.pop()[1].cancel()
        pager.collect(0, _PAGING_SHARE * self._governor.budget)
        self.paging_seconds = time.perf_counter() - start

        accumulator = self.accumulator = SummedAccumulator(pager.cache, self._canvases, frame)
        expected, pixels = pager.cache.expected_rows(), accumulator.visibility.pixels
        room = np.inf if pager.cache.holds_everything else _MOST_WANTED * pager.cache.capacity * BLOCK
        density = self._governor.density(expected * accumulator.visibility.is_seen, pixels, room)
        if state.settings.play and state.steps > 1:
            pixels = pixels + accumulator.visibility.upcoming
        items = min(density, 1e30) * pixels
        wanted = np.where(items < expected, stars_among(state, _ROUNDING * items), state.cloud.counts * (pixels > 0))

        start = time.perf_counter()
        pager.want(wanted, pixels)
        pager.glance()
        self._drafted = wanted
        if not (is_new and state.is_highlight):  # the next move of the brush would waste the jobs
            pager.request(works_ahead=True)
        self.paging_seconds += time.perf_counter() - start
        with self.raster_time:
            self.raster_rows = accumulator.begin(wanted)
        self.is_short, self._drafted_at = not pager.is_supplied, time.perf_counter()

    def await_rows(self, patience: float) -> bool:
        assert self._pager
        start = time.perf_counter()
        self._pager.collect(patience, patience)
        self._pager.request(works_ahead=True)
        self.waited_seconds = time.perf_counter() - start
        return self._pager.is_supplied or start > self._drafted_at + _REDRAW_SECONDS

    def _unfinished(self, accumulator: SummedAccumulator) -> Array:
        """The leaves that are still summaries and not being read, those where more stars will show most first."""
        is_left = accumulator.drawn < accumulator.goal
        for leaves, _ in self._reading:
            is_left[leaves] = False
        leaves = np.flatnonzero(is_left)
        return leaves[
            (accumulator.state.cloud.counts[leaves] / accumulator.visibility.pixels[leaves]).argsort(kind="stable")
        ]

    def refine(self, patience: float) -> bool:
        accumulator, pager, rows = self.accumulator, self._pager, self._governor.rows()
        assert accumulator and pager
        deadline, leaves = time.perf_counter() + patience, self._unfinished(accumulator)
        if len(held := leaves[pager.cache.is_whole[leaves]]):
            accumulator.finish(held[: first_within(2 * pager.cache.stars[held], rows)])
            return True
        state, done = accumulator.state, 0
        while done < rows:
            leaves = self._unfinished(accumulator)
            for lot in lots_of(leaves, 2 * state.cloud.counts[leaves], JOBS_AT_ONCE - len(self._reading)):
                self._reading.append(
                    (lot, pager.threads.submit(load, state, lot, 0 * lot, np.full(len(lot), ZINDEX_RANGE)))
                )
            patience = deadline - time.perf_counter()
            if not self._reading or (done and patience < 0) or not wait([self._reading[0][1]], max(patience, 0)).done:
                break
            lot, blocks = self._reading.popleft()
            done += 1 + accumulator.finish(lot, blocks.result())
        return done > 0

    def prepare(self) -> bool:
        assert self._pager
        self._pager.collect(0, self._governor.budget / 4)
        self._pager.request(works_ahead=True)
        return self._pager.is_working

    def rows_in_view(self) -> float:
        assert self.accumulator
        return float(self.accumulator.cache.expected_rows() @ self.accumulator.visibility.is_seen)

    def _forget(self) -> None:
        if self._pager:
            self._pager.close()
        self._pager = self.accumulator = None
