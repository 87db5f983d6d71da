"""Files of named arrays: HDF5 and NumPy's .npz. Arrays of one length are the columns of a table."""

import contextlib
import itertools
import logging
import math
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from astralview.data import guess, limits
from astralview.data.objects import array_columns
from astralview.data.readers.kinds import SlicedSource, StreamedSource, batch_of, cast_to, is_tabular
from astralview.data.source import joined
from astralview.support.extras import required
from astralview.support.types import Array

Shapes = Mapping[str, tuple[int, ...]]


def _table_among(shapes: Shapes) -> list[str]:
    """The arrays that make the largest table: one that is wide and alone, or several of the same length."""
    tables: dict[object, list[str]] = defaultdict(list)
    for name, shape in shapes.items():
        if len(shape) in (1, 2):
            tables[shape[0] if is_tabular(shape) else name].append(name)
    return max(tables.values(), key=lambda names: sum(math.prod(shapes[name]) for name in names), default=[])


def _batch(arrays: Mapping[str, Array], names: list[str] | None) -> pa.RecordBatch:
    """`names` are for the columns of a lone array, which has none of its own."""
    flat: dict[str, Array] = {}
    for name, values in arrays.items():
        fields = array_columns(values, names) if values.dtype.names or names else {name: values}
        flat |= {field: each for field, each in fields.items() if is_tabular(each.shape)}
    return batch_of(flat)


def _lone_names(first: Mapping[str, Array]) -> list[str] | None:
    (values, *others) = first.values()
    return list(array_columns(values)) if values.ndim == 2 and not others else None


def tell_left_out(path: object, names: list[str]) -> None:
    if names:
        listed = ", ".join(names[:8]) + (", …" if len(names) > 8 else "")
        logging.getLogger("astralview").warning("%s: left out, being of another shape: %s", path, listed)


class Hdf5Source(SlicedSource):
    """Groups that have the same positions, like a snapshot's kinds of particle, follow one another."""

    form = "HDF5"

    def _open(self) -> None:
        h5py = required("h5py", "formats", f"{self.path}: reading HDF5")
        self._file, groups = h5py.File(self.path, "r", locking=False), defaultdict[str, dict[str, Any]](dict)

        def visit(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and item.shape and not item.external:
                folder, _, own = name.rpartition("/")
                groups[folder][own] = item

        self._file.visititems(visit)
        tables = {
            folder: {name: items[name] for name in names}
            for folder, items in groups.items()
            if (names := _table_among({name: item.shape for name, item in items.items()}))
        }
        if not tables:
            raise ValueError("it has no datasets of one or two dimensions")
        main = max(tables.values(), key=lambda table: sum(item.size for item in table.values()))
        limits.check_columns(sum(math.prod(item.shape[1:]) for item in main.values()), self.path)
        self._names = _lone_names({name: item[:1000] for name, item in main.items()})
        firsts = {
            folder: _batch({name: item[:1] for name, item in table.items()}, self._names if table is main else None)
            for folder, table in tables.items()
            if table is main or (not self._names and all(is_tabular(item.shape) for item in table.values()))
        }
        places = {folder: guess.spatial_columns(first) for folder, first in firsts.items()}
        wanted = next(places[folder] for folder in firsts if tables[folder] is main)
        self._tables = {
            folder: tables[folder]
            for folder in firsts
            if tables[folder] is main or (wanted[0] and places[folder] == wanted)
        }
        self._schema = pa.unify_schemas(
            [firsts[folder].schema for folder in self._tables], promote_options="permissive"
        )
        self._ends = list(itertools.accumulate(len(next(iter(table.values()))) for table in self._tables.values()))
        self.rows, items = self._ends[-1], [item for table in self._tables.values() for item in table.values()]
        stored = sum(item.nbytes for item in items if not item.is_virtual)
        limits.check_expansion(stored, self.path.stat().st_size, self.path)
        tell_left_out(
            self.path, [name for folder in self._tables for name in groups[folder] if name not in tables[folder]]
        )

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        parts = []
        for (folder, table), first, end in zip(self._tables.items(), [0, *self._ends], self._ends, strict=False):
            rows = slice(min(max(start, first), end) - first, max(min(stop, end), first) - first)
            part = cast_to(_batch({name: item[rows] for name, item in table.items()}, self._names), self._schema)
            if len(self._tables) > 1 and "group" not in part.schema.names:
                part = part.append_column("group", pa.repeat(pa.scalar(folder, pa.large_string()), len(part)))
            parts.append(part)
        return joined(parts)


class Member:
    """One .npy file in a zip, read from front to back. Pickles are refused."""

    def __init__(self, file: IO[bytes]) -> None:
        is_old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        self.shape, self._by_columns, self.kind = header(file)
        self._file, self._whole, self._done = file, None, 0

    _whole: Array | None

    def read(self, rows: int) -> Array:
        rows = min(rows, self.shape[0] - self._done)
        self._done += rows
        if self._by_columns:
            if self._whole is None:
                self._whole = np.frombuffer(self._file.read(), self.kind).reshape(self.shape, order="F")
            return self._whole[self._done - rows : self._done]
        contents = self._file.read(rows * self.kind.itemsize * math.prod(self.shape[1:]))
        return np.frombuffer(contents, self.kind).reshape(rows, *self.shape[1:])


@contextlib.contextmanager
def npz_members(path: Path) -> Iterator[dict[str, Member]]:
    with zipfile.ZipFile(path) as archive:
        items = archive.infolist()
        limits.check_columns(len(items), path)
        limits.check_expansion(sum(item.file_size for item in items), path.stat().st_size, path)
        yield {item.filename.removesuffix(".npy"): Member(archive.open(item)) for item in items}


class NpzSource(StreamedSource):
    form, is_counted = "NumPy arrays", True

    def _open(self) -> None:
        with npz_members(self.path) as members:
            self._kept = _table_among({name: each.shape for name, each in members.items() if not each.kind.hasobject})
            if not self._kept:
                raise ValueError("it has no arrays of one or two dimensions, apart from any pickles")
            self.rows = members[self._kept[0]].shape[0]
            self._width = sum(math.prod(members[name].shape[1:]) for name in self._kept)
            limits.check_columns(self._width, self.path)
            self._names = _lone_names({name: members[name].read(1000) for name in self._kept})
        tell_left_out(self.path, [name for name in members if name not in self._kept])

    def _stream(self) -> Iterator[pa.RecordBatch]:
        with npz_members(self.path) as members:
            for _ in range(0, self.rows, step := self.batch_rows(8 * self._width)):
                yield _batch({name: members[name].read(step) for name in self._kept}, self._names)
