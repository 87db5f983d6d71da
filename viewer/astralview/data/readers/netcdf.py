"""NetCDF grids, through netCDF4."""

import math
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from astralview.data.read_options import ReadOptions
from astralview.data.readers.conventions import Variable
from astralview.data.readers.labelled import LabelledSource
from astralview.data.source import reading
from astralview.errors import DataError
from astralview.support.extras import required
from astralview.support.types import Array

_lock = threading.RLock()
"""The NetCDF library is not thread safe."""


def _least_classic_bytes(file: Any) -> int:
    """The length of a classic file's header and values, were there no padding between them."""

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attributes(owner: Any) -> int:
        values = {name: owner.getncattr(name) for name in owner.ncattrs()}
        sizes = (
            len(value) if isinstance(value, str | bytes) else np.asarray(value).nbytes for value in values.values()
        )
        return 8 + sum(12 + padded(len(name)) + padded(size) for name, size in zip(values, sizes, strict=True))

    total = 24 + attributes(file) + sum(8 + padded(len(name)) for name in file.dimensions)
    for name, variable in file.variables.items():
        total += 20 + padded(len(name)) + 4 * variable.ndim + attributes(variable)
        total += math.prod(variable.shape) * variable.dtype.itemsize
    return total


class NetcdfSource(LabelledSource):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        netcdf = required("netCDF4", "netcdf", f"{path}: reading NetCDF")
        self.name, self.files = path.name, [path]
        with reading(path, "NetCDF"), _lock:
            # An absolute path cannot be mistaken for a URL.
            self._file = netcdf.Dataset(path.absolute())
            self._check_length(path)
            self._describe(list(self._variables_in(self._file)), options.crs)

    def _check_length(self, path: Path) -> None:
        """The library reads zeros past the end of a classic file."""
        if self._file.data_model.startswith("NETCDF3"):
            needed = _least_classic_bytes(self._file)
            if path.stat().st_size < needed:
                raise DataError(f"{path}: the file is cut short: its header promises {needed:,} bytes")

    def _variables_in(self, group: Any) -> Iterator[Variable]:
        for name, variable in group.variables.items():
            yield self._wrapped(name, group.path.strip("/"), variable)
        for inner in group.groups.values():
            yield from self._variables_in(inner)

    def _wrapped(self, name: str, group: str, variable: Any) -> Variable:
        def read(window: tuple[slice, ...]) -> Array:
            # The library warns of a missing value of another type and ignores it. `conventions` applies it.
            with reading(self.files[0], "NetCDF"), _lock, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return np.asanyarray(variable[window])

        is_numeric = isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"
        attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
        return Variable(name, group, variable.dimensions, variable.shape, is_numeric, attributes, read)
