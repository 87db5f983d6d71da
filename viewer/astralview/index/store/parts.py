"""The second pass of a build: from a bucket of rows to sorted parts. It holds nothing that cannot go to a worker."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from zlib_ng import zlib_ng

from astralview.data.columns import take
from astralview.data.placement import Coordinates, Placement
from astralview.data.source import joined
from astralview.index.cloud import sample_limit
from astralview.index.octree import build_octree, leaf_capacity
from astralview.index.store import layout
from astralview.index.store.buckets import MOST_LEVELS, Regions, Spilled, open_buckets, reordered, spill
from astralview.index.weighted import bin_side, statistics_of
from astralview.index.zindex import ZINDEX_RANGE, z_index
from astralview.kernels.cpu import CpuKernels
from astralview.support.types import Array

_BEST_BUCKET_ROWS = 1 << 19
"""About what stays in a core's cache while it is sorted."""
_SORT_BYTES_PER_ROW = 28
_OVERVIEW_SHARE, _OVERVIEW_CELLS = 48, 10_000_000
_COPIES = 3
"""Of a bucket while it is sorted: as spilled, joined, and in order."""


class Sorted(NamedTuple):
    """A part, ready to write."""

    contents: pa.Buffer
    crc32: int
    leaves: Array
    bins: pa.RecordBatch
    runs: pa.RecordBatch
    rows: int
    plain_bytes: int
    """At the start of the contents: the columns that are not packed."""
    overview: pa.Buffer | None


def overview_limit(rows: int, columns: int) -> int:
    """The z-index below which rows are also kept together, so that few requests bring them. 0 for a small store."""
    limit = min(ZINDEX_RANGE // _OVERVIEW_SHARE, ZINDEX_RANGE * (_OVERVIEW_CELLS // columns) // rows)
    return limit if limit > 2 * sample_limit(rows, columns) else 0


def cost(rows: int, size: float) -> float:
    """The memory that sorting a bucket takes."""
    return _COPIES * size + _SORT_BYTES_PER_ROW * rows


@dataclass(frozen=True)
class PartMaker:
    placement: Placement
    largest_cost: float
    """It does not depend on the number of cores, so neither does the store."""
    columns: int
    batch_bytes: int

    def levels(self, rows: int, size: float) -> int:
        wanted = max(rows / _BEST_BUCKET_ROWS, 1.5 * cost(rows, size) / self.largest_cost, 1)
        return min(MOST_LEVELS, math.ceil(math.log2(wanted)))

    def fitting(self, bucket: Spilled, folder: Path, parent_rows: float = math.inf) -> Iterator[Spilled]:
        """`bucket`, or its pieces if it is too large to sort: the glimpse was unfair, or the data is huge."""
        if cost(bucket.rows, bucket.size) <= self.largest_cost or bucket.rows <= 1000:
            yield bucket
            return
        sample, levels = None, max(1, self.levels(bucket.rows, bucket.size))
        if bucket.rows < 0.9 * parent_rows:  # otherwise position cannot part these rows
            limit = sample_limit(bucket.rows, self.columns) // 4
            sample = joined([lowest(batch, limit) for batch in bucket.batches()])
        regions = Regions(sample, self.placement, levels, bucket.name)
        with open_buckets(folder / bucket.name, regions.count) as pieces:
            for batch in _gathered(bucket.batches(), self.batch_bytes):
                spill(batch, regions, pieces)
        bucket.discard(folder)
        for piece in pieces:
            if piece.rows:
                yield from self.fitting(piece.spilled(), folder, bucket.rows)

    def sorted(self, batch: pa.RecordBatch, all_rows: int) -> Sorted:
        zindex = z_index(layout.without_ids(batch)[1])
        placement, capacity = self.placement, leaf_capacity(all_rows)
        order, leaves = build_octree(
            Coordinates(batch, placement), zindex, CpuKernels(), capacity, placement.steps_of(batch)
        )
        batch = reordered(batch, order)
        side = bin_side(all_rows, len(leaves) * all_rows / len(order))
        bins = statistics_of(layout.without_ids(batch)[0], leaves, placement, side)
        contents, runs, plain_bytes = layout.packed_part(batch, leaves)
        overview = None
        if limit := overview_limit(all_rows, self.columns):
            overview = layout.encoded(layout.without_ids(take(batch, np.flatnonzero(zindex[order] < limit)))[0])
        return Sorted(contents, zlib_ng.crc32(contents), leaves, bins, runs, len(order), plain_bytes, overview)

    def part_of(self, bucket: Spilled, folder: Path, all_rows: int) -> Sorted:
        part = self.sorted(joined(list(bucket.batches(is_mapped=True))), all_rows)
        bucket.discard(folder)
        return part


def lowest(batch: pa.RecordBatch, limit: int) -> pa.RecordBatch:
    """The rows of a batch with ids whose z-index is below `limit`."""
    return take(batch, np.flatnonzero(z_index(layout.without_ids(batch)[1]) < limit))


def _gathered(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[pa.RecordBatch]:
    waiting, held = [], 0
    for batch in batches:
        waiting.append(batch)
        if (held := held + batch.nbytes) >= size:
            yield joined(waiting)
            held = 0
    if waiting:
        yield joined(waiting)
