"""The packed columns of a store at a URL. Whatever is about to be read is fetched first."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from astralview.data.remote.mirror import Mirror
from astralview.index.leaves import run_starts
from astralview.index.store import packing
from astralview.index.store.packed import ID, PackedColumns
from astralview.index.store.packing import Runs
from astralview.index.zindex import DEFAULT_NAME, ZINDEX_RANGE, key_of
from astralview.support.types import Array


def _stretches(runs: Runs, which: Array, firsts: Array, stops: Array) -> Array:
    """(2, runs) bytes that hold these ranks."""
    widths, starts = runs.width[which].astype(np.int64), 8 * runs.start[which].astype(np.int64)
    found = np.array([starts + firsts * widths // 64 * 8, starts + (stops * widths + 63) // 64 * 8])
    return np.asarray(found[:, (stops > firsts) & (widths > 0)])


class RemoteColumns(PackedColumns):
    def __init__(self, mirror: Mirror, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._mirror = mirror

    def _gathered(self, runs: Runs | None, size: int, which: Array, counts: Array, ranks: Array) -> Array:
        assert runs
        if len(ranks):
            starts = run_starts(counts)[counts > 0]
            firsts, lasts = (extreme.reduceat(ranks, starts) for extreme in (np.minimum, np.maximum))
            self._mirror.need(*_stretches(runs, which[counts > 0], firsts, lasts + 1))
        return super()._gathered(runs, size, which, counts, ranks)

    def ranks_below(self, which: Array, limits: Array) -> Array:
        """The search is kept to the ids that have been fetched, and goes further if the answer is not among them."""
        ids, counts, within = self._runs(ID), self.counts[which], limits % ZINDEX_RANGE
        assert ids
        expected, ranks = counts * (within / ZINDEX_RANGE), np.empty(len(which), np.int64)
        searched = np.minimum(counts, expected + 3 * expected**0.5 + 9).astype(np.int64) * (within > 0)
        while True:
            self._mirror.need(*_stretches(ids, which, 0 * searched, searched))
            packing.ranks_below(self._words, ids, key_of(DEFAULT_NAME), which, searched, within, ranks)
            is_beyond = (ranks == searched) & (searched < counts) & (within > 0)
            if not is_beyond.any():
                return np.asarray(ranks + limits // ZINDEX_RANGE * counts)
            searched = np.where(is_beyond, np.minimum(counts, 2 * searched), searched)

    def expect(self, names: Sequence[str], which: Array, firsts: Array, lengths: Array) -> None:
        """All columns at once, which saves a wait for each."""
        known = [name for name in (ID, *names) if name in self._places]
        every = [self._runs(name, is_presence) for name in known for is_presence in (False, True)]
        self._mirror.need(*np.hstack([_stretches(runs, which, firsts, firsts + lengths) for runs in every if runs]))
