"""Schedules the pictures that show each leaf's rows in order of z-index."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from astralview.index.cloud import Part
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import BLOCK
from astralview.render.cloud.accumulator import Canvases, SampledAccumulator
from astralview.render.cloud.blocks import Blocks
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.pager import JOB_ROWS, Finish, Pager, first_within, load
from astralview.render.cloud.scheduler import Scheduler
from astralview.render.frame import FrameState
from astralview.render.governor import density_for
from astralview.scene.cloud_state import CloudState
from astralview.support.progress import progress
from astralview.support.threads import CORES, parallel_map
from astralview.support.types import Array

_FIRST_SEARCHED = 50_000
_FIRST_FRAME_PATIENCE, _LONGEST_FIRST_WAIT = 0.1, 0.6
"""Seconds that a new layer's first frame waits for its rows, rather than flashing an empty screen."""
_FRAMES_OF_ROWS = 3
"""Frames that reuse the last take turns through the rows, so this many times one frame's are paged in."""


class PointScheduler(Scheduler):
    accumulator: SampledAccumulator | None
    new_accumulator: Callable[[BlockCache, Canvases, FrameState], SampledAccumulator]
    """The visual sets this."""
    _drafted: Array
    """The thresholds of the last draft."""
    _pager: Pager | None = None
    _prepared: SampledAccumulator | None = None

    def _pager_for(self, state: CloudState) -> Pager:
        if self._pager and self._pager.cache.state.rows_key != state.rows_key:
            self._forget()
        if not self._pager:
            self._pager = Pager(BlockCache(self._pools, state, self._memory))
        elif self._pager.cache.state is not state:
            if not state.is_like(self._pager.cache.state):
                self._pager.abandon()
            self._pager.cache.restyle(state)
        return self._pager

    def _blank(self, pager: Pager, frame: FrameState) -> SampledAccumulator:
        self.accumulator = self.new_accumulator(pager.cache, self._canvases, frame)
        return self.accumulator

    def _raise(self, accumulator: SampledAccumulator, high: Array, beyond: Blocks | None = None) -> None:
        with self.raster_time:
            self.raster_rows = accumulator.raise_to(high, beyond)

    def preload(self, state: CloudState) -> None:
        pager = self._pager_for(state)
        if pager.cache.holds_everything and type(state.cloud.parts[0]) is Part and state.loads_ahead:
            pager.want(np.full(len(state.cloud.leaves), ZINDEX_RANGE), np.ones(len(state.cloud.leaves)))
            pager.supply()

    def draft(self, frame: FrameState) -> None:
        state, earlier = frame.state, self.accumulator
        is_new = not earlier or not state.is_like(earlier.state)
        pager = self._pager_for(state)
        accumulator = self._blank(pager, frame)
        if frame.is_second_eye and not is_new:  # nothing is paged in between the eyes, so both show the same rows
            with self.raster_time:
                self.raster_rows = accumulator.begin(self._drafted)
            return
        deadline = time.perf_counter() + _FIRST_FRAME_PATIENCE * (is_new and not state.is_highlight)
        start = time.perf_counter()
        if is_new and state.is_highlight:  # a brush must show at once, so a first few rows are searched now
            share = min(1.0, _FIRST_SEARCHED / max(state.cloud.counts @ accumulator.visibility.is_seen, 1))
            pager.want(np.minimum(accumulator.goal, int(share * ZINDEX_RANGE) + 1), accumulator.visibility.pixels)
            pager.supply()
        pager.collect()
        self.paging_seconds = time.perf_counter() - start
        while True:
            expected = pager.expected_rows()
            room = np.inf if pager.cache.holds_everything else 0.5 * pager.cache.capacity * BLOCK
            counts = expected * accumulator.goal / ZINDEX_RANGE
            density = self._governor.density(counts, accumulator.visibility.pixels, room)
            wanted = accumulator.thresholds(density, expected)
            if state.settings.play and state.steps > 1:
                ahead = np.minimum(min(density, 1e30) * accumulator.visibility.upcoming / np.maximum(expected, 1e-9), 1)
                pager.want(
                    np.maximum(wanted, (ahead * ZINDEX_RANGE).astype(np.int64)),
                    accumulator.visibility.pixels + accumulator.visibility.upcoming / 4,
                )
            elif earlier and earlier.is_reusing and not is_new:
                paged = min(_FRAMES_OF_ROWS * density, density_for(room, counts, accumulator.visibility.pixels))
                pager.want(accumulator.thresholds(max(paged, density), expected), accumulator.visibility.pixels)
            else:
                pager.want(wanted, accumulator.visibility.pixels)
            if not (is_new and state.is_highlight):  # the next move of the brush would waste the job
                pager.request()
            if (patience := deadline - time.perf_counter()) <= 0 or not pager.collect(patience):
                break
        if is_new and not pager.cache.usable.any() and not state.is_highlight:
            pager.collect(None if state.selector.is_plain else _LONGEST_FIRST_WAIT)
            pager.request()
        self._drafted = high = np.minimum(wanted, pager.cache.usable)
        if not frame.view.is_eye:  # rows that were kept from the last picture would be the other eye's
            accumulator.prime(high, earlier)
        with self.raster_time:
            self.raster_rows = accumulator.begin(high)
        self.is_short = not pager.is_supplied

    def await_rows(self, patience: float) -> bool:
        assert self._pager
        deadline, came = time.perf_counter() + patience, False
        while self._pager.collect(max(0, deadline - time.perf_counter())):
            came = True
            self._pager.request()
        self.waited_seconds = time.perf_counter() - deadline + patience
        return came or not self._pager.is_working

    def refine(self, patience: float) -> bool:
        accumulator, pager, rows = self.accumulator, self._pager, self._governor.rows()
        assert accumulator and pager
        if not pager.is_working:
            expected, usable = pager.expected_rows(), pager.cache.usable
            if accumulator.is_cumulative and (np.minimum(accumulator.goal, usable) > accumulator.drawn).any():
                counts = expected * np.minimum(accumulator.goal, usable) / ZINDEX_RANGE
                so_far = np.minimum(counts, expected * accumulator.drawn / ZINDEX_RANGE).sum()
                density = density_for(so_far + rows, counts, accumulator.visibility.pixels)
                self._raise(accumulator, np.minimum(accumulator.thresholds(density, expected), usable))
                return True
            leaves = self._unfinished(accumulator)
            counts, missing = accumulator.state.cloud.counts[leaves], self._missing_rows(accumulator, leaves)
            costs = np.maximum(counts * accumulator.goal[leaves] / ZINDEX_RANGE / rows, missing / (4 * JOB_ROWS))
            pager.start(partial(self._finishing, accumulator, leaves[: first_within(costs, 1)]))
        return pager.collect(patience)

    def prepare(self) -> bool:
        """Page in the first rows of the leaves that are out of view, so that a quick turn does not find them blank."""
        assert self.accumulator and self._pager
        state, pager = self.accumulator.state, self._pager
        rows = min(self._governor.rows(), pager.cache.capacity * BLOCK / 4)
        share = min(1.0, rows / max(state.cloud.counts @ state.is_current, 1))
        if not state.loads_ahead or state.is_highlight or len(state.cloud.leaves) > pager.cache.capacity / 4:
            return False
        if self._prepared is not self.accumulator:
            self._prepared = self.accumulator
            ahead = np.ceil(share * ZINDEX_RANGE).astype(np.int64) * state.is_current
            pager.want(
                np.maximum(ahead, pager.cache.usable * self.accumulator.visibility.is_seen),
                self.accumulator.visibility.pixels + 1,
            )
        pager.collect()
        pager.request()
        return pager.is_working

    def _unfinished(self, accumulator: SampledAccumulator) -> Array:
        """The leaves with rows still to draw, those where they will show most first."""
        leaves = np.flatnonzero(accumulator.drawn < accumulator.goal)
        return leaves[
            (accumulator.state.cloud.counts[leaves] / accumulator.visibility.pixels[leaves]).argsort(kind="stable")
        ]

    def _missing_rows(self, accumulator: SampledAccumulator, leaves: Array) -> Array:
        gaps = accumulator.state.selector.scan_limits(accumulator.goal[leaves]) - accumulator.cache.usable[leaves]
        return accumulator.state.cloud.counts[leaves] * gaps.clip(0) / ZINDEX_RANGE

    def _finishing(self, accumulator: SampledAccumulator, leaves: Array) -> Finish:
        """Read what the cache lacks of these leaves. It is drawn once and not kept."""
        high, usable = np.zeros_like(accumulator.goal), accumulator.cache.usable
        high[leaves] = accumulator.goal[leaves]
        lacking = np.flatnonzero(high > usable)
        beyond = load(accumulator.state, lacking, usable[lacking], high[lacking]) if len(lacking) else None

        def finish() -> None:
            if accumulator is self.accumulator:
                self._raise(accumulator, high, beyond)

        return finish

    def complete(self, frame: FrameState) -> None:
        """A new picture with every row in view. It does not depend on timing or on what was drawn before."""
        pager = self._pager_for(frame.state)
        accumulator = self._blank(pager, frame)
        pager.collect(None)
        self.is_short = False
        if pager.cache.holds_everything:
            pager.want(accumulator.goal, accumulator.visibility.pixels)
            pager.supply()
        self._raise(accumulator, accumulator.goal * (pager.cache.usable >= accumulator.goal))
        leaves = np.flatnonzero(accumulator.drawn < accumulator.goal)
        costs = self._missing_rows(accumulator, leaves) + BLOCK
        lots = np.split(leaves, np.flatnonzero(np.diff(costs.cumsum() // JOB_ROWS)) + 1) if len(leaves) else []
        with progress("Drawing", len(lots)) as advance:
            for start in range(0, len(lots), CORES):
                for finish in parallel_map(partial(self._finishing, accumulator), lots[start : start + CORES]):
                    finish()
                    advance(1)

    def rows_in_view(self) -> float:
        assert self.accumulator and self._pager
        return float(self._pager.expected_rows() @ self.accumulator.visibility.is_seen)

    def _forget(self) -> None:
        if self._pager:
            self._pager.close()
        self._pager = self.accumulator = None
