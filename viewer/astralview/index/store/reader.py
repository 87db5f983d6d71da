"""An open store. Its columns are read from the mapped file when they are needed, so opening reads almost nothing."""

import contextlib
import functools
import mmap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from zlib_ng import zlib_ng

from astralview.data.columns import take
from astralview.data.placement import Placement
from astralview.data.remote.mirror import mirror_of, open_input
from astralview.data.source import Source, joined, spread
from astralview.errors import DataError
from astralview.index.cloud import Cloud, Part
from astralview.index.leaves import run_positions, run_starts
from astralview.index.spec import IndexSpec
from astralview.index.store import layout, packing
from astralview.index.store.mapped import MappedCloud, MappedPart, read_ahead
from astralview.index.store.packed import PackedCloud, PackedColumns, PackedPart, run_counts
from astralview.index.store.remote import RemoteColumns
from astralview.index.zindex import ZINDEX_RANGE
from astralview.support.text import cause
from astralview.support.threads import ranges
from astralview.support.types import Array

_LIKELY_MANIFEST_BYTES = 1 << 17


class _LaterPart:
    """A part that is made when it is first used."""

    def __init__(self, make: Callable[[], Part]) -> None:
        self._made = functools.cache(make)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._made(), name)


class Store(Source):
    """As a source it gives back the rows that it was built from, with their first ids."""

    def __init__(self, path: Path) -> None:
        self.files, self._mirror = [path], mirror_of(path)
        with self.checking():
            if self._mirror:
                self._mirror.need(self._mirror.size - _LIKELY_MANIFEST_BYTES, self._mirror.size)
            with open_input(path) as file:
                self.manifest = manifest = layout.manifest_in(file, path)
            self.is_streamed = bool(self._mirror) and "runs" in manifest
            """Whether only what is needed of it is fetched. Formats 1 and 2 are downloaded whole."""
            self.overview_limit = int(manifest.get("overview_limit", 0))
            if self._mirror and not self.is_streamed:
                self._mirror.complete()
            self._fetch([manifest[name] for name in ("runs", "leaves", "sample") if name in manifest])
            with path.open("rb") as file:
                self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            self.contents = pa.py_buffer(self._map)
            if hasattr(mmap, "MADV_RANDOM"):  # reading round each leaf's first rows would read the whole store
                self._map.madvise(mmap.MADV_RANDOM)
            leaves = layout.leaves_from_table(self.section(manifest["leaves"], is_checked=True))
            each = np.split(leaves, np.cumsum([part["leaves"] for part in manifest["parts"]])[:-1])
            sample, placement = (
                self.section(manifest["sample"], is_checked=True),
                Placement.from_json(manifest["placement"]),
            )
            counts = run_counts(each, [int(part["rows"]) for part in manifest["parts"]])
            self.cloud = (self._packed_cloud if "runs" in manifest else self._plain_cloud)(
                each, counts, sample, placement
            )
            self.parts = self.cloud.parts
            self.cloud.origins = [(str(file), int(rows)) for file, rows in manifest["origins"]]
            self.cloud.statistics = self._statistics if "bins" in manifest else None
            self.spec = IndexSpec.from_json(manifest["recipe"])
            if self.cloud.rows != manifest["rows"]:
                raise ValueError("its parts do not add up")
        self.name, self.rows = self.cloud.name, self.cloud.rows

    def _fetch(self, sections: Sequence[layout.Section]) -> None:
        if self._mirror:
            starts = np.array([each["offset"] for each in sections], np.int64)
            self._mirror.need(starts, starts + [each["bytes"] for each in sections])

    def overview(self) -> pa.RecordBatch:
        """The rows with a z-index below `overview_limit`, of which a large store keeps a copy beside each part."""
        with self.checking():
            sections = [part["overview"] for part in self.manifest["parts"]]
            self._fetch(sections)
            return joined([self.section(each, is_checked=True) for each in sections])

    def _plain_part(self, section: layout.Section, schema: pa.Schema, leaves: Array) -> MappedPart:
        """Of the columns that are not packed."""
        with self.checking():
            self._fetch([section | {"bytes": section.get("plain_bytes", section["bytes"])}])
            return self._mapped_part(self.section(section), schema, section["rows"], leaves, np.empty(0, np.uint32))

    def _mapped_part(
        self, table: pa.RecordBatch, schema: pa.Schema, rows: int, leaves: Array, ids: Array
    ) -> MappedPart:
        if table.schema != schema or len(table) != rows or ids.dtype.kind != "u":
            raise ValueError("its parts differ in their columns")
        return MappedPart(table, leaves, ids, self.contents, self.checking)

    def _plain_cloud(
        self, leaves: Sequence[Array], counts: Array, sample: pa.RecordBatch, placement: Placement
    ) -> Cloud:
        """Of store formats 1 and 2."""
        parts = []
        for section, own in zip(self.manifest["parts"], leaves, strict=True):
            table, ids = layout.without_ids(self.section(section))
            parts.append(self._mapped_part(table, sample.schema, section["rows"], own, ids))
        return MappedCloud(str(self.manifest["name"]), placement, parts, sample, self.contents)

    def _packed_cloud(
        self, leaves: Sequence[Array], counts: Array, sample: pa.RecordBatch, placement: Placement
    ) -> Cloud:
        schema = sample.schema.append(pa.field("", {4: pa.uint32(), 8: pa.uint64()}[self.manifest["id_bytes"]]))
        kind: Any = functools.partial(RemoteColumns, self._mirror) if self._mirror else PackedColumns
        columns = kind(self.contents, self.section(self.manifest["runs"]), counts, schema, self.checking)
        others = pa.schema([field for field in sample.schema if not packing.is_packable(field.type)])
        parts, first = list[Part](), 0
        for section, own in zip(self.manifest["parts"], leaves, strict=True):
            make = functools.partial(self._plain_part, section, others, own)
            plain: Any = None if not others else _LaterPart(make) if self._mirror else make()
            parts.append(PackedPart(columns, range(first, first := first + len(own) + 1), own, plain, sample.schema))
        return PackedCloud(str(self.manifest["name"]), placement, parts, sample, columns)

    @contextlib.contextmanager
    def checking(self) -> Iterator[None]:
        try:
            yield
        except (FileNotFoundError, PermissionError) as error:
            raise DataError(f"{self.files[0]}: {cause(error)}") from error
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, StopIteration) as error:
            raise layout.damage(self.files[0], cause(error)) from error

    def _check(self, section: layout.Section) -> None:
        self._fetch([section])
        crc32 = 0
        for start, stop in ranges(section["offset"] + section["bytes"], 1 << 23, section["offset"]):
            read_ahead(self.contents, [self.contents.address + start], stop - start)
            crc32 = zlib_ng.crc32(self.contents[start:stop], crc32)
        if crc32 != section["crc32"]:
            raise layout.damage(self.files[0], f"the section at byte {section['offset']:,} fails its checksum")

    def section(self, section: layout.Section, is_checked: bool = False) -> pa.RecordBatch:
        if is_checked:
            self._check(section)
        batch = pa.ipc.open_stream(self.contents.slice(section["offset"], section["bytes"])).read_next_batch()
        batch.validate(full=is_checked)
        return batch

    def _statistics(self) -> pa.RecordBatch:
        with self.checking():
            return self.section(self.manifest["bins"], is_checked=True)

    @property
    def _source_names(self) -> list[str]:
        return [name for name in self.cloud.sample.schema.names if name not in self.manifest["derived"]]

    def identified(self) -> Iterator[tuple[pa.RecordBatch, Array]]:
        """Every byte is checked against its checksum on the way."""
        if self._mirror:
            self._mirror.complete()
        with self.checking():
            for name in self.manifest.keys() & {"bins", "runs"}:
                self._check(self.manifest[name])
        step = self.batch_rows(4 + self.cloud.sample.nbytes / max(len(self.cloud.sample), 1))
        for part, section in zip(self.parts, self.manifest["parts"], strict=True):
            with self.checking():
                self._check(section)
            for start, stop in ranges(part.rows, step):
                yield part.run(self._source_names, start, stop), part.run_ids(start, stop)

    def below(self, limit: int) -> Iterator[tuple[pa.RecordBatch, Array]]:
        """The rows whose default z-index is below `limit`, at a cost that follows their number."""
        for part in self.parts:
            counts = np.append(part.leaves["count"], part.rows - part.leaves["count"].sum())
            starts, names = run_starts(counts), self._source_names
            counts = part.ranks_below(starts, counts, np.full(len(counts), min(limit, ZINDEX_RANGE)))
            part.expect(names, starts, counts)
            places = run_positions(starts, counts)
            yield part.take(names, places), part.ids_at(places)

    def batches(self) -> Iterator[pa.RecordBatch]:
        yield self.read()

    def read(self) -> pa.RecordBatch:
        batches, ids = zip(*self.identified(), strict=True)
        return take(joined(list(batches)), np.concatenate(ids).argsort())

    def header(self) -> pa.Schema:
        return self.cloud.sample.select(self._source_names).schema

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return take(self.cloud.sample.select(self._source_names), spread(len(self.cloud.sample), rows))

    def origins(self, rows: int) -> list[tuple[str, int]]:
        return list(self.cloud.origins)
