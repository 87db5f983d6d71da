"""What every reader provides."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from astralview.errors import AstralviewError, DataError
from astralview.support.progress import counted, progress
from astralview.support.text import cause

BATCH_ROWS = 1 << 19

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
    files: Sequence[Path] = ()

    @abstractmethod
    def batches(self) -> Iterator[pa.RecordBatch]:
        """At least one batch, all with one schema. May raise `StartOver`."""

    def read(self) -> pa.RecordBatch:
        """Every row, in memory."""
        while True:
            with contextlib.suppress(StartOver), progress(f"Reading {self.name}", self.rows) as advance:
                return joined(list(counted(self.batches(), advance)))


class MemorySource(Source):
    """A table that is already in memory."""

    def __init__(self, table: pa.RecordBatch, name: str) -> None:
        self.table, self.name, self.rows = table, name, len(table)

    def batches(self) -> Iterator[pa.RecordBatch]:
        for start in range(0, max(self.rows, 1), BATCH_ROWS):
            yield self.table.slice(start, BATCH_ROWS)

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


def normalised(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The same values under unique names, with one type for strings however they were encoded."""
    fields, columns = [], []
    for name, field, column in zip(unique_names(batch.schema.names), batch.schema, batch.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            values = column.dictionary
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
