"""Reading a store whose numbers are packed. A run is a leaf, or the rows of a part that have no position."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.columns import from_numpy, masked, to_numpy
from astralview.data.placement import Placement
from astralview.index.cloud import Cloud, Part
from astralview.index.store import layout, packing
from astralview.index.store.mapped import read_ahead
from astralview.index.store.packing import Runs
from astralview.index.zindex import DEFAULT_NAME, key_of, read_only, z_index
from astralview.support.types import Array

ID = None
"""In place of a column's name, the row id."""
Checking = Callable[[], Any]
"""Gives a context in which a ValueError means that the store is damaged."""


class PackedColumns:
    def __init__(
        self, contents: pa.Buffer, runs: pa.RecordBatch, counts: Array, schema: pa.Schema, checking: Checking
    ) -> None:
        """`counts` has the rows of each run. `schema` ends with the ids."""
        if len(runs) != len(counts):
            raise ValueError("its runs do not match its leaves")
        self._contents, self._table, self.counts, self._checking = contents, runs, counts, checking
        self._words = read_only(np.frombuffer(contents, np.uint64, contents.size // 8))
        names: list[str | None] = [*schema.names[:-1], ID]
        self._places = {name: at for at, name in enumerate(names) if packing.is_packable(schema.types[at])}
        self._kinds = dict(zip(names, schema.types, strict=True))
        self._runs = functools.cache(self._checked_runs)

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def _checked_runs(self, name: str | None, is_presence: bool = False) -> Runs | None:
        """None for the presence of a column that has every value."""
        with self._checking():
            names = layout.run_columns(self._places[name], is_presence)
            runs = Runs(*(to_numpy(self._table[each]) for each in names))
            ends = runs.start.clip(0, 1 << 60).astype(np.int64) + self.counts * runs.width // 64
            if [each.dtype.str[1:] for each in runs] != ["u8", "u1", "u8", "u8"] or runs.width.max() > 64:
                raise ValueError("its runs are of no known form")
            if ends.max() + 2 > len(self._words):
                raise ValueError("a run points outside the file")
        return None if is_presence and not runs.width.any() and runs.base.all() else runs

    def _gathered(self, runs: Runs | None, size: int, which: Array, counts: Array, ranks: Array) -> Array:
        assert runs
        out = np.empty(len(ranks), f"u{size}")
        which, counts, ranks = (np.ascontiguousarray(each, np.int64) for each in (which, counts, ranks))
        packing.gather(self._words, runs, which, counts, ranks, out)
        return out

    def ids(self, which: Array, counts: Array, ranks: Array) -> Array:
        """`ranks` holds `counts[i]` ranks in the run `which[i]`, run after run."""
        return self._gathered(self._runs(ID), self._kinds[ID].byte_width, which, counts, ranks)

    def column(self, name: str, which: Array, counts: Array, ranks: Array) -> pa.Array:
        kind = self._kinds[name]
        values = self._gathered(self._runs(name), kind.byte_width, which, counts, ranks)
        if presence := self._runs(name, True):
            return masked(values, self._gathered(presence, 1, which, counts, ranks) == 0).view(kind)
        return from_numpy(values).view(kind)

    def ranks_below(self, which: Array, limits: Array) -> Array:
        ranks, ids = np.empty(len(which), np.int64), self._runs(ID)
        assert ids
        packing.ranks_below(self._words, ids, key_of(DEFAULT_NAME), which, self.counts[which], limits, ranks)
        return ranks

    def expect(self, names: Sequence[str], which: Array, firsts: Array, lengths: Array) -> None:
        """Start reading these stretches of these runs, for the ids and the packed ones among `names`."""
        for runs in (self._runs(name) for name in (ID, *names) if name in self._places):
            assert runs
            widths, starts = runs.width[which].astype(np.int64), runs.start[which].astype(np.int64)
            addresses = self._contents.address + 8 * starts + firsts * widths // 8
            read_ahead(self._contents, addresses, (lengths * widths + 7) // 8)


class PackedPart(Part):
    """`plain` has the columns that are not packed, such as text. `runs` are this part's among all of them."""

    def __init__(
        self, columns: PackedColumns, runs: range, leaves: Array, plain: Part | None, schema: pa.Schema
    ) -> None:
        self.leaves, self._columns, self._runs, self._plain, self._schema = leaves, columns, runs, plain, schema
        self._edges = np.append(0, columns.counts[runs.start : runs.stop].cumsum())
        self.rows = int(self._edges[-1])

    def _addresses(self, places: Array) -> tuple[Array, Array, Array]:
        runs = np.searchsorted(self._edges, places, "right") - 1
        return runs + self._runs.start, np.ones(len(places), np.int64), places - self._edges[runs]

    def _stretch(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """The addresses of neighbouring rows, which need no search."""
        counts = np.diff(self._edges.clip(start, stop))
        return np.array(self._runs), counts, np.arange(start, stop) - np.repeat(self._edges[:-1], counts)

    def _table(
        self,
        names: Sequence[str],
        address: tuple[Array, Array, Array],
        plain: Callable[[Part, list[str]], pa.RecordBatch],
    ) -> pa.RecordBatch:
        others = [name for name in names if name not in self._columns]
        rest: Any = plain(self._plain, others) if others and self._plain else None
        found = [self._columns.column(name, *address) if name in self._columns else rest[name] for name in names]
        return pa.record_batch(found, schema=pa.schema(map(self._schema.field, names), self._schema.metadata))

    def take(self, names: Sequence[str], places: Array) -> pa.RecordBatch:
        return self._table(names, self._addresses(places), lambda part, others: part.take(others, places))

    def run(self, names: Sequence[str], start: int, stop: int) -> pa.RecordBatch:
        self.expect(names, np.array([start]), np.array([stop - start]))
        return self._table(names, self._stretch(start, stop), lambda part, others: part.run(others, start, stop))

    def ids_at(self, places: Array) -> Array:
        return self._columns.ids(*self._addresses(places))

    def run_ids(self, start: int, stop: int) -> Array:
        return self._columns.ids(*self._stretch(start, stop))

    def ranks_below(self, starts: Array, counts: Array, limits: Array) -> Array:
        which = np.minimum(self._addresses(starts)[0], self._runs[-1])  # the last run may be empty
        return self._columns.ranks_below(which, limits)

    def expect(self, names: Sequence[str], starts: Array, counts: Array) -> None:
        if len(starts) == 1:  # it may cross several runs
            edges = self._edges.clip(starts[0], starts[0] + counts[0])
            self._columns.expect(names, np.array(self._runs), (edges - self._edges)[:-1].clip(0), np.diff(edges))
        else:
            which, _, firsts = self._addresses(starts)
            self._columns.expect(names, np.minimum(which, self._runs[-1]), firsts, counts)
        if self._plain and (others := [name for name in names if name not in self._columns]):
            self._plain.expect(others, starts, counts)


def run_counts(leaves: Sequence[Array], rows: Sequence[int]) -> Array:
    """For parts with these leaves and numbers of rows."""
    each = [
        np.append(own["count"], total - sum(own["count"].tolist())) for own, total in zip(leaves, rows, strict=True)
    ]
    if any((counts[:-1] < 1).any() or counts[-1] < 0 or not counts.any() for counts in each):
        raise ValueError("its leaves do not match its rows")
    return np.concatenate(each).astype(np.int64)


class PackedCloud(Cloud):
    """Reads many leaves at once. A loop in Python over thousands of parts would hold up frames."""

    def __init__(
        self, name: str, placement: Placement, parts: Sequence[Part], sample: pa.RecordBatch, columns: PackedColumns
    ) -> None:
        super().__init__(name, placement, parts, sample)
        self._columns = columns
        self._run_of = np.arange(len(self.leaves)) + self._part_of  # each part has one run more than it has leaves

    def ranks_below(self, leaves: Array, limits: Array) -> Array:
        return self._columns.ranks_below(self._run_of[leaves], limits)

    def _expect(self, names: Sequence[str], leaves: Array, firsts: Array, lengths: Array) -> None:
        self._columns.expect(names, self._run_of[leaves], firsts, lengths)
        if others := [name for name in names if name not in self._columns]:
            super()._expect(others, leaves, firsts, lengths)

    def ids(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        return self._columns.ids(self._run_of[leaves], counts, ranks)

    def zindex(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        return z_index(self.ids(leaves, counts, ranks))

    def fetch(self, names: Sequence[str], leaves: Array, counts: Array, ranks: Array) -> pa.RecordBatch:
        others, runs = [name for name in names if name not in self._columns], self._run_of[leaves]
        rest = super().fetch(others, leaves, counts, ranks) if others else self.sample
        found = [
            self._columns.column(name, runs, counts, ranks) if name in self._columns else rest[name] for name in names
        ]
        return pa.record_batch(found, schema=self.sample.select(names).schema)
