"""Build a store in two streaming passes: spill the rows by region, then sort each region into leaves."""

import contextlib
import dataclasses
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa

from astralview.data.columns import take
from astralview.data.declared import is_made
from astralview.data.readers.chain import ChainSource
from astralview.data.source import Source, StartOver, joined, row_ids
from astralview.errors import DataError
from astralview.index.cloud import sample_limit, sample_of
from astralview.index.spec import IndexSpec, first_look
from astralview.index.store import layout, pausing, shared
from astralview.index.store.buckets import Regions, Spilled
from astralview.index.store.parts import PartMaker, Sorted, cost, overview_limit
from astralview.index.store.pausing import Paused
from astralview.index.store.spilling import Spiller
from astralview.index.timing import whole_timeline
from astralview.index.zindex import ZINDEX_RANGE, z_index
from astralview.support.threads import CORES, streamed_map
from astralview.support.types import Array
from astralview.support.workers import Workers

_LIBRARY_BYTES = 150 << 20
_PREVIEW_ROWS = 2_000_000


_TABLES = ("bins", "runs", "leaves")


class _Written(NamedTuple):
    """What an unfinished store holds, apart from its parts."""

    sections: list[layout.Section]
    tables: dict[str, pa.RecordBatch]
    sample: pa.RecordBatch
    origins: list[Any]
    id_bytes: int


def _written_in(path: Path) -> _Written:
    """Copied into memory, since the file is about to be cut short."""
    manifest = layout.read_manifest(path)

    def table(name: str) -> pa.RecordBatch:
        with path.open("rb") as file:
            file.seek(manifest[name]["offset"])
            return pa.ipc.open_stream(file.read(manifest[name]["bytes"])).read_next_batch()

    tables = {name: table(name) for name in _TABLES}
    return _Written(manifest["parts"], tables, table("sample"), manifest["origins"], manifest["id_bytes"])


