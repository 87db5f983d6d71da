"""Build a store in two streaming passes: spill the rows by region, then sort each region into leaves."""

import contextlib
import dataclasses
import itertools
import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from astralview.data.columns import take
from astralview.data.placement import Coordinates
from astralview.data.source import Source, StartOver, joined, row_ids
from astralview.errors import DataError
from astralview.index.cloud import sample_limit, sample_of
from astralview.index.octree import build_octree, leaf_capacity
from astralview.index.recipe import Recipe, first_look
from astralview.index.store import layout
from astralview.index.store.buckets import MOST_LEVELS, Bucket, Regions, open_buckets, reordered, spill
from astralview.index.timing import whole_timeline
from astralview.index.weighted import bin_side, statistics_of
from astralview.index.zindex import Z_RANGE, z_index
from astralview.kernels.cpu import CpuKernels
from astralview.support.threads import CORES, streamed_map
from astralview.support.types import Array

_LIBRARY_BYTES = 150 << 20
_BEST_BUCKET_ROWS = 1 << 19
"""About what stays in a core's cache while it is sorted."""
_SORT_BYTES_PER_ROW = 28
_COPIES = 3
"""Of a bucket while it is sorted: as spilled, joined, and in order."""
_PREVIEW_ROWS = 2_000_000


class Sorted(NamedTuple):
    """A part, ready to write."""

    contents: pa.Buffer
    crc32: int
    leaves: Array
    bins: pa.RecordBatch
    rows: int


