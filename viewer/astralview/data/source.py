"""What every reader provides."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from astralview.data.columns import take
from astralview.data.read_options import AS_DECLARED
from astralview.data.shapes import Faces, Paths
from astralview.errors import AstralviewError, DataError
from astralview.support.progress import counted, progress
from astralview.support.text import cause
from astralview.support.types import Array

SCAN = b"astralview.scan"
"""Schema metadata key: the rows are measured points on surfaces."""


class StartOver(Exception):
    """A late value changed a column's type. The batches so far are void; ask for them again."""


class Source(ABC):
    """Rows in a fixed order. A row's id is its place in that order."""

    name: str
    """What messages and titles call the data."""
    rows: int
    """How many rows there are. For text it is an estimate."""
    is_counted = False
    """Whether `rows` is exact, and a glimpse has the final schema."""
    files: Sequence[Path] = ()
    batch_bytes = 24 << 20
    """About how large a batch is."""
    options = AS_DECLARED
    """What it was opened with."""
    has_sheets = False
    has_octree = has_loose_columns = False
    """Whether it can be read by the nodes of an octree, or one column at a time."""
    has_faces = has_paths = False
    """Whether the rows are the vertices of a mesh, or of lines and polygons."""

    def faces(self) -> Faces:
        """Only if it `has_faces`, and once its rows have been read."""
        raise NotImplementedError

    def paths(self) -> Paths:
        """Only if it `has_paths`."""
        raise NotImplementedError

    def header(self) -> pa.Schema | None:
        """Its columns and what is declared of them, if that is known without reading the rows."""
        return None

    @abstractmethod
    def batches(self) -> Iterator[pa.RecordBatch]:
        """At least one batch, all with one schema. May raise `StartOver`."""

    @abstractmethod
    def glimpse(self, rows: int) -> pa.RecordBatch:
        """About this many rows from many places, quickly. The same file gives the same ones."""

    def identified(self) -> Iterator[tuple[pa.RecordBatch, Array]]:
        """Batches with their row ids, in any order. May raise `StartOver`."""
        start = 0
        for batch in self.batches():
            yield batch, row_ids(start, start := start + len(batch))

    def origins(self, rows: int) -> list[tuple[str, int]]:
        """Each file and how many rows came from it, once all `rows` have been read."""
        return [(str(file.absolute()), rows) for file in self.files]

    def batch_rows(self, row_bytes: float) -> int:
        return max(256, min(1 << 20, int(self.batch_bytes / max(row_bytes, 1))))

    def read(self) -> pa.RecordBatch:
        """Every row, in memory."""
        while True:
            with contextlib.suppress(StartOver), progress(f"Reading {self.name}", self.rows) as advance:
                return joined(list(counted(self.batches(), advance)))


class Dimension(NamedTuple):
    """`labels` are for values that a person could not read, such as hours since year 0."""

    field: pa.Field
    values: pa.Array
    labels: Sequence[str] | None = None


class GridSource(Source):
    """Rows that are the cells of an array, the last dimension running fastest."""

    dimensions: list[Dimension]
    names: list[str]
    """The dimensions, then the variables."""
    crs: str | None = None
    """The WKT of the projection that x and y are in, if it is known."""
    is_cube = False
    """Whether its format is one for volumes."""
    affine: Array | None = None
    """(3, 4) from the indices i, j and k to x, y and z, if the cells do not run along those axes."""

    @abstractmethod
    def block(self, window: Sequence[slice], names: Sequence[str]) -> pa.RecordBatch:
        """These columns of the cells in `window`, which has a slice for each dimension."""

    def header(self) -> pa.Schema | None:
        return self.block([slice(0, 1)] * len(self.dimensions), self.names).schema

    def dimensions_of(self, name: str) -> list[int]:
        """The places of those that a variable runs along."""
        return list(range(len(self.dimensions)))


