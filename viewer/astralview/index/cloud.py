"""A table together with its octree, wherever the rows are kept."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from astralview.data.columns import take
from astralview.data.placement import Coordinates, Placement
from astralview.data.source import joined
from astralview.index import zindex
from astralview.index.leaves import run_starts
from astralview.index.octree import build_octree, leaf_capacity
from astralview.kernels.interface import Kernels
from astralview.support.threads import ranges
from astralview.support.types import Array

_SAMPLE_ROWS = 1 << 17
_SAMPLE_CELLS = 1 << 22


@dataclass(frozen=True)
class Part:
    """Some whole leaves, followed by rows that have no position."""

    table: pa.RecordBatch
    leaves: Array
    ids: Array
    """Row ids, leaf by leaf."""
    order: Array | None = None
    """The table's rows leaf by leaf, unless it is stored that way."""


class Cloud:
    """Rows are addressed by leaf and rank: a row's place in its leaf's z order."""

    def __init__(self, name: str, placement: Placement, parts: Sequence[Part], sample: pa.RecordBatch) -> None:
        self.name, self.placement, self.parts = name, placement, parts
        self.sample = sample
        """A fair sample with every column, for guesses and ranges."""
        self.leaves = np.concatenate([part.leaves for part in parts])
        self.counts = self.leaves["count"].copy()
        self.rows = sum(len(part.ids) for part in parts)
        self.unplaced = self.rows - int(self.counts.sum())
        self._part_of = np.repeat(np.arange(len(parts)), [len(part.leaves) for part in parts])
        self._starts = np.concatenate([run_starts(part.leaves["count"]) for part in parts])

    def _by_part(self, leaves: Array) -> Iterator[tuple[Part, slice]]:
        parts = self._part_of[leaves]
        edges = [0, *(np.flatnonzero(np.diff(parts)) + 1), len(leaves)]
        for start, stop in itertools.pairwise(edges):
            yield self.parts[parts[start] if stop else 0], slice(start, stop)

    def _places(self, leaves: Array, counts: Array, ranks: Array) -> Iterator[tuple[Part, Array]]:
        edges = np.append(0, counts.cumsum())
        for part, run in self._by_part(leaves):
            places = np.repeat(self._starts[leaves[run]], counts[run])
            places += ranks[edges[run.start] : edges[run.stop]]
            yield part, places

    def ranks_below(self, leaves: Array, limits: Array) -> Array:
        """How many rows of each leaf have z below its int64 limit."""
        ranks, key = np.empty(len(leaves), np.int64), zindex.key_of(zindex.DEFAULT_NAME)
        for part, run in self._by_part(leaves):
            starts, counts = self._starts[leaves[run]], self.counts[leaves[run]]
            zindex.ranks_below(zindex.read_only(part.ids), key, starts, counts, limits[run], ranks[run])
        return ranks

    def ids(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        """Row ids. `ranks` holds `counts[i]` ranks of `leaves[i]`, leaf after leaf."""
        return np.concatenate([part.ids.take(places) for part, places in self._places(leaves, counts, ranks)])

    def fetch(self, names: Sequence[str], leaves: Array, counts: Array, ranks: Array) -> pa.RecordBatch:
        """These columns of the rows addressed as in `ids`."""
        return joined(
            [
                take(part.table.select(names), places if part.order is None else part.order.take(places))
                for part, places in self._places(leaves, counts, ranks)
            ]
        )


def sample_limit(rows: int, columns: int) -> int:
    """The z below which a row belongs to the cloud's sample."""
    size = min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(columns, 1))
    return min(zindex.Z_RANGE, zindex.Z_RANGE * size // max(rows, 1))


def sample_of(table: pa.RecordBatch) -> pa.RecordBatch:
    limit = sample_limit(*table.shape)
    if limit == zindex.Z_RANGE:
        return table
    pieces = (zindex.row_ids(*piece) for piece in ranges(len(table), 1 << 18))
    return take(table, np.concatenate([ids[zindex.z_index(ids) < limit] for ids in pieces]))


def index_table(
    name: str, table: pa.RecordBatch, sample: pa.RecordBatch, placement: Placement, kernels: Kernels
) -> Cloud:
    """Index a table in memory, leaving its rows where they are."""
    z = zindex.z_index(zindex.row_ids(0, len(table)))
    order, leaves = build_octree(Coordinates(table, placement), z, kernels, leaf_capacity(len(table)))
    return Cloud(name, placement, [Part(table, leaves, order, order)], sample)
