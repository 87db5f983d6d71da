"""A table together with its octree, wherever the rows are kept."""

import bisect
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from astralview.data.columns import take
from astralview.data.placement import Coordinates, Placement
from astralview.data.source import joined, row_ids
from astralview.index.leaves import run_starts
from astralview.index.octree import build_octree, leaf_capacity
from astralview.index.zindex import DEFAULT_NAME, ZINDEX_RANGE, key_of, ranks_below, read_only, z_index
from astralview.kernels.interface import Kernels
from astralview.support.threads import ranges
from astralview.support.types import Array

_SAMPLE_ROWS = 1 << 17
_SAMPLE_CELLS = 1 << 22


class Part:
    """Some whole leaves, followed by rows that have no position. A row's place is its number in that order.

    `ids` has the row id at each place. Here the table stays in its own order, so they are its row numbers.
    """

    def __init__(self, table: pa.RecordBatch, leaves: Array, ids: Array) -> None:
        self.table, self.leaves, self.ids = table, leaves, read_only(ids)
        self.rows = len(ids)

    def ids_at(self, places: Array) -> Array:
        return self.ids.take(places)

    def run_ids(self, start: int, stop: int) -> Array:
        """Those of the rows that `run` gives."""
        return row_ids(start, stop)

    def take(self, names: Sequence[str], places: Array) -> pa.RecordBatch:
        return take(self.table.select(names), self.ids.take(places))

    def run(self, names: Sequence[str], start: int, stop: int) -> pa.RecordBatch:
        """Rows of the table in its own order."""
        return self.table.select(names)[start:stop]

    def zindex(self, places: Array) -> Array:
        return z_index(self.ids_at(places))

    def ranks_below(self, starts: Array, counts: Array, limits: Array) -> Array:
        """How many rows of each run have a z-index below its limit. A limit past the range goes round again."""
        ranks = np.empty(len(starts), np.int64)
        ranks_below(self.ids, key_of(DEFAULT_NAME), starts, counts, limits, ranks)
        return ranks

    def expect(self, names: Sequence[str], starts: Array, counts: Array) -> None:
        """Say that these runs of these columns, and their ids, are about to be read."""


class Cloud:
    """Rows are addressed by leaf and rank: a row's place in its leaf's z-index order."""

    def __init__(self, name: str, placement: Placement, parts: Sequence[Part], sample: pa.RecordBatch) -> None:
        self.name, self.placement, self.parts = name, placement, parts
        self.sample = sample
        """A fair sample with every column, for guesses and ranges."""
        self.leaves = np.concatenate([part.leaves for part in parts])
        self.counts = self.leaves["count"].copy()
        self.rows = sum(part.rows for part in parts)
        self.unplaced = self.rows - int(self.counts.sum())
        self.population = float(self.counts.sum())
        """How many rows the whole range of z-index stands for."""
        self.origins: Sequence[tuple[str, int]] = ()
        """Each source file and its number of rows."""
        self.caveat = ""
        """If these are not all of the data's rows, what they are. Row ids then mean nothing to the user."""
        self.statistics: Callable[[], pa.RecordBatch] | None = None
        """Reads a store's bins; see `weighted`."""
        self._part_of = np.repeat(np.arange(len(parts)), [len(part.leaves) for part in parts])
        self._starts = np.concatenate([run_starts(part.leaves["count"]) for part in parts])

    def _by_part(self, leaves: Array) -> Iterator[tuple[Part, slice]]:
        parts = self._part_of[leaves]
        edges = [0, *(np.flatnonzero(np.diff(parts)) + 1), len(leaves)]
        for start, stop in itertools.pairwise(edges):
            yield self.parts[parts[start] if stop else 0], slice(start, stop)

    def _places(self, leaves: Array, counts: Array, ranks: Array) -> Iterator[tuple[Part, Array]]:
        edges, places = np.append(0, counts.cumsum()), np.repeat(self._starts[leaves], counts)
        places += ranks
        for part, run in self._by_part(leaves):
            yield part, places[edges[run.start] : edges[run.stop]]

    def ranks_below(self, leaves: Array, limits: Array) -> Array:
        """How many rows of each leaf have z-index below its int64 limit."""
        starts, counts = self._starts[leaves], self.counts[leaves]
        return np.concatenate(
            [part.ranks_below(starts[run], counts[run], limits[run]) for part, run in self._by_part(leaves)]
        )

    def expect(self, names: Sequence[str], leaves: Array, low: Array, high: Array) -> None:
        """Start reading ahead the rows of `leaves` from about z-index = `low` to `high`."""
        counts = self.counts[leaves]
        first, stop = (counts * (zindex / ZINDEX_RANGE) for zindex in (low, high))
        first, stop = (first - 3 * first**0.5).clip(0).astype(np.int64), np.minimum(stop + 3 * stop**0.5 + 9, counts)
        self._expect(names, leaves, first, (stop.astype(np.int64) - first).clip(0))

    def _expect(self, names: Sequence[str], leaves: Array, firsts: Array, lengths: Array) -> None:
        for part, run in self._by_part(leaves):
            part.expect(names, self._starts[leaves[run]] + firsts[run], lengths[run])

    def zindex(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        """`ranks` holds `counts[i]` ranks of `leaves[i]`, leaf after leaf."""
        return np.concatenate([part.zindex(places) for part, places in self._places(leaves, counts, ranks)])

    def ids(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        return np.concatenate([part.ids_at(places) for part, places in self._places(leaves, counts, ranks)])

    def fetch(self, names: Sequence[str], leaves: Array, counts: Array, ranks: Array) -> pa.RecordBatch:
        """These columns of the rows addressed as in `zindex`."""
        return joined([part.take(names, places) for part, places in self._places(leaves, counts, ranks)])

    def origin(self, leaf: int, rank: int) -> str:
        """A row's number from 0, and its file if there are several."""
        row = int(self.parts[self._part_of[leaf]].ids_at(self._starts[[leaf]] + rank)[0])
        if len(self.origins) < 2:
            return str(row)
        ends = list(itertools.accumulate(rows for _, rows in self.origins))
        at = min(bisect.bisect_right(ends, row), len(ends) - 1)
        file, rows = self.origins[at]
        return f"{row - ends[at] + rows} of {PurePath(file).name}"


def sample_limit(rows: int, columns: int) -> int:
    """The z-index below which a row belongs to the cloud's sample."""
    size = min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(columns, 1))
    return min(ZINDEX_RANGE, ZINDEX_RANGE * size // max(rows, 1))


def sample_of(table: pa.RecordBatch) -> pa.RecordBatch:
    limit = sample_limit(*table.shape)
    if limit == ZINDEX_RANGE:
        return table
    pieces = (row_ids(*piece) for piece in ranges(len(table), 1 << 18))
    return take(table, np.concatenate([ids[z_index(ids) < limit] for ids in pieces]))


def index_table(
    name: str, table: pa.RecordBatch, sample: pa.RecordBatch, placement: Placement, kernels: Kernels
) -> Cloud:
    """Index a table in memory, leaving its rows where they are."""
    zindex = z_index(row_ids(0, len(table)))
    rows, steps = Coordinates(table, placement), placement.steps_of(table)
    order, leaves = build_octree(rows, zindex, kernels, leaf_capacity(len(table)), steps)
    return Cloud(name, placement, [Part(table, leaves, order)], sample)
