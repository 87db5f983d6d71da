"""Parquet files, through pyarrow."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from astralview.data import limits
from astralview.data.columns import take
from astralview.data.geometry import unpacker
from astralview.data.read_options import ReadOptions
from astralview.data.remote import mirror
from astralview.data.source import Source, empty_batch, joined, reading, spread
from astralview.support.threads import parallel_map

_GLIMPSED_CHUNKS = 400
"""Column chunks that a glimpse opens. Each costs a dictionary page and a data page, whatever is taken from it."""
_GLIMPSED_VALUES = 10_000_000


class ParquetSource(Source):
    is_counted = True

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.name, self.files, self._metadata = path.name, [path], None
        with reading(path, "Parquet"), self._open() as file:
            self._metadata, self.stored_schema = file.metadata, file.schema_arrow
            self.rows = file.metadata.num_rows
            self._group_rows = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
            stored = file.metadata.row_group(0).total_byte_size / max(self._group_rows[0], 1) if self.rows else 0
            self._row_bytes = max(stored, sum(_width(field.type) for field in self.stored_schema))
            limits.check_columns(len(self.stored_schema), path)
            is_packed = any(
                pa.types.is_nested(kind) or kind in (pa.binary(), pa.large_binary())
                for kind in self.stored_schema.types
            )
            first = next(file.iter_batches(1000)) if is_packed and self.rows else empty_batch(self.stored_schema)
            self._unpack = unpacker(first.replace_schema_metadata(self.stored_schema.metadata))
        self.groups = [at for at, count in enumerate(self._group_rows) if count]
        """The row groups that have rows."""
        self.has_loose_columns = bool(self.groups) and not is_packed and self.header().names == self.stored_schema.names

    def pieces(self, groups: Sequence[int], names: Sequence[str]) -> list[pa.RecordBatch]:
        """These columns of each of these row groups. Only if it `has_loose_columns`."""
        assert self._metadata
        schema, starts, stops = self.stored_schema, [], []
        for group in map(self._metadata.row_group, groups):
            for chunk in (group.column(schema.get_field_index(name)) for name in names):
                starts.append(chunk.dictionary_page_offset or chunk.data_page_offset)
                stops.append(starts[-1] + chunk.total_compressed_size)
        mirror.need(self.files[0], starts, stops)

        def piece(file: pq.ParquetFile, group: int) -> pa.RecordBatch:
            batch = joined(list(file.iter_batches(self._group_rows[group], [group], list(names))))
            arrays = [
                batch[field.name] if field.name in names else pa.nulls(len(batch), field.type) for field in schema
            ]
            return self._unpack(pa.record_batch(arrays, schema=schema)).select(names)

        with reading(self.files[0], "Parquet"), self._open() as file:
            return [piece(file, group) for group in groups]

    def header(self) -> pa.Schema:
        return self._unpack(empty_batch(self.stored_schema)).schema

    def _open(self) -> pq.ParquetFile:
        # An open file cannot be mistaken for a URI, and a buffer keeps a huge row group out of memory.
        path = self.files[0]
        file = pa.PythonFile(mirror.open_input(path), "r") if mirror.is_partial(path) else pa.OSFile(str(path))
        return pq.ParquetFile(file, metadata=self._metadata, pre_buffer=False, buffer_size=1 << 18)

    def batches(self) -> Iterator[pa.RecordBatch]:
        mirror.complete(self.files[0])
        with reading(self.files[0], "Parquet"), self._open() as file:
            if not self.rows:
                yield self._unpack(empty_batch(self.stored_schema))
                return
            for batch in file.iter_batches(self.batch_rows(self._row_bytes)):
                yield self._unpack(batch)

    def read(self) -> pa.RecordBatch:
        """As one batch, which spares joining them."""
        mirror.complete(self.files[0])
        with reading(self.files[0], "Parquet"), self._open() as file:
            return joined(
                [*map(self._unpack, file.iter_batches(self.rows) if self.rows else [empty_batch(self.stored_schema)])]
            )

    def glimpse(self, rows: int) -> pa.RecordBatch:
        """Parquet can be entered only where a row group starts."""
        if not (filled := self.groups):
            return self.read()
        columns, effort = max(len(self.stored_schema), 1), min(1.0, rows / 100_000)
        groups = [filled[at] for at in spread(len(filled), max(2, int(effort * max(16, _GLIMPSED_CHUNKS / columns))))]
        if mirror.mirror_of(self.files[0]) and rows < 100_000:  # a page of every column is dear at a URL
            groups = filled[:1]
        depth = max(rows, int(effort * min(_GLIMPSED_VALUES / columns, self.batch_bytes / self._row_bytes * 2)))

        def start_of(group: int) -> pa.RecordBatch:
            with reading(self.files[0], "Parquet"), self._open() as file:
                batch = self._unpack(next(file.iter_batches(depth // len(groups) + 1, [group], use_threads=False)))
            return take(batch, spread(len(batch), rows // len(groups) + 1))

        return joined(parallel_map(start_of, groups))


def _width(kind: pa.DataType) -> int:
    return int(kind.bit_width // 8 + 1) if pa.types.is_primitive(kind) else 32


def open_parquet(path: Path, options: ReadOptions) -> Source:
    """GeoParquet of lines or polygons is read as their vertices."""
    source = ParquetSource(path, options)
    if b"geo" not in (source.stored_schema.metadata or {}):
        return source
    from astralview.data.readers import vectors

    name, described = vectors.main_geometry(source.stored_schema)
    kinds = str(described.get("geometry_types") or described.get("geometry_type") or "")
    is_unsaid = not kinds and name in source.header().names  # points would have become columns of their own
    if is_unsaid or re.search("Line|Polygon|Multi", kinds):
        return vectors.GeoparquetSource(mirror.complete(path), options)
    return source
