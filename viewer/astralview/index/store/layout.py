"""The store's bytes: a header, sections that are each one Arrow stream, a JSON manifest and a trailer."""

import json
import os
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from zlib_ng import zlib_ng

from astralview.data.columns import from_numpy, to_numpy
from astralview.data.remote.mirror import open_input
from astralview.errors import DataError
from astralview.index.leaves import LEAF
from astralview.index.store import packing
from astralview.support.types import Array

MAGIC, VERSION = b"ASTRALVIEW STORE", 3
_HEADER = struct.Struct("<16sI44x")
_TRAILER = struct.Struct("<QI16s")
"""The manifest's length and CRC-32, and the magic again."""
_ALIGNMENT = 64
_ID = "astralview:row"

Section = dict[str, Any]
"""`offset`, `bytes` and `crc32`."""


def is_store(path: Path) -> bool:
    try:
        with open_input(path) as file:
            return file.read(len(MAGIC)) == MAGIC or path.suffix == ".astral"
    except OSError:
        return False


def with_ids(batch: pa.RecordBatch, ids: Array) -> pa.RecordBatch:
    """Ids go last, and are found by place, so a user's column may have any name."""
    return batch.append_column(_ID, from_numpy(ids))


def without_ids(batch: pa.RecordBatch) -> tuple[pa.RecordBatch, Array]:
    last = batch.num_columns - 1
    return batch.remove_column(last), to_numpy(batch.column(last))


def encoded(batch: pa.RecordBatch) -> pa.Buffer:
    sink = pa.MockOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    buffer = pa.allocate_buffer(sink.size())  # a growing buffer would be copied many times
    with pa.ipc.new_stream(pa.FixedSizeBufferWriter(buffer), batch.schema) as writer:
        writer.write_batch(batch)
    return buffer


def run_columns(place: int, is_presence: bool) -> list[str]:
    """The names, in the table of runs, of the parts of `packing.Runs` for the column at this place."""
    return [f"{place}:{'present_' * is_presence}{part}" for part in packing.Runs._fields]


def packed_part(batch: pa.RecordBatch, leaves: Array) -> tuple[pa.Buffer, pa.RecordBatch, int]:
    """A part's bytes, and its rows of the table of runs, whose starts count from the part's own."""
    counts = np.append(leaves["count"], len(batch) - leaves["count"].sum()).astype(np.int64)
    others = [at for at, kind in enumerate(batch.schema.types) if not packing.is_packable(kind)]
    pieces = [np.frombuffer(encoded(batch.select(others)), np.uint64)] if others else []
    runs, words = dict[str, pa.Array](), sum(map(len, pieces))
    for place in (at for at in range(batch.num_columns) if at not in others):
        for is_presence, (own, packed) in enumerate(packing.packed(batch.column(place), counts)):
            own = own._replace(start=own.start + np.uint64(words))
            runs |= dict(zip(run_columns(place, bool(is_presence)), map(from_numpy, own), strict=True))
            pieces.append(packed)
            words += len(packed)
    table = pa.record_batch(list(runs.values()), names=list(runs))
    return pa.py_buffer(np.concatenate(pieces)), table, pieces[0].nbytes if others else 0


def placed_runs(runs: pa.RecordBatch, section: Section) -> pa.RecordBatch:
    """With starts that count from the start of the file."""
    shift = np.uint64(section["offset"] // 8)
    moved = [
        from_numpy(to_numpy(runs[name]) + shift) if name.endswith("start") else runs[name] for name in runs.schema.names
    ]
    return pa.record_batch(moved, schema=runs.schema)


def _leaf_columns(leaves: Array) -> dict[str, Array]:
    vectors = {
        f"{name}_{axis}": leaves[name][:, at] for name in ("low", "high", "origin") for at, axis in enumerate("xyz")
    }
    return {name: leaves[name] for name in ("count", "spacing", "dimension", "step")} | vectors


def leaves_as_table(leaves: Array) -> pa.RecordBatch:
    columns = _leaf_columns(leaves)
    return pa.record_batch([from_numpy(values) for values in columns.values()], names=list(columns))


def leaves_from_table(table: pa.RecordBatch) -> Array:
    leaves = np.zeros(len(table), LEAF)
    for name, values in _leaf_columns(leaves).items():
        values[:] = 0 if name == "step" and name not in table.schema.names else to_numpy(table[name])
    return leaves


class StoreWriter:
    """The file is no store until `finish` has written its trailer."""

    def __init__(self, path: Path, kept_bytes: int = 0) -> None:
        """It goes on after the first `kept_bytes` of an unfinished store."""
        self._file = path.open("r+b" if kept_bytes else "wb")
        self._file.write(_HEADER.pack(MAGIC, VERSION))
        if kept_bytes:
            self._file.seek(kept_bytes)
            self._file.truncate()

    def add(self, contents: pa.Buffer, crc32: int | None = None) -> Section:
        self._file.write(bytes(-self._file.tell() % _ALIGNMENT))
        offset = self._file.tell()
        self._file.write(contents)
        if hasattr(os, "posix_fadvise"):  # starts the write to disk, which the last fsync would otherwise wait for
            os.posix_fadvise(self._file.fileno(), offset, contents.size, os.POSIX_FADV_DONTNEED)
        return {"offset": offset, "bytes": contents.size, "crc32": zlib_ng.crc32(contents) if crc32 is None else crc32}

    def finish(self, manifest: dict[str, Any]) -> None:
        text = json.dumps(manifest).encode()
        self._file.write(text + _TRAILER.pack(len(text), zlib_ng.crc32(text), MAGIC))
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def damage(path: Path, what: str) -> DataError:
    return DataError(f"{path}: the store is damaged ({what}); build it again with `astralview index`")


def read_manifest(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return manifest_in(file, path)


def manifest_in(file: Any, path: Path) -> dict[str, Any]:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    magic, version = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size))
    if magic != MAGIC or size < _HEADER.size + _TRAILER.size:
        raise damage(path, "it does not start as a store does")
    if version > VERSION:
        raise DataError(f"{path}: written in store format {version}; upgrade Astralview to open it")
    file.seek(size - _TRAILER.size)
    length, crc32, magic = _TRAILER.unpack(file.read(_TRAILER.size))
    if magic != MAGIC or length > min(size - _TRAILER.size, 1 << 28):
        raise damage(path, "its end is missing")
    file.seek(size - _TRAILER.size - length)
    if zlib_ng.crc32(text := file.read(length)) != crc32:
        raise damage(path, "its manifest fails its checksum")
    return dict(json.loads(text))
