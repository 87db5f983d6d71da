"""NumPy `.npy` files: (rows, columns) or structured. Never unpickled."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.objects import array_columns, table_from_columns
from astralview.data.read_options import ReadOptions
from astralview.data.source import Source, reading, spread
from astralview.support.types import Array

_RUN = 64
"""Neighbouring rows share a page of the file."""


class NpySource(Source):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.name, self.files = path.name, [path]
        with reading(path, "a NumPy array"):
            array = np.load(path, mmap_mode="r", allow_pickle=False)
            limits.check_columns(array.shape[-1] if array.ndim > 1 else 0, path)
            self._columns = array_columns(array)
        self.rows = len(array)

    def _rows(self, which: slice | Array) -> pa.RecordBatch:
        with reading(self.files[0], "a NumPy array"):
            return table_from_columns({name: np.array(values[which]) for name, values in self._columns.items()})

    def batches(self) -> Iterator[pa.RecordBatch]:
        step = self.batch_rows(8 * len(self._columns))
        for start in range(0, max(self.rows, 1), step):
            yield self._rows(slice(start, start + step))

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return self._rows((spread(self.rows // _RUN, rows // _RUN + 1)[:, None] * _RUN + np.arange(_RUN)).ravel())

    def read(self) -> pa.RecordBatch:
        return self._rows(slice(None))


def open_npy(path: Path, options: ReadOptions) -> Source:
    with reading(path, "a NumPy array"):
        shape = np.load(path, mmap_mode="r", allow_pickle=False).shape
    if len(shape) < 3:
        return NpySource(path, options)
    from astralview.data.readers.cubes import NpyCubeSource

    return NpyCubeSource(path, options)
