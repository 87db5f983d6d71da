"""The two kinds of simple reader: those that can go to any row, and those that can only read on."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from astralview.data import limits
from astralview.data.columns import take, unpacked
from astralview.data.read_options import AS_DECLARED, ReadOptions
from astralview.data.source import Source, StartOver, empty_batch, joined, reading, spread
from astralview.errors import DataError
from astralview.support.text import cause

_GLIMPSED_RUNS = 64


class FileSource(Source):
    form: str
    """The format's name, for errors."""

    def __init__(self, path: Path, options: ReadOptions = AS_DECLARED) -> None:
        self.name, self.files, self.path, self.options = path.name, [path], path, options
        with reading(path, self.form):
            self._open()

    @abstractmethod
    def _open(self) -> None:
        """Read the header, and set `rows`."""


class SlicedSource(FileSource):
    is_counted = True

    @abstractmethod
    def _slice(self, start: int, stop: int) -> pa.RecordBatch: ...

    def _checked_slice(self, start: int, rows: int) -> pa.RecordBatch:
        with reading(self.path, self.form):
            batch = self._slice(start, min(start + rows, self.rows))
        limits.check_columns(batch.num_columns, self.path)
        return batch

    def header(self) -> pa.Schema | None:
        return self._checked_slice(0, 1).schema

    def batches(self) -> Iterator[pa.RecordBatch]:
        step = self.batch_rows(self._checked_slice(0, 1).nbytes)
        for start in range(0, max(self.rows, 1), step):
            yield self._checked_slice(start, step)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        if self.rows <= rows:
            return self._checked_slice(0, self.rows)
        run = rows // _GLIMPSED_RUNS + 1
        return joined([self._checked_slice(int(at) * run, run) for at in spread(self.rows // run, _GLIMPSED_RUNS)])


class StreamedSource(FileSource):
    """Its batches may differ in their columns, which are merged."""

    def __init__(self, path: Path, options: ReadOptions = AS_DECLARED) -> None:
        self._merger = Merger()
        super().__init__(path, options)

    @abstractmethod
    def _stream(self) -> Iterator[pa.RecordBatch]: ...

    def batches(self) -> Iterator[pa.RecordBatch]:
        is_empty = True
        with reading(self.path, self.form):
            for batch in self._stream():
                limits.check_columns(batch.num_columns, self.path)
                yield self._merger.conformed(batch, str(self.path))
                is_empty = False
        if is_empty:
            yield empty_batch(pa.schema([(axis, pa.float64()) for axis in "xyz"]))

    def glimpse(self, rows: int) -> pa.RecordBatch:
        while True:
            with contextlib.suppress(StartOver):
                first = next(self.batches())
                return take(first, spread(len(first), rows))


def cast_to(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    if batch.schema.equals(schema, check_metadata=True):
        return batch
    batch, names = unpacked(batch), set(batch.schema.names)  # files may pack their numbers differently
    columns = [
        batch[field.name].cast(field.type) if field.name in names else pa.nulls(len(batch), field.type)
        for field in schema
    ]
    return pa.record_batch(columns, schema=schema)


class Merger:
    """Gives batches one schema. Columns match by name, and one that a batch lacks is missing in its rows."""

    def __init__(self) -> None:
        self.schema: pa.Schema | None = None

    def conformed(self, batch: pa.RecordBatch, where: str) -> pa.RecordBatch:
        """Raises `StartOver` if the schema had to grow."""
        if self.schema is None:
            self.schema = batch.schema
        if batch.schema.equals(self.schema, check_metadata=True):
            return batch
        try:
            known, own = (unpacked(empty_batch(schema)).schema for schema in (self.schema, batch.schema))
            merged = pa.unify_schemas([known, own], promote_options="permissive")
            if not merged.equals(self.schema):
                self.schema = merged
                raise StartOver
            return cast_to(batch, self.schema)
        except pa.ArrowException as error:
            raise DataError(f"{where}: its columns do not match those before: {cause(error)}") from error
