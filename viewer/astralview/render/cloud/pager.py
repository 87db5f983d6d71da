"""Keeps the block cache supplied from a background thread, most visible leaves first."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from astralview.index.zindex import ZINDEX_RANGE
from astralview.render.cloud.blocks import Blocks, pack, pack_colors
from astralview.render.cloud.cache import BlockCache
from astralview.scene.cloud_state import CloudState
from astralview.support.progress import progress
from astralview.support.threads import CORES, go_to_background, parallel_map
from astralview.support.types import Array

Finish = Callable[[], None]
"""The part of a job that touches the device, and so runs on the render thread."""

JOB_ROWS = 1 << 18
_JOB_BLOCKS = 512
_READ_SECONDS, _UPLOAD_SECONDS, _MOST_JOBS = 0.05, 0.004, 16
"""A job grows, up to this many times the least, until it takes one of these in the background or of a frame."""
_LEAST_ROWS, _FIRST_ROWS = 256, 4096
_FORGETTING = 0.98


def load(state: CloudState, leaves: Array, low: Array, high: Array) -> Blocks:
    return pack(state, state.selector.select(leaves, low, high, state.drawn_columns))


def first_within(costs: Array, total: float) -> int:
    """How many leading items fit in `total`; one at least, so that work always advances."""
    return max(1, int(np.searchsorted(costs.cumsum(), total, side="right")))


class Pager:
    """One job is out at a time, so the cache cannot change between planning a job and finishing it."""

    def __init__(self, cache: BlockCache) -> None:
        self.cache = cache
        self._counts = cache.state.cloud.counts
        self._needed = np.zeros(len(self._counts), np.int64)
        self._favour, self._pixels = np.zeros((2, len(self._counts)))
        self._is_full = False
        self._thread = ThreadPoolExecutor(1, "astralview-pager", initializer=go_to_background)
        self._job: Future[Finish] | None = None
        self.pace = 1.0
        """The size of a background job, as a multiple of the least."""

    def expected_rows(self) -> Array:
        """How many selected rows each leaf would give at a threshold of 1, going by what has been read."""
        if (state := self.cache.state).selector.is_plain:
            return self._counts.astype(float)
        share = self.cache.reached / ZINDEX_RANGE
        prior = self._counts * (state.sampled_rows / state.cloud.population)
        weight = np.minimum(4 / prior, 1) * (1 - share)
        return (self.cache.held + prior * weight) / (share + weight)

    def want(self, needed: Array, pixels: Array) -> None:
        """Ask for rows up to these thresholds. `pixels` is each leaf's area on screen."""
        self._is_full &= np.array_equal(needed, self._needed)
        self._needed, self._pixels = needed, pixels
        self._favour = np.maximum(needed, self._favour * _FORGETTING)

    @property
    def is_supplied(self) -> bool:
        return self._is_full or bool((self.cache.usable >= self._needed).all())

    @property
    def is_working(self) -> bool:
        return self._job is not None

    def start(self, job: Callable[[], Finish]) -> None:
        self._job = self._thread.submit(job)

    def collect(self, patience: float | None = 0) -> bool:
        """Finish the job that is out, if it is done within `patience` seconds."""
        if self._job is None or not (self._job.done() or (patience != 0 and wait([self._job], patience).done)):
            return False
        job, self._job = self._job, None
        job.result()()
        return True

    def abandon(self) -> None:
        self._job = None

    def request(self) -> None:
        """Start the most useful job, if there is one and none is out."""
        if self._job is None and not self.is_supplied:
            self.start(partial(self._timed, self._plan(1)[0]))

    def _timed(self, job: Callable[[], Finish]) -> Finish:
        start = time.perf_counter()
        finish = job()
        reading = time.perf_counter() - start

        def finish_and_pace() -> None:
            start = time.perf_counter()
            finish()
            load = max(reading / _READ_SECONDS, (time.perf_counter() - start) / _UPLOAD_SECONDS)
            self.pace = min(max(self.pace / min(max(load, 2 / 3), 2), 1.0), _MOST_JOBS)

        return finish_and_pace

    def supply(self) -> None:
        """Meet the demand now, on every core."""
        self.collect(None)
        with progress("Loading", int(self._missing_rows())) as advance:
            while not self.is_supplied:
                before = self._missing_rows()
                for finish in parallel_map(lambda job: job(), self._plan(CORES, at_once=True)):
                    finish()
                advance(int(before - self._missing_rows()))

    def _missing_rows(self) -> float:
        return float((self._needed - self.cache.usable).clip(0) @ (self._counts / ZINDEX_RANGE))

    def _plan(self, jobs: int, at_once: bool = False) -> list[Callable[[], Finish]]:
        cache, state = self.cache, self.cache.state
        size = jobs if at_once else self.pace
        if len(stale := cache.stale_below(self._needed, int(size * _JOB_BLOCKS))):
            return [partial(self._recolor, state, slots) for slots in np.array_split(stale, min(jobs, len(stale)))]
        leaves = np.flatnonzero(cache.reached < self._needed)
        zindex_per_row, reached = ZINDEX_RANGE / self._counts[leaves], cache.reached[leaves]
        leaves_first = (self._pixels[leaves] / (reached / zindex_per_row + _LEAST_ROWS)).argsort()[::-1]
        high = self._needed[leaves].astype(float)
        if not at_once:
            # A little more than is needed, but in steps, so that all leaves sharpen together.
            high = np.maximum(1.5 * high, np.maximum(2 * reached, _LEAST_ROWS * zindex_per_row))
            high = np.minimum(high, np.maximum(8 * reached, _FIRST_ROWS * zindex_per_row))
        high = np.ceil(high).clip(0, ZINDEX_RANGE).astype(np.int64)
        low = cache.resume_from(leaves)
        scanned = (state.selector.scan_limits(high) - low) / zindex_per_row
        kept = self.expected_rows()[leaves] * (high - low) / ZINDEX_RANGE
        costs = np.maximum(scanned / 4 + kept, JOB_ROWS / _JOB_BLOCKS / (1 + 3 * at_once))[leaves_first]
        chosen = np.sort(leaves_first[: first_within(costs, size * JOB_ROWS)])
        lots = np.array_split(chosen, min(jobs, len(chosen)))
        return [partial(self._extend, state, leaves[lot], low[lot], high[lot]) for lot in lots]

    def _recolor(self, state: CloudState, slots: Array) -> Finish:
        return partial(self.cache.recolor, slots, pack_colors(state, self.cache.rows_in(slots)))

    def _extend(self, state: CloudState, leaves: Array, low: Array, high: Array) -> Finish:
        blocks = load(state, leaves, low, high)

        def finish() -> None:
            self._is_full |= not self.cache.extend(leaves, high, blocks, self._needed, self._favour)

        return finish

    def close(self) -> None:
        self._thread.shutdown(wait=not self.cache.state.is_highlight, cancel_futures=True)
