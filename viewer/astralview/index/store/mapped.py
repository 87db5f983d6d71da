"""Columns that a store holds as plain Arrow arrays: text in any format, and everything in formats 1 and 2."""

import ctypes
import functools
import mmap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.columns import from_numpy, take, to_numpy
from astralview.data.placement import Placement
from astralview.index.cloud import Cloud, Part
from astralview.index.zindex import DEFAULT_NAME, key_of, ranks_below, read_only, z_index
from astralview.support.jit import jit
from astralview.support.types import Array

_READ_AHEAD = 1 << 17
"""Linux honours only so much of each request to read ahead."""
_PAGE = mmap.PAGESIZE


@jit
def _advise(madvise: Callable[[int, int, int], int], advice: int, firsts: Array, stops: Array) -> None:
    for at in range(len(firsts)):
        for start in range(firsts[at] & -_PAGE, stops[at], _READ_AHEAD):
            madvise(start, min(_READ_AHEAD, stops[at] - start), advice)


@functools.cache
def _madvise() -> Any:
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int64, ctypes.c_int64, ctypes.c_int)
    return prototype(("madvise", ctypes.CDLL(None)))


def read_ahead(contents: pa.Buffer, addresses: Any, lengths: Any) -> None:
    """Ask the system for many stretches of a mapped file at once, rather than waiting for each page in turn."""
    if hasattr(mmap, "MADV_WILLNEED"):
        addresses = np.asarray(addresses, np.int64)
        stops = np.minimum(addresses + lengths, contents.address + contents.size) * (addresses >= contents.address)
        _advise(_madvise(), mmap.MADV_WILLNEED, addresses, stops)


class MappedPart(Part):
    """The table is in leaf order, so a row's place is its row number."""

    def __init__(
        self, table: pa.RecordBatch, leaves: Array, ids: Array, contents: pa.Buffer, checking: Callable[[], Any]
    ) -> None:
        """`checking` gives a context in which a ValueError means that the store is damaged."""
        super().__init__(table, leaves, ids)
        self.rows, self._contents, self._checking = len(table), contents, checking

    def run_ids(self, start: int, stop: int) -> Array:
        return self.ids[start:stop]

    @functools.cached_property
    def _validated(self) -> set[str]:
        return {field.name for field in self.table.schema if pa.types.is_primitive(field.type)}

    def take(self, names: Sequence[str], places: Array) -> pa.RecordBatch:
        """A damaged offset would make Arrow read outside the file, so those in use are checked first."""
        table = self.table.select(names)
        if self._validated.issuperset(names):
            return take(table, places)
        with self._checking():
            for name in set(names) - self._validated:
                if pa.types.is_large_string((column := table[name]).type):
                    offsets = np.frombuffer(column.buffers()[1], np.int64, len(column) + 1)
                    starts, stops = offsets[places], offsets[places + 1]
                    if ((starts < 0) | (starts > stops) | (stops > column.buffers()[2].size)).any():
                        raise ValueError(f"column {name!r} points outside itself")
                else:
                    column.validate(full=True)
                    self._validated.add(name)
            taken = take(table, places)
            taken.validate(full=True)
        return taken

    def run(self, names: Sequence[str], start: int, stop: int) -> pa.RecordBatch:
        self.expect(names, np.array([start]), np.array([stop - start]))
        return (
            super().run(names, start, stop)
            if self._validated.issuperset(names)
            else self.take(names, np.arange(start, stop))
        )

    def expect(self, names: Sequence[str], starts: Array, counts: Array) -> None:
        arrays = [self.ids] if len(self.ids) else []
        for column in map(self.table.column, names):
            if pa.types.is_large_string(column.type):
                arrays.append(np.frombuffer(column.buffers()[1], np.int64))
            elif pa.types.is_primitive(column.type) and column.type.bit_width >= 8:
                arrays.append(to_numpy(column))
        for array in arrays:
            read_ahead(self._contents, array.ctypes.data + starts * array.itemsize, counts * array.itemsize)


class MappedCloud(Cloud):
    """The whole file is seen as one array of a column's type, in which each leaf has its place."""

    def __init__(
        self, name: str, placement: Placement, parts: Sequence[Part], sample: pa.RecordBatch, contents: pa.Buffer
    ) -> None:
        super().__init__(name, placement, parts, sample)
        self._contents = contents
        self._columns: dict[str, tuple[Array, Array] | None] = {}
        if (ids := self._located([part.ids for part in parts])) is None:
            raise ValueError("its row ids are out of place")
        self._ids = ids

    def _located(self, arrays: list[Array]) -> tuple[Array, Array] | None:
        """The file as an array, and where each leaf starts in it."""
        kind, offsets = arrays[0].dtype, np.array([array.ctypes.data for array in arrays]) - self._contents.address
        if (
            any(array.dtype != kind for array in arrays)
            or (offsets % kind.itemsize).any()
            or not 0 <= offsets.min() <= offsets.max() < self._contents.size
        ):
            return None
        whole = np.frombuffer(self._contents, kind, self._contents.size // kind.itemsize)
        return read_only(whole), (offsets // kind.itemsize)[self._part_of] + self._starts

    def _column(self, name: str) -> tuple[Array, Array] | None:
        """None unless it is plain numbers with none missing."""
        if name not in self._columns:
            kind, pieces = self.sample.field(name).type, [part.table[name] for part in self.parts]
            is_plain = (
                pa.types.is_primitive(kind)
                and kind.bit_width in (8, 16, 32, 64)
                and not any(piece.null_count for piece in pieces)
            )
            self._columns[name] = self._located([to_numpy(piece) for piece in pieces]) if is_plain else None
        return self._columns[name]

    def ranks_below(self, leaves: Array, limits: Array) -> Array:
        (ids, starts), ranks = self._ids, np.empty(len(leaves), np.int64)
        ranks_below(ids, key_of(DEFAULT_NAME), starts[leaves], self.counts[leaves], limits, ranks)
        return ranks

    def _expect(self, names: Sequence[str], leaves: Array, firsts: Array, lengths: Array) -> None:
        for whole, starts in filter(None, (self._ids, *map(self._column, names))):
            read_ahead(
                self._contents,
                self._contents.address + (starts[leaves] + firsts) * whole.itemsize,
                lengths * whole.itemsize,
            )
        if others := [name for name in names if not self._column(name)]:
            super()._expect(others, leaves, firsts, lengths)

    def ids(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        ids, starts = self._ids
        return ids.take(np.repeat(starts[leaves], counts) + ranks)

    def zindex(self, leaves: Array, counts: Array, ranks: Array) -> Array:
        return z_index(self.ids(leaves, counts, ranks))

    def fetch(self, names: Sequence[str], leaves: Array, counts: Array, ranks: Array) -> pa.RecordBatch:
        others = [name for name in names if not self._column(name)]
        rest, found = super().fetch(others, leaves, counts, ranks) if others else self.sample, []
        for name in names:
            if located := self._column(name):
                values = located[0].take(np.repeat(located[1][leaves], counts) + ranks)
                found.append(from_numpy(values).view(self.sample.field(name).type))
            else:
                found.append(rest[name])
        return pa.record_batch(found, schema=self.sample.select(names).schema)
