"""Spill rows to files by region, so that each region can then be sorted in memory."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data.columns import from_numpy, to_numpy
from astralview.data.placement import Coordinates, Placement, placed
from astralview.index.splits import descend
from astralview.index.store.layout import without_ids
from astralview.index.zindex import z_index
from astralview.support.jit import jit
from astralview.support.threads import ranges
from astralview.support.types import Array

MOST_LEVELS = 7
"""128 files at once, which every system's limit on open files allows."""
_PIECE, _STEP = 1 << 14, 3


@jit
def _group(buckets: Array, ends: Array, order: Array) -> None:
    for bucket in buckets:
        ends[bucket] += np.uint64(1)
    total = np.uint64(0)
    for bucket in range(len(ends)):
        ends[bucket], total = total, total + ends[bucket]
    for row in range(len(buckets)):
        order[ends[buckets[row]]] = row
        ends[buckets[row]] += np.uint64(1)


@jit
def _gather(values: Array, order: Array, out: Array) -> None:
    for at in range(len(order)):
        out[at] = values[order[at]]


def reordered(batch: pa.RecordBatch, order: Array) -> pa.RecordBatch:
    """`take` for a uint32 permutation. It is faster, since it checks nothing."""
    columns = []
    for column in batch.columns:
        if pa.types.is_primitive(column.type) and column.type.bit_width in (8, 16, 32, 64) and not column.null_count:
            out = np.empty(len(order), f"u{column.type.byte_width}")
            _gather(to_numpy(column).view(out.dtype), order, out)
            columns.append(from_numpy(out).view(column.type))
        else:
            columns.append(column.take(from_numpy(order)))
    return pa.record_batch(columns, schema=batch.schema)


class Regions:
    """A k-d tree that cuts a sample in halves. With no sample, rows are dealt out by a hash of their ids."""

    def __init__(self, sample: pa.RecordBatch | None, placement: Placement, levels: int, salt: str = "") -> None:
        self.count, self._levels, self._placement = 1 << levels, levels, placement
        self._salt = salt if sample is None else None
        self._axes, self._splits = np.zeros(self.count, np.uint64), np.zeros(self.count)
        members = {1: np.empty((3, 0)) if sample is None else placed(self._keys(sample))}
        for node in range(1, self.count):
            world = members.pop(node)
            if size := world.shape[1]:
                ranks = [size // 20, (size - 1) // 2, size - 1 - size // 20]
                low, middle, high = np.partition(world, ranks)[:, ranks].T
                axis = _STEP if (high > low)[_STEP:].any() else int((high / 2 - low / 2).argmax())
                # Rows equal to the split go left, which must leave some for the right.
                self._axes[node] = axis
                self._splits[node] = middle[axis] if middle[axis] < high[axis] else np.nextafter(middle[axis], -np.inf)
            is_right = world[self._axes[node]] > self._splits[node]
            members[2 * node], members[2 * node + 1] = world[:, ~is_right], world[:, is_right]

    def of(self, batch: pa.RecordBatch) -> Array:
        if self._salt is not None:
            return (z_index(without_ids(batch)[1], self._salt) % self.count).astype(np.uint8)
        buckets = np.empty(len(batch), np.uint8)
        for start, stop in ranges(len(batch), _PIECE):
            descend(self._keys(batch[start:stop]), self._axes, self._splits, self._levels, buckets[start:stop])
        return buckets

    def _keys(self, batch: pa.RecordBatch) -> Array:
        """Positions, then any time step. Cuts go by step first, or each step would have a leaf in every region."""
        world, steps = Coordinates(batch, self._placement).read(), self._placement.steps_of(batch)
        return world if steps is None else np.vstack([world, steps])


class Spilled(NamedTuple):
    """Files of batches whose last column is the row id. `size` does not depend on how the rows were batched."""

    name: str
    paths: tuple[Path, ...]
    rows: int
    size: int

    @classmethod
    def joined(cls, pieces: Sequence["Spilled"]) -> "Spilled":
        paths = tuple(path for piece in pieces for path in piece.paths)
        return cls(pieces[0].name, paths, sum(piece.rows for piece in pieces), sum(piece.size for piece in pieces))

    def batches(self, is_mapped: bool = False) -> Iterator[pa.RecordBatch]:
        for path in self.paths:
            with (pa.memory_map if is_mapped else pa.OSFile)(str(path)) as file:
                yield from pa.ipc.open_stream(file)

    def discard(self, folder: Path) -> None:
        """Only the files in `folder`, since a worker's job may have to run again on the others."""
        for path in self.paths:
            if path.parent == folder.absolute():
                with contextlib.suppress(PermissionError):  # Windows keeps a mapped file; it goes with the folder
                    path.unlink()


def _value_bytes(column: pa.Array) -> int:
    if pa.types.is_primitive(column.type):
        return len(column) * max(1, int(column.type.bit_width) // 8)
    if column.type in (pa.large_string(), pa.large_binary(), pa.binary()):
        return 8 * len(column) + int(pc.sum(pc.binary_length(column)).as_py() or 0)
    is_list = pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    return 32 * len(column) + (_value_bytes(column.flatten()) if is_list else 0)


class Bucket:
    def __init__(self, path: Path) -> None:
        self.path, self.rows, self._size = path.absolute(), 0, 0
        self._lock = threading.Lock()
        self._file: pa.NativeFile | None = None
        self._writer: pa.RecordBatchStreamWriter | None = None

    def add(self, batch: pa.RecordBatch) -> None:
        with self._lock:
            if self._writer is None:
                self._file = pa.BufferedOutputStream(pa.OSFile(str(self.path), "wb"), 1 << 18)
                self._writer = pa.ipc.new_stream(self._file, batch.schema)
            self._writer.write_batch(batch)
            self.rows += len(batch)
            self._size += sum(map(_value_bytes, batch.columns))

    def close(self) -> None:
        file, self._file, self._writer = self._file, None, None
        if file is not None:
            file.close()

    def spilled(self) -> Spilled:
        return Spilled(self.path.name, (self.path,) * self.path.exists(), self.rows, self._size)


@contextlib.contextmanager
def open_buckets(stem: Path, count: int) -> Iterator[list[Bucket]]:
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(contextlib.closing(Bucket(Path(f"{stem}-{at}")))) for at in range(count)]


def spill(batch: pa.RecordBatch, regions: Regions, buckets: list[Bucket]) -> None:
    """Safe to call from several threads."""
    ends, order = np.zeros(len(buckets), np.uint64), np.empty(len(batch), np.uint32)
    _group(regions.of(batch), ends, order)
    grouped, start = reordered(batch, order), 0
    for bucket, stop in zip(buckets, ends.tolist(), strict=True):
        if stop > start:
            bucket.add(grouped.slice(start, stop - start))
        start = stop
