"""LAS and LAZ scans, through laspy. Coordinates stay the file's packed integers."""

import logging
import struct
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import Any

import laspy
import lazrs
import numpy as np
import pyarrow as pa

from astralview.data.columns import ROLE, from_numpy, masked, packed_field
from astralview.data.read_options import ReadOptions
from astralview.data.readers.las_declared import declared_axes, no_data_values
from astralview.data.remote import mirror
from astralview.data.source import SCAN, Source, reading, spread, unique_names
from astralview.errors import DataError
from astralview.support.progress import counted, progress
from astralview.support.threads import CORES, parallel_map, ranges
from astralview.support.types import Array

# LAZ decodes one 50,000-point chunk per core, so a batch is a whole number of rounds.
_BATCH_ROWS = 50_000 * CORES * max(1, 8 // CORES)
_PIECE = 50_000
_RECORD_HEADER_BYTES = 54


class LasSource(Source):
    is_counted = True

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.name, self.files, self._has_told = path.name, [path], False
        with reading(path, "LAS"):
            _check_record_count(path)
            with self._open() as file:
                self._header = header = file.header
            self.rows = header.point_count
            chunks = _chunk_sizes(path, header) if self.rows else np.zeros(0, np.int64)
            room, starts = int(chunks.sum()), chunks.cumsum() - chunks
            self._entries = starts[starts < self.rows]
            if self.rows > room:
                raise DataError(f"{path}: truncated: the header claims {self.rows:,} points, the file holds {room:,}")
            self._no_points = _columns(laspy.ScaleAwarePointRecord.zeros(0, header=header))
            self._schema, self._no_data = _schema(path, header, self._no_points), no_data_values(header)

    def header(self) -> pa.Schema:
        return self._schema

    def _open(self, decoder: laspy.LazBackend | None = None) -> laspy.LasReader:
        return laspy.open(mirror.open_input(self.files[0]), read_evlrs=False, laz_backend=decoder)

    def _chunks(self) -> Iterator[laspy.ScaleAwarePointRecord]:
        with reading(mirror.complete(self.files[0]), "LAS"), self._open() as file:
            yield from file.chunk_iterator(min(_BATCH_ROWS, 1 + self.batch_bytes // file.header.point_format.size))

    def glimpse(self, rows: int) -> pa.RecordBatch:
        """A compressed scan can be entered only where a chunk starts."""
        if self.rows <= rows:
            return self.read()
        pieces = []
        with reading(self.files[0], "LAS"), self._open(laspy.LazBackend.Lazrs) as file:
            places = spread(len(self._entries), max(2, rows // 512))
            for start in self._entries[places].tolist():
                file.seek(start)
                pieces.append(file.read_points(min(rows // len(places) + 1, 50_000)))
        together = pieces[0][:]
        together.array = np.concatenate([piece.array for piece in pieces])
        return self._table([together], len(together))

    def _table(self, chunks: Iterable[laspy.ScaleAwarePointRecord], rows: int) -> pa.RecordBatch:
        """Most scans leave many fields zero. Those are skipped, and untouched zeros take no memory."""
        columns, done = [np.zeros(rows, values.dtype) for _, values in self._no_points], 0
        for points in chunks:
            bits = _columns(_all_bits(points))
            used = [at for at, (_, value) in enumerate(bits) if value.any() or value.dtype.kind == "f"]

            def copy(piece: tuple[int, int], points: Any = points, used: list[int] = used, done: int = done) -> None:
                for at, (_, values) in zip(used, _columns(points[slice(*piece)], used), strict=True):
                    columns[at][done + piece[0] : done + piece[1]] = values

            parallel_map(copy, ranges(len(points), _PIECE))
            done += len(points)
        self._tell_of_withheld(columns[self._schema.get_field_index("withheld")])
        made = [self._column(name, values) for (name, _), values in zip(self._no_points, columns, strict=True)]
        return pa.record_batch(made, schema=self._schema)

    def _column(self, name: str, values: Array) -> pa.Array:
        if name not in self._no_data:
            return from_numpy(values)
        with np.errstate(all="ignore"):
            return masked(values, values == np.asarray(self._no_data[name]).astype(values.dtype))

    def _tell_of_withheld(self, flags: Array) -> None:
        if not self._has_told and flags.any():
            self._has_told = True
            count = f"{np.count_nonzero(flags):,} of its" if len(flags) == self.rows else "some of its"
            logging.getLogger("astralview").warning(
                "%s: %s points are marked as withheld, and are not drawn", self.name, count
            )

    def batches(self) -> Iterator[pa.RecordBatch]:
        if not self.rows:
            yield self.read()
        for points in self._chunks() if self.rows else []:
            yield self._table([points], len(points))

    def read(self) -> pa.RecordBatch:
        with progress(f"Reading {self.name}", self.rows) as advance:
            return self._table(counted(self._chunks(), advance) if self.rows else [], self.rows)


def _all_bits(points: laspy.ScaleAwarePointRecord) -> laspy.ScaleAwarePointRecord:
    """One record with every bit that is set in any."""
    size, raw = points.array.itemsize, points.array.view(np.uint8)
    whole = len(points) // 512 * 512 * size
    folded = np.bitwise_or.reduce(raw[:whole].reshape(-1, 512 * size))
    bits = np.bitwise_or.reduce(np.append(folded, raw[whole:]).reshape(-1, size))
    return laspy.ScaleAwarePointRecord(
        bits.view(points.array.dtype), points.point_format, points.scales, points.offsets
    )


def _check_record_count(path: Path) -> None:
    """laspy would try to read as many variable-length records as a damaged header claims."""
    with mirror.open_input(path) as file:
        start = file.read(104)
    size = path.stat().st_size
    points_at, records = struct.unpack_from("<II", start, 96) if len(start) == 104 else (size + 1, 0)
    if points_at > size or records * _RECORD_HEADER_BYTES > size:
        raise DataError(f"{path}: truncated: the file ends inside its header")


def _chunk_sizes(path: Path, header: laspy.LasHeader) -> Array:
    """The file's room for points, in runs at whose start reading can begin."""
    size = path.stat().st_size
    if not header.are_points_compressed:
        room = (size - header.offset_to_point_data) // header.point_format.size
        return np.diff(np.linspace(0, room, 1 + min(4096, 1 + room // 1024)).round().astype(np.int64))
    with mirror.open_input(path) as file:
        file.seek(header.offset_to_point_data)
        (table_at,) = struct.unpack("<q", file.read(8))
        if table_at >= size:
            raise DataError(f"{path}: truncated: the file ends before its last chunk")
        if table_at > 0:
            file.seek(table_at + 4)
            if struct.unpack("<I", file.read(4))[0] > size:  # lazrs would abort on the allocation
                raise DataError(f"{path}: its table of compressed chunks is damaged")
        file.seek(header.offset_to_point_data)
        layout = lazrs.LazVlr(header.vlrs.get("LasZipVlr")[0].record_data)
        return np.array([min(points, 1 << 40) for points, _ in lazrs.read_chunk_table(file, layout)], np.int64)


def _columns(points: laspy.ScaleAwarePointRecord, only: Container[int] | None = None) -> list[tuple[str, Array]]:
    """Names and values of every column, or of those at the given places."""
    columns, place = [], 0
    for dimension in points.point_format.dimensions:
        name, parts = dimension.name, dimension.num_elements
        for part in range(parts):
            if only is None or place + part in only:
                values = np.asarray(points[name])
                single = (name.lower() if name in ("X", "Y", "Z") else name, values)
                columns.append(single if values.ndim == 1 else (f"{name}_{part + 1}", values[:, part]))
        place += parts
    return columns


def _schema(path: Path, header: laspy.LasHeader, columns: list[tuple[str, Array]]) -> pa.Schema:
    if not (np.isfinite([header.scales, header.offsets]).all() and header.scales.all()):
        raise ValueError("the header's scale or offset is zero or not a number")
    names = unique_names([name for name, _ in columns])
    fields = [pa.field(name, pa.from_numpy_dtype(pair[1].dtype)) for name, pair in zip(names, columns, strict=True)]
    axes = [packed_field(names[at], float(header.scales[at]), float(header.offsets[at])) for at in range(3)]
    fields[:3] = declared_axes(path, header, axes)
    fields = [field.with_metadata({ROLE: "withheld"}) if field.name == "withheld" else field for field in fields]
    return pa.schema(fields, metadata={SCAN: b"1"})
