"""Build a store in two streaming passes: spill the rows by region, then sort each region into leaves."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.columns import take
from astralview.data.declared import is_made
from astralview.data.readers.chain import ChainSource
from astralview.data.source import Source, StartOver, joined, row_ids
from astralview.errors import DataError
from astralview.index.cloud import sample_limit, sample_of
from astralview.index.spec import IndexSpec, first_look
from astralview.index.store import layout, shared
from astralview.index.store.buckets import Regions, Spilled
from astralview.index.store.parts import PartMaker, Sorted, cost
from astralview.index.store.spilling import Spiller
from astralview.index.timing import whole_timeline
from astralview.index.zindex import ZINDEX_RANGE, z_index
from astralview.support.threads import CORES, streamed_map
from astralview.support.workers import Workers

_LIBRARY_BYTES = 150 << 20
_PREVIEW_ROWS = 2_000_000


class Builder:
    """`report` gets the share done. `on_preview` gets a small store of a fair sample after the first pass."""

    def __init__(
        self,
        source: Source,
        spec: IndexSpec,
        memory: int,
        folder: Path,
        report: Callable[[float], None],
        on_preview: Callable[[Path], None] | None = None,
        workers: Workers | None = None,
    ) -> None:
        self._source, self._spec, self._folder = source, spec, folder
        self._report, self._on_preview, self._workers = report, on_preview, workers
        self._memory = max(memory - _LIBRARY_BYTES, memory // 4)
        glimpse, self._placement, self._prepare = first_look(source, spec)
        if timeline := self._placement.timeline:
            self._placement = dataclasses.replace(self._placement, timeline=whole_timeline(source, timeline.column))
        asked = {name for name, _ in spec.derive}
        self._derived = [field.name for field in glimpse.schema if field.name in asked or is_made(field)]
        self._glimpse, self._row_bytes = glimpse, glimpse.nbytes / len(glimpse) + 4
        source.batch_bytes = min(Source.batch_bytes, self._memory // 32)
        self._maker = PartMaker(self._placement, self._memory / 4, glimpse.num_columns, source.batch_bytes)
        rows = max(source.rows, 1)
        self._regions = Regions(glimpse, self._placement, self._maker.levels(rows, rows * self._row_bytes))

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
            self._write(
                self._folder / "preview", [self._maker.sorted(small, len(small))], sample_of(sample), {"origins": []}
            )
            self._on_preview(self._folder / "preview")
            del small
        sample = take(sample, np.flatnonzero(z_index(ids) < sample_limit(rows, sample.num_columns)))
        del preview, ids
        extras = extras | {"origins": self._source.origins(rows)}
        self._write(path, self._sorted_buckets(buckets, rows), sample, extras)

    def _spill_source(self) -> tuple[list[Spilled], pa.RecordBatch]:
        """The buckets, and the rows of lowest z-index in order of id."""
        source, workers, addresses, done = self._source, self._workers, None, 0
        if workers and isinstance(source, ChainSource):
            addresses = shared.survey_files(workers, source)
            source.rows = max(source.rows, sum(source.counts)) if sum(source.counts) >= ZINDEX_RANGE else source.rows
        expected = max(source.rows, 1)
        kept = min(_PREVIEW_ROWS, self._maker.largest_cost / 2 / cost(1, self._row_bytes)) * bool(self._on_preview)
        limit = max(2 * sample_limit(expected, self._glimpse.num_columns), int(ZINDEX_RANGE * kept / expected))
        spiller = Spiller(self._regions, self._prepare, limit, np.uint32 if expected < ZINDEX_RANGE // 2 else np.uint64)

        def advance(rows: int) -> None:
            nonlocal done
            done += rows
            self._report(0.45 * min(done / expected, 1))

        try:
            if workers and addresses and isinstance(source, ChainSource):
                *buckets, lowest = shared.spill_files(workers, source, addresses, spiller, self._folder, advance)
            else:
                *buckets, lowest = spiller(source.identified(), self._folder, advance)
        finally:
            if done >= ZINDEX_RANGE // 2:  # another try needs wider ids
                source.rows = max(source.rows, done)
        if not done:
            raise DataError(f"{source.name}: there are no rows to index")
        preview = joined(list(lowest.batches()))
        lowest.discard(self._folder)
        return [bucket for bucket in buckets if bucket.rows], take(preview, layout.without_ids(preview)[1].argsort())

    def _sorted_buckets(self, buckets: list[Spilled], rows: int) -> Iterator[Sorted]:
        maker, folder, done = self._maker, self._folder, 0
        if self._workers:
            parts = shared.sorted_parts(self._workers, maker, buckets, folder, rows)
        else:
            largest = min(maker.largest_cost, max(cost(bucket.rows, bucket.size) for bucket in buckets))
            fitting = itertools.chain.from_iterable(maker.fitting(bucket, folder) for bucket in buckets)
            at_once = max(1, min(CORES + 1, int(0.8 * self._memory / largest)))
            parts = streamed_map(lambda bucket: maker.part_of(bucket, folder, rows), fitting, at_once)
        for part in parts:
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
                "recipe": dataclasses.asdict(self._spec),
                "placement": dataclasses.asdict(self._placement),
                "derived": self._derived,
                "parts": sections,
                "leaves": writer.add(layout.encoded(layout.leaves_as_table(np.concatenate(every_leaf)))),
                "bins": writer.add(layout.encoded(joined(every_bin))),
                "sample": writer.add(layout.encoded(sample)),
            }
            writer.finish(manifest | extras)