def row_ids(start: int, stop: int) -> Array:
    return np.arange(start, stop, dtype=np.uint32 if stop <= 1 << 32 else np.uint64)


def spread(count: int, places: int) -> Array:
    """At most `places` numbers below `count`: one from each of equal stretches, at no regular step."""
    if count <= places:
        return np.arange(count)
    edges = np.linspace(0, count, places + 1).astype(np.int64)
    return edges[:-1] + (np.diff(edges) * (np.arange(places) ** 2 * 0.6180339887 % 1)).astype(np.int64)


class MemorySource(Source):
    """A table that is already in memory."""

    def __init__(self, table: pa.RecordBatch, name: str, origins: Sequence[tuple[str, int]] = ()) -> None:
        self.table, self.name, self.rows, self._origins = table, name, len(table), list(origins)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return take(self.table, spread(self.rows, rows))

    def header(self) -> pa.Schema:
        return self.table.schema

    def origins(self, rows: int) -> list[tuple[str, int]]:
        return self._origins

    def batches(self) -> Iterator[pa.RecordBatch]:
        step = self.batch_rows(self.table.nbytes / max(self.rows, 1))
        for start in range(0, max(self.rows, 1), step):
            yield self.table.slice(start, step)

    def read(self) -> pa.RecordBatch:
        return self.table


def joined(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    """One batch from many. Empties the list, so that only one column is ever held twice."""
    if len(batches) == 1:
        return batches.pop()
    schema = batches[0].schema
    pieces = [[batch.column(at) for batch in batches] for at in range(len(schema))]
    batches.clear()
    return pa.record_batch([pa.concat_arrays(pieces.pop(0)) for _ in schema], schema=schema)


def unique_names(names: Sequence[str]) -> list[str]:
    """Names that are not empty and that differ even to SQL, which ignores case."""
    taken: set[str] = set()
    result = []
    for at, given in enumerate(names, 1):
        name = stem = given.strip() or f"column_{at}"
        copy = 1
        while name.lower() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(name.lower())
        result.append(name)
    return result


def _interval_labels(intervals: pa.Array) -> pa.Array:
    """pandas's intervals as it prints them, such as (0, 2]."""
    closed = intervals.type.closed
    brackets = "[" if closed in ("left", "both") else "(", "]" if closed in ("right", "both") else ")"
    ends = [each and f"{each['left']}, {each['right']}".join(brackets) for each in intervals.storage.to_pylist()]
    return pa.array(ends, pa.large_string())


def _without_intervals(column: pa.Array) -> pa.Array:
    return _interval_labels(column) if getattr(column.type, "extension_name", "") == "pandas.interval" else column


def normalised(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The same values under unique names, with one type for strings however they were encoded."""
    fields, columns = [], []
    for name, field, column in zip(unique_names(batch.schema.names), batch.schema, batch.columns, strict=True):
        column = _without_intervals(column)
        if pa.types.is_dictionary(column.type):
            values = _without_intervals(column.dictionary)
            column = (values.cast(pa.large_string()) if pa.types.is_string_view(values.type) else values).take(
                column.indices
            )
        if pa.types.is_string(column.type) or pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        elif pa.types.is_binary_view(column.type):
            column = column.cast(pa.large_binary())
        elif pa.types.is_null(column.type):
            column = column.cast(pa.float64())
        fields.append(pa.field(name, column.type, metadata=field.metadata))
        columns.append(column)
    return pa.record_batch(columns, schema=pa.schema(fields))


def empty_batch(schema: pa.Schema) -> pa.RecordBatch:
    return pa.record_batch([pa.nulls(0, field.type) for field in schema], schema=schema)


@contextlib.contextmanager
def reading(path: Path, form: str) -> Iterator[None]:
    """Turn whatever a format's library raises into a `DataError` that names the file."""
    try:
        yield
    except (AstralviewError, StartOver):
        raise
    except Exception as error:
        raise DataError(f"{path}: cannot be read as {form}: {cause(error)}") from error