class Builder:
    """`report` gets the share done. `on_preview` gets a small store of a fair sample after the first pass.

    If it `may_pause`, a KeyboardInterrupt from `report` stops it at the next point from which it can go on.
    """

    def __init__(
        self,
        source: Source,
        spec: IndexSpec,
        memory: int,
        folder: Path,
        report: Callable[[float], None],
        on_preview: Callable[[Path], None] | None = None,
        workers: Workers | None = None,
        may_pause: bool = False,
    ) -> None:
        self._may_pause, self._is_pausing, self._id_bytes = may_pause, False, 4
        self._source, self._spec, self._folder = source, spec, folder
        self._tell, self._on_preview, self._workers = report, on_preview, workers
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

    def _report(self, share: float) -> None:
        try:
            self._tell(share)
        except KeyboardInterrupt:
            if not self._may_pause:
                raise
            self._is_pausing = True

    def _pause(self, paused: Paused) -> NoReturn:
        pausing.leave(self._folder, self._identity, paused)
        raise KeyboardInterrupt

    def build(self, path: Path, extras: dict[str, Any]) -> None:
        self._identity = [extras["fingerprint"], self._memory, self._regions.count]
        paused = pausing.take_up(self._folder, self._identity)
        if paused and paused.is_spilled:
            buckets, rows, written = paused.buckets, paused.rows, _written_in(path)
            sample, extras = written.sample, extras | {"origins": written.origins}
            self._id_bytes = written.id_bytes
        else:
            buckets, sample = self._first_pass(paused)
            rows, written = sum(bucket.rows for bucket in buckets), None
            extras = extras | {"origins": [(Path(file).name, count) for file, count in self._source.origins(rows)]}
        waiting = deque(buckets)
        self._write(path, self._sorted_buckets(waiting, rows), sample, extras, written)
        if waiting:
            self._pause(Paused(list(waiting), rows, True))

    def _first_pass(self, paused: Paused | None) -> tuple[list[Spilled], pa.RecordBatch]:
        """The buckets, and the store's sample."""
        while True:
            with contextlib.suppress(StartOver):
                buckets, preview = self._spill_source(paused)
                break
            paused = None
            for spilled in self._folder.glob("rows*"):
                spilled.unlink()
        rows = sum(bucket.rows for bucket in buckets)
        sample, ids = layout.without_ids(preview)
        if self._on_preview and len(sample):
            small = layout.with_ids(sample, row_ids(0, len(sample)))
            parts = [self._maker.sorted(small, len(small))]
            self._write(self._folder / "preview", parts, sample_of(sample), {"origins": []})
            self._on_preview(self._folder / "preview")
        self._id_bytes = ids.itemsize
        return buckets, take(sample, np.flatnonzero(z_index(ids) < sample_limit(rows, sample.num_columns)))

    def _unspilled(self, rows: int, ended: list[bool]) -> Iterator[tuple[pa.RecordBatch, Array]]:
        """The source's batches after its first `rows`, until the build pauses. `ended` gets an item at their end."""
        for batch, ids in self._source.identified():
            if self._is_pausing:
                return
            skipped = min(rows, len(batch))
            rows -= skipped
            if skipped < len(batch) or not skipped:
                yield batch[skipped:], ids[skipped:]
        ended.append(True)

    def _spill_source(self, paused: Paused | None) -> tuple[list[Spilled], pa.RecordBatch]:
        """The buckets, and the rows of lowest z-index in order of id."""
        source, workers, addresses, done = self._source, self._workers, None, paused.rows if paused else 0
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
                ended: list[bool] = []
                spilled = spiller(self._unspilled(done, ended), self._folder, advance, f"rows{done or ''}")
                if paused:
                    spilled = [Spilled.joined(pair) for pair in zip(paused.buckets, spilled, strict=True)]
                if not ended:
                    self._pause(Paused(spilled, done, False))
                *buckets, lowest = spilled
        finally:
            if done >= ZINDEX_RANGE // 2:  # another try needs wider ids
                source.rows = max(source.rows, done)
        if not done:
            raise DataError(f"{source.name}: there are no rows to index")
        preview = joined(list(lowest.batches()))
        lowest.discard(self._folder)
        return [bucket for bucket in buckets if bucket.rows], take(preview, layout.without_ids(preview)[1].argsort())

    def _until_pausing(self, waiting: deque[Spilled]) -> Iterator[Spilled]:
        """At least one, since a store needs a part."""
        yield waiting.popleft()
        while waiting and not self._is_pausing:
            yield waiting.popleft()

    def _sorted_buckets(self, waiting: deque[Spilled], rows: int) -> Iterator[Sorted]:
        """Takes buckets from `waiting`, and leaves the rest there if the build pauses."""
        maker, folder, done = self._maker, self._folder, rows - sum(bucket.rows for bucket in waiting)
        if self._workers:
            parts = shared.sorted_parts(self._workers, maker, list(self._until_pausing(waiting)), folder, rows)
        else:
            largest = min(maker.largest_cost, max(cost(bucket.rows, bucket.size) for bucket in waiting))
            fitting = itertools.chain.from_iterable(
                maker.fitting(each, folder) for each in self._until_pausing(waiting)
            )
            at_once = max(1, min(CORES + 1, int(0.8 * self._memory / largest)))
            parts = streamed_map(lambda bucket: maker.part_of(bucket, folder, rows), fitting, at_once)
        for part in parts:
            yield part
            done += part.rows
            self._report(0.45 + 0.55 * done / rows)

    def _write(
        self,
        path: Path,
        parts: Iterable[Sorted],
        sample: pa.RecordBatch,
        extras: dict[str, Any],
        earlier: _Written | None = None,
    ) -> None:
        """The parts go after those that an `earlier` build wrote before it paused."""
        sections = list(earlier.sections) if earlier else []
        tables = {name: [earlier.tables[name]] if earlier else [] for name in _TABLES}
        kept_bytes = sections[-1]["offset"] + sections[-1]["bytes"] if sections else 0
        with contextlib.closing(layout.StoreWriter(path, kept_bytes)) as writer:
            for contents, crc32, leaves, bins, runs, rows, plain_bytes, overview in parts:
                facts: layout.Section = {"rows": rows, "leaves": len(leaves), "plain_bytes": plain_bytes}
                facts |= {"overview": writer.add(overview)} if overview else {}
                sections.append(writer.add(contents, crc32) | facts)
                tables["leaves"].append(layout.leaves_as_table(leaves))
                tables["runs"].append(layout.placed_runs(runs, sections[-1]))
                tables["bins"].append(bins)
            manifest = {
                "name": self._source.name,
                "rows": sum(section["rows"] for section in sections),
                "recipe": dataclasses.asdict(self._spec),
                "placement": dataclasses.asdict(self._placement),
                "derived": self._derived,
                "id_bytes": self._id_bytes,
                "parts": sections,
            }
            if all("overview" in section for section in sections):
                manifest["overview_limit"] = overview_limit(sum(each["rows"] for each in sections), self._maker.columns)
            # All that a first view needs comes last, in one stretch with the manifest.
            manifest |= {name: writer.add(layout.encoded(joined(tables[name]))) for name in _TABLES}
            writer.finish(manifest | {"sample": writer.add(layout.encoded(sample))} | extras)