class Builder:
    """`report` gets the share done. `on_preview` gets a small store of a fair sample after the first pass."""

    def __init__(
        self,
        source: Source,
        recipe: Recipe,
        memory: int,
        folder: Path,
        report: Callable[[float], None],
        on_preview: Callable[[Path], None] | None = None,
    ) -> None:
        self._source, self._recipe, self._folder = source, recipe, folder
        self._report, self._on_preview = report, on_preview
        self._memory = max(memory - _LIBRARY_BYTES, memory // 4)
        glimpse, self._placement, self._prepare = first_look(source, recipe)
        if timeline := self._placement.timeline:
            self._placement = dataclasses.replace(self._placement, timeline=whole_timeline(source, timeline.column))
        self._derived = [name for name, _ in recipe.derive if name in self._placement.columns]
        self._glimpse, self._row_bytes = glimpse, glimpse.nbytes / len(glimpse) + 4
        source.batch_bytes = min(Source.batch_bytes, self._memory // 32)
        self._names = (folder / f"rows-{number}" for number in itertools.count())

    def _cost(self, rows: int, size: float) -> float:
        """The memory that sorting a bucket takes."""
        return _COPIES * size + _SORT_BYTES_PER_ROW * rows

    @property
    def _largest_cost(self) -> float:
        """It does not depend on the number of cores, so neither does the store."""
        return self._memory / 4

    def _levels(self, rows: int, size: float) -> int:
        wanted = max(rows / _BEST_BUCKET_ROWS, 1.5 * self._cost(rows, size) / self._largest_cost, 1)
        return min(MOST_LEVELS, math.ceil(math.log2(wanted)))

    def build(self, path: Path, extras: dict[str, Any]) -> None:
        while True:
            with contextlib.suppress(StartOver):
                buckets, preview = self._spill_source()
                break
            for spilled in self._folder.glob("rows-*"):
                spilled.unlink()
        rows = sum(bucket.rows for bucket in buckets)
        sample, ids = layout.without_ids(preview)
        if self._on_preview and len(sample):
            small = layout.with_ids(sample, row_ids(0, len(sample)))
            self._write(self._folder / "preview", [self._sorted(small, len(small))], sample_of(sample), {"origins": []})
            self._on_preview(self._folder / "preview")
            del small
        sample = take(sample, np.flatnonzero(z_index(ids) < sample_limit(rows, sample.num_columns)))
        del preview, ids
        extras = extras | {"origins": self._source.origins(rows)}
        self._write(path, self._sorted_buckets(buckets, rows), sample, extras)

    def _spill_source(self) -> tuple[list[Bucket], pa.RecordBatch]:
        """The buckets, and the rows of lowest z in order of id."""
        source, expected = self._source, max(self._source.rows, 1)
        regions = Regions(self._glimpse, self._placement, self._levels(expected, expected * self._row_bytes))
        kept = min(_PREVIEW_ROWS, self._largest_cost / 2 / self._cost(1, self._row_bytes)) * bool(self._on_preview)
        limit = max(2 * sample_limit(expected, self._glimpse.num_columns), int(Z_RANGE * kept / expected))
        id_type, done = np.uint32 if expected < Z_RANGE // 2 else np.uint64, 0
        # The sample goes to a file too. Small pieces kept on the heap would each pin a large hole there.
        with open_buckets(next(self._names), regions.count + 1) as (*buckets, lowest):

            def work(item: tuple[pa.RecordBatch, Array]) -> int:
                if len(item[1]) and item[1].max() > np.iinfo(id_type).max:
                    raise StartOver
                batch = layout.with_ids(self._prepare(item[0]), item[1].astype(id_type, copy=False))
                spill(batch, regions, buckets)
                lowest.add(take(batch, np.flatnonzero(z_index(item[1]) < limit)))
                return len(batch)

            counts = streamed_map(work, source.identified(), min(CORES + 1, 6))
            try:
                for count in counts:
                    done += count
                    self._report(0.45 * min(done / expected, 1))
            finally:
                counts.close()  # its threads must stop before the files close
                source.rows = max(source.rows, done)  # for another try, if the estimate was far too low
        preview = joined(list(lowest.batches()))
        lowest.path.unlink()
        if not done:
            raise DataError(f"{source.name}: there are no rows to index")
        return [bucket for bucket in buckets if bucket.rows], take(preview, layout.without_ids(preview)[1].argsort())

    def _fitting(self, bucket: Bucket, parent_rows: float = math.inf) -> Iterator[Bucket]:
        """`bucket`, or its pieces if it is too large to sort: the glimpse was unfair, or the data is huge."""
        if self._cost(bucket.rows, bucket.size) <= self._largest_cost or bucket.rows <= 1000:
            yield bucket
            return
        sample, levels = None, max(1, self._levels(bucket.rows, bucket.size))
        if bucket.rows < 0.9 * parent_rows:  # otherwise position cannot part these rows
            limit = sample_limit(bucket.rows, self._glimpse.num_columns) // 4
            sample = joined(
                [
                    take(batch, np.flatnonzero(z_index(layout.without_ids(batch)[1]) < limit))
                    for batch in bucket.batches()
                ]
            )
        stem = next(self._names)
        regions = Regions(sample, self._placement, levels, stem.name)
        with open_buckets(stem, regions.count) as pieces:
            for batch in _gathered(bucket.batches(), self._source.batch_bytes):
                spill(batch, regions, pieces)
        bucket.path.unlink()
        for piece in pieces:
            if piece.rows:
                yield from self._fitting(piece, bucket.rows)

    def _sorted(self, batch: pa.RecordBatch, all_rows: int) -> Sorted:
        z = z_index(layout.without_ids(batch)[1])
        placement, capacity = self._placement, leaf_capacity(all_rows)
        order, leaves = build_octree(
            Coordinates(batch, placement), z, CpuKernels(), capacity, placement.steps_of(batch)
        )
        batch = reordered(batch, order)
        side = bin_side(all_rows, len(leaves) * all_rows / len(order))
        contents, bins = layout.encoded(batch), statistics_of(layout.without_ids(batch)[0], leaves, placement, side)
        return Sorted(contents, zlib.crc32(contents), leaves, bins, len(order))

    def _sorted_buckets(self, buckets: list[Bucket], rows: int) -> Iterator[Sorted]:
        def work(bucket: Bucket) -> Sorted:
            part = self._sorted(joined(list(bucket.batches(is_mapped=True))), rows)
            bucket.path.unlink()
            return part

        largest = min(self._largest_cost, max(self._cost(bucket.rows, bucket.size) for bucket in buckets))
        at_once, done = max(1, min(CORES + 1, int(0.8 * self._memory / largest))), 0
        for part in streamed_map(work, itertools.chain.from_iterable(map(self._fitting, buckets)), at_once):
            yield part
            done += part.rows
            self._report(0.45 + 0.55 * done / rows)

    def _write(self, path: Path, parts: Iterable[Sorted], sample: pa.RecordBatch, extras: dict[str, Any]) -> None:
        with contextlib.closing(layout.StoreWriter(path)) as writer:
            sections, every_leaf, every_bin = [], [], []
            for contents, crc32, leaves, bins, rows in parts:
                sections.append(writer.add(contents, crc32) | {"rows": rows, "leaves": len(leaves)})
                every_leaf.append(leaves)
                every_bin.append(bins)
            manifest = {
                "name": self._source.name,
                "rows": sum(section["rows"] for section in sections),
                "recipe": dataclasses.asdict(self._recipe),
                "placement": dataclasses.asdict(self._placement),
                "derived": self._derived,
                "parts": sections,
                "leaves": writer.add(layout.encoded(layout.leaves_as_table(np.concatenate(every_leaf)))),
                "bins": writer.add(layout.encoded(joined(every_bin))),
                "sample": writer.add(layout.encoded(sample)),
            }
            writer.finish(manifest | extras)


def _gathered(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[pa.RecordBatch]:
    waiting, held = [], 0
    for batch in batches:
        waiting.append(batch)
        if (held := held + batch.nbytes) >= size:
            yield joined(waiting)
            held = 0
    if waiting:
        yield joined(waiting)
