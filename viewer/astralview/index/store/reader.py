"""An open store. Its columns are views of the mapped file, so opening reads almost nothing."""

import contextlib
import functools
import mmap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from zlib_ng import zlib_ng

from astralview.data.columns import take, to_numpy
from astralview.data.placement import Placement
from astralview.data.source import Source, joined, spread
from astralview.errors import DataError
from astralview.index.cloud import Part
from astralview.index.leaves import run_positions, run_starts
from astralview.index.spec import IndexSpec
from astralview.index.store import layout
from astralview.index.store.mapped import MappedCloud, read_ahead
from astralview.index.zindex import ZINDEX_RANGE
from astralview.support.text import cause
from astralview.support.threads import ranges
from astralview.support.types import Array


class Store(Source):
    """As a source it gives back the rows that it was built from, with their first ids."""

    def __init__(self, path: Path) -> None:
        self.files = [path]
        with self.checking():
            with path.open("rb") as file:
                self.manifest = manifest = layout.manifest_in(file, path)
                self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            self.contents = pa.py_buffer(self._map)
            if hasattr(mmap, "MADV_RANDOM"):  # reading round each leaf's first rows would read the whole store
                self._map.madvise(mmap.MADV_RANDOM)
            leaves = layout.leaves_from_table(self._section(manifest["leaves"], is_checked=True))
            each = np.split(leaves, np.cumsum([part["leaves"] for part in manifest["parts"]])[:-1])
            self.parts = [
                StoredPart(self, self._section(part), own) for part, own in zip(manifest["parts"], each, strict=True)
            ]
            sample = self._section(manifest["sample"], is_checked=True)
            if any(part.table.schema != sample.schema for part in self.parts):
                raise ValueError("its parts differ in their columns")
            placement = Placement.from_json(manifest["placement"])
            self.cloud = MappedCloud(str(manifest["name"]), placement, self.parts, sample, self.contents)
            self.cloud.origins = [(str(file), int(rows)) for file, rows in manifest["origins"]]
            self.cloud.statistics = self._statistics if "bins" in manifest else None
            self.spec = IndexSpec.from_json(manifest["recipe"])
            if self.cloud.rows != manifest["rows"]:
                raise ValueError("its parts do not add up")
        self.name, self.rows = self.cloud.name, self.cloud.rows

    @contextlib.contextmanager
    def checking(self) -> Iterator[None]:
        try:
            yield
        except (FileNotFoundError, PermissionError) as error:
            raise DataError(f"{self.files[0]}: {cause(error)}") from error
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, StopIteration) as error:
            raise layout.damage(self.files[0], cause(error)) from error

    def _check(self, section: layout.Section) -> None:
        crc32 = 0
        for start, stop in ranges(section["offset"] + section["bytes"], 1 << 23, section["offset"]):
            read_ahead(self.contents, [self.contents.address + start], stop - start)
            crc32 = zlib_ng.crc32(self.contents[start:stop], crc32)
        if crc32 != section["crc32"]:
            raise layout.damage(self.files[0], f"the section at byte {section['offset']:,} fails its checksum")

    def _section(self, section: layout.Section, is_checked: bool = False) -> pa.RecordBatch:
        if is_checked:
            self._check(section)
        batch = pa.ipc.open_stream(self.contents.slice(section["offset"], section["bytes"])).read_next_batch()
        batch.validate(full=is_checked)
        return batch

    def _statistics(self) -> pa.RecordBatch:
        with self.checking():
            return self._section(self.manifest["bins"], is_checked=True)

    def _as_source(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        return batch.drop_columns(self.manifest["derived"])

    def identified(self) -> Iterator[tuple[pa.RecordBatch, Array]]:
        """Every byte is checked against its checksum on the way."""
        if "bins" in self.manifest:
            self._statistics()
        for part, section in zip(self.parts, self.manifest["parts"], strict=True):
            with self.checking():
                self._check(section)
                part.table.validate(full=True)
            for start, stop in ranges(len(part.ids), self.batch_rows(section["bytes"] / len(part.ids))):
                yield self._as_source(part.table[start:stop]), part.ids[start:stop]

    def below(self, limit: int) -> Iterator[tuple[pa.RecordBatch, Array]]:
        """The rows whose default z-index is below `limit`, at a cost that follows their number."""
        for part in self.parts:
            counts = np.append(part.leaves["count"], len(part.ids) - part.leaves["count"].sum())
            starts, names = run_starts(counts), part.table.schema.names
            counts = part.ranks_below(starts, counts, np.full(len(counts), min(limit, ZINDEX_RANGE)))
            part.expect(names, starts, counts)
            places = run_positions(starts, counts)
            yield self._as_source(part.take(names, places)), part.ids[places]

    def batches(self) -> Iterator[pa.RecordBatch]:
        yield self.read()

    def read(self) -> pa.RecordBatch:
        batches, ids = zip(*self.identified(), strict=True)
        return take(joined(list(batches)), np.concatenate(ids).argsort())

    def header(self) -> pa.Schema:
        return self._as_source(self.cloud.sample).schema

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return self._as_source(take(self.cloud.sample, spread(len(self.cloud.sample), rows)))

    def origins(self, rows: int) -> list[tuple[str, int]]:
        return list(self.cloud.origins)


class StoredPart(Part):
    """The table is in leaf order, so a row's place is its row number."""

    def __init__(self, store: Store, batch: pa.RecordBatch, leaves: Array) -> None:
        table, ids = layout.without_ids(batch)
        if (
            ids.dtype.kind != "u"
            or (leaves["count"] < 1).any()
            or sum(leaves["count"].tolist()) > len(ids)
            or not len(ids)
        ):
            raise ValueError("its leaves do not match its rows")
        super().__init__(table, leaves, ids)
        self._store = store

    @functools.cached_property
    def _validated(self) -> set[str]:
        return {field.name for field in self.table.schema if pa.types.is_primitive(field.type)}

    def take(self, names: Sequence[str], places: Array) -> pa.RecordBatch:
        """A damaged offset would make Arrow read outside the file, so those in use are checked first."""
        table = self.table.select(names)
        if self._validated.issuperset(names):
            return take(table, places)
        with self._store.checking():
            for name in set(names) - self._validated:
                if pa.types.is_large_string((column := table[name]).type):
                    offsets = np.frombuffer(column.buffers()[1], np.int64, len(column) + 1)
                    starts, stops = offsets[places], offsets[places + 1]
                    if ((starts < 0) | (starts > stops) | (stops > column.buffers()[2].size)).any():
                        raise ValueError(f"column {name!r} points outside itself")
                else:
                    column.validate(full=True)
                    self._validated.add(name)
            taken = take(table, places)
            taken.validate(full=True)
        return taken

    def run(self, names: Sequence[str], start: int, stop: int) -> pa.RecordBatch:
        self.expect(names, np.array([start]), np.array([stop - start]))
        return (
            super().run(names, start, stop)
            if self._validated.issuperset(names)
            else self.take(names, np.arange(start, stop))
        )

    def expect(self, names: Sequence[str], starts: Array, counts: Array) -> None:
        arrays = [self.ids]
        for column in map(self.table.column, names):
            if pa.types.is_large_string(column.type):
                arrays.append(np.frombuffer(column.buffers()[1], np.int64))
            elif pa.types.is_primitive(column.type) and column.type.bit_width >= 8:
                arrays.append(to_numpy(column))
        for array in arrays:
            read_ahead(self._store.contents, array.ctypes.data + starts * array.itemsize, counts * array.itemsize)
