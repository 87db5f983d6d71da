"""Keeps the summary cache supplied: a small sample of every leaf at once, then larger ones, then every row."""

import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import BLOCK
from astralview.layers.stars.summed.cache import SummaryCache
from astralview.layers.stars.summed.summary import FIRST_STARS, Summaries, summarise, tier_size
from astralview.render.cloud.pager import first_within
from astralview.render.governor import density_for
from astralview.support.progress import progress
from astralview.support.threads import CORES, go_to_background, parallel_map, streamed_map
from astralview.support.types import Array

JOB_ROWS, JOBS_AT_ONCE = 1 << 19, 4 * CORES
_LEAF_COST = 1000
"""Rows that take as long to read as it takes to start on a leaf."""
_FIRST_ROWS, _FEWEST_OF_A_LEAF = 200_000, 24
_LARGEST_AREA = 1e6
"""Pixels. A leaf round the eye has far more, nearly all off the screen."""
_GROWTH, _LARGEST_SAMPLE = 24, 0.2
"""Each sample of a leaf is this many times the last, until it would be more than this share of the leaf."""
_FAIR_SHARE = 0.5
"""Of the cache, for stars that are shared evenly between the leaves before any view wants them."""
_HEADROOM, _ENOUGH = 2, 0.6
"""Times the stars that are wanted: the least that a leaf keeps when read, and the least that it may be left with."""


class _Job(NamedTuple):
    leaves: Array
    result: Future[Summaries]


def lots_of(leaves: Array, costs: Array, most: int) -> list[Array]:
    """The first of these leaves as at most `most` jobs, each in ascending order."""
    count = first_within(costs, most * JOB_ROWS) if len(leaves) else 0
    cuts = np.flatnonzero(np.diff(costs[:count].cumsum() // JOB_ROWS)) + 1
    return [np.sort(lot) for lot in np.split(leaves[:count], cuts)[:most] if len(lot)]


class SummaryPager:
    def __init__(self, cache: SummaryCache) -> None:
        self.cache, self._counts = cache, cache.state.cloud.counts
        self.threads = ThreadPoolExecutor(CORES, "astralview-sums", initializer=go_to_background)
        self._jobs: deque[_Job] = deque()
        self._wanted, self._pixels = np.zeros((2, len(self._counts)))
        self._is_out, self._is_refused, self._was_summed = np.zeros((3, len(self._counts)), bool)
        room = _FAIR_SHARE * cache.capacity * BLOCK
        fair = density_for(room, cache.expected_rows(), np.ones(len(self._counts)))
        self._fair_stars = np.inf if cache.holds_everything else max(fair / 1.5, FIRST_STARS)

    def want(self, stars: Array, pixels: Array) -> None:
        """Ask for every row's light, and so many stars, of the leaves that have any `pixels` on screen."""
        self._is_refused &= np.array_equal(stars, self._wanted)
        self._wanted, self._pixels = stars, pixels

    def _is_lacking(self) -> Array:
        cache = self.cache
        is_poor = (cache.reached < ZINDEX_RANGE) | (cache.stars < np.minimum(_ENOUGH * self._wanted, cache.rows))
        return np.asarray(is_poor & (self._pixels > 0) & ~self._is_refused)

    @property
    def is_supplied(self) -> bool:
        return not self._is_lacking().any()

    def _summarise(self, leaves: Array, shares: Array) -> Summaries:
        high = np.ceil(shares[leaves].clip(0, 1) * ZINDEX_RANGE).astype(np.int64)
        stars = tier_size(np.maximum(_HEADROOM * self._wanted[leaves], self._fair_stars))
        return summarise(self.cache.state, leaves, high, stars)

    def _store(self, summaries: Summaries) -> None:
        is_wanted = (self._pixels[summaries.leaves] > 0).any()
        self._is_refused[self.cache.store(summaries, self._wanted if is_wanted else None)] = True
        self._was_summed[summaries.leaves] |= summaries.reached == ZINDEX_RANGE

    def _first_shares(self) -> Array:
        """Half of the rows go by each leaf's size on screen, or a large, sparse one would be a few blots."""
        half = _FIRST_ROWS / (8 if self.cache.state.is_highlight else 2)
        areas = np.minimum(self._pixels, _LARGEST_AREA)
        by_area = np.maximum(half * areas / max(areas.sum(), 1), _FEWEST_OF_A_LEAF) / self._counts
        return np.maximum(half / max(self._counts @ self.cache.state.is_current, 1), by_area)

    def glance(self) -> None:
        """If much of the view has nothing to show, read a small sample of this time step's leaves now."""
        is_blank = (self.cache.reached == 0) & ~self._is_refused
        if self._pixels @ is_blank > self._pixels.sum() / 4:
            leaves = np.flatnonzero(is_blank & self.cache.state.is_current)
            leaves = leaves[(-self._pixels[leaves]).argsort(kind="stable")][: self.cache.capacity]
            lots = [np.sort(lot) for lot in np.array_split(leaves, CORES) if len(lot)]
            for summaries in parallel_map(partial(self._summarise, shares=self._first_shares()), lots):
                self._store(summaries)

    def read_everything(self) -> None:
        """Now, on every core."""
        leaves = np.flatnonzero(self.cache.reached < ZINDEX_RANGE)
        lots, work = lots_of(leaves, self._counts[leaves], 1 << 20), partial(self._summarise, shares=self._counts)
        with progress("Loading", len(lots)) as advance:
            for summaries in streamed_map(work, lots, CORES + 1):
                self._store(summaries)
                advance(1)

    def request(self, works_ahead: bool = False) -> None:
        """Start the most useful jobs. Working ahead adds the leaves that no view has wanted yet."""
        if len(self._jobs) > JOBS_AT_ONCE // 2:
            return
        leaves = np.flatnonzero(self._is_lacking() & ~self._is_out)
        read = self.cache.reached / ZINDEX_RANGE
        shares = np.where(read > 0, _GROWTH * read, self._first_shares())
        shares[shares > _LARGEST_SAMPLE] = 1
        if works_ahead and not len(leaves):
            leaves, shares[:] = np.flatnonzero(~(self._was_summed | self._is_out | self._is_refused)), 1
        # The coarsest first, so that all sharpen together. Among equals, those with the most pixels for their rows.
        rounds = np.round(np.log2(read[leaves].clip(2.0**-40)) / 4)
        leaves = leaves[np.lexsort((self._counts[leaves] / self._pixels[leaves].clip(1e-9), rounds))]
        costs = self._counts[leaves] * shares[leaves] + _LEAF_COST
        for lot in lots_of(leaves, costs, JOBS_AT_ONCE - len(self._jobs)):
            self._is_out[lot] = True
            self._jobs.append(_Job(lot, self.threads.submit(self._summarise, lot, shares)))

    @property
    def is_working(self) -> bool:
        return bool(self._jobs)

    def collect(self, patience: float, longest: float) -> None:
        """Store the jobs that are done within `patience` seconds, for about `longest` at most."""
        start = time.perf_counter()
        while self._jobs and (spent := time.perf_counter() - start) <= longest:
            if not wait([self._jobs[0].result], max(patience - spent, 0)).done:
                break
            job = self._jobs.popleft()
            self._is_out[job.leaves] = False
            self._store(job.result.result())

    def close(self) -> None:
        self.threads.shutdown(wait=False, cancel_futures=True)
