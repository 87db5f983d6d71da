"""Lidar sweeps as KITTI and nuScenes keep them: float32 records with no header."""

from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import declared
from astralview.data.readers.records import RecordSource
from astralview.errors import DataError
from astralview.support.types import Array

_LAYOUTS = (("x", "y", "z", "reflectance"), ("x", "y", "z", "reflectance", "ring"))
_CHECKED_ROWS, _FARTHEST = 4096, 2000.0


def _is_sweep(values: Array) -> bool:
    """Whether (rows, columns) could be metres from a sensor, then values that are never negative."""
    sizes = np.abs(values[:, :3])
    is_near = (sizes < _FARTHEST) & ((sizes > 1e-12) | (sizes == 0))
    return bool(is_near.all() and sizes.any() and ((values[:, 3:] >= 0) & (values[:, 3:] <= 65535)).all())


class KittiSource(RecordSource):
    form = "a KITTI scan"

    def _read_header(self, file: IO[bytes]) -> None:
        size, start = self.path.stat().st_size, file.read(20 * _CHECKED_ROWS)
        for names in _LAYOUTS[:: -1 if self.path.name.endswith(".pcd.bin") else 1]:
            if size % (4 * len(names)) == 0 and _is_sweep(np.frombuffer(start, "<f4").reshape(-1, len(names))):
                self._kind, self._start = np.dtype([(name, "<f4") for name in names]), 0
                self.rows = size // self._kind.itemsize
                return
        raise DataError(
            f"{self.path}: a .bin file is read only if it is a KITTI scan, with 4 or 5 float32 values a point"
        )

    def _batch(self, records: Array) -> pa.RecordBatch:
        batch = super()._batch(records)
        return declared.with_fields(batch, {name: declared.with_unit(batch.field(name), "m") for name in "xyz"})
