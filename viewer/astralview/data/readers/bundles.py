"""Files of named arrays, such as NumPy's .npz. Arrays of one length are the columns of a table."""

import contextlib
import math
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.arrays import batch_of, is_tabular
from astralview.data.objects import array_columns
from astralview.data.omissions import tell_left_out
from astralview.data.readers.kinds import StreamedSource
from astralview.support.types import Array

Shapes = Mapping[str, tuple[int, ...]]


def table_among(shapes: Shapes) -> list[str]:
    """The arrays that make the largest table: one that is wide and alone, or several of the same length."""
    tables: dict[object, list[str]] = defaultdict(list)
    for name, shape in shapes.items():
        if len(shape) in (1, 2) or is_tabular(shape):
            tables[shape[0] if is_tabular(shape) else name].append(name)
    return max(tables.values(), key=lambda names: sum(math.prod(shapes[name]) for name in names), default=[])


def batch_from_arrays(
    arrays: Mapping[str, Array], names: list[str] | None, units: Mapping[str, str] | None = None
) -> pa.RecordBatch:
    """`names` are for the columns of a lone array, which has none of its own."""
    flat: dict[str, Array] = {}
    for name, values in arrays.items():
        fields = array_columns(values, names) if values.dtype.names or names else {name: values}
        flat |= {field: each for field, each in fields.items() if is_tabular(each.shape)}
    return batch_of(flat, units)


def lone_names(first: Mapping[str, Array]) -> list[str] | None:
    (values, *others) = first.values()
    return list(array_columns(values)) if values.ndim == 2 and not others else None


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
            self._kept = table_among({name: each.shape for name, each in members.items() if not each.kind.hasobject})
            if not self._kept:
                raise ValueError("it has no arrays of one or two dimensions, apart from any pickles")
            self.rows = members[self._kept[0]].shape[0]
            self._width = sum(math.prod(members[name].shape[1:]) for name in self._kept)
            limits.check_columns(self._width, self.path)
            self._names = lone_names({name: members[name].read(1000) for name in self._kept})
        tell_left_out(self.path, [name for name in members if name not in self._kept])

    def _stream(self) -> Iterator[pa.RecordBatch]:
        with npz_members(self.path) as members:
            for _ in range(0, self.rows, step := self.batch_rows(8 * self._width)):
                yield batch_from_arrays({name: members[name].read(step) for name in self._kept}, self._names)
