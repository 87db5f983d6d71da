"""NetCDF grids. As a table, a grid has a row for each cell and a column for each dimension and variable."""

import logging
import math
import threading
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.readers import conventions
from astralview.data.readers.grids import MOST_SIDE, ArraySource
from astralview.data.source import reading, unique_names
from astralview.errors import DataError
from astralview.support.extras import required

_lock = threading.Lock()
"""The NetCDF library is not thread safe."""


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def _measured(group: Any) -> list[Any]:
    """The variables that are not coordinates or their bounds, from the first group that has any."""
    bounds = {str(getattr(v, key, "")) for v in group.variables.values() for key in ("bounds", "climatology", "edges")}
    found = [
        variable
        for name, variable in group.variables.items()
        if _is_numeric(variable) and variable.dimensions not in ((), (name,)) and name not in bounds
        if len(set(variable.dimensions)) == variable.ndim
    ]
    return found or next(filter(None, map(_measured, group.groups.values())), [])


def _coordinate(group: Any, name: str) -> Any:
    """The variable that labels a dimension, in this group or one above it."""
    while group is not None:
        if (variable := group.variables.get(name)) is not None and variable.dimensions[:1] == (name,):
            return variable
        group = group.parent
    return None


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


class NetcdfSource(ArraySource):
    def __init__(self, path: Path) -> None:
        netcdf = required("netCDF4", "netcdf", f"{path}: reading NetCDF")
        self.name, self.files = path.name, [path]
        with reading(path, "NetCDF"), _lock:
            # An absolute path cannot be mistaken for a URL.
            self._file = netcdf.Dataset(path.absolute())
            self._check_length(path)
            if not (measured := _measured(self._file)):
                raise DataError(f"{path}: it has no numeric variables")
            shared = Counter(variable.dimensions for variable in measured)
            main = max(measured, key=lambda variable: (variable.ndim, shared[variable.dimensions], variable.size))
            if max(main.shape) > MOST_SIDE:
                raise DataError(f"{path}: a dimension of {max(main.shape):,} is over the limit of {MOST_SIDE:,}")
            kept = [variable for variable in measured if set(variable.dimensions) <= set(main.dimensions)]
            names = unique_names([*main.dimensions, *(variable.name for variable in kept)])
            self._axes = main.dimensions
            self._variables = dict(zip(names[main.ndim :], kept, strict=True))
            self.dimensions = [
                conventions.dimension(name, size, _coordinate(main.group(), axis))
                for name, axis, size in zip(names, main.dimensions, main.shape, strict=False)
            ]
            if others := [variable.name for variable in measured if variable.name not in {v.name for v in kept}]:
                logging.getLogger("astralview").warning(
                    "%s: left out, being on other grids: %s", path, ", ".join(others)
                )
        self.names, self.rows = names, math.prod(main.shape)

    def _check_length(self, path: Path) -> None:
        """The library reads zeros past the end of a classic file."""
        if self._file.data_model.startswith("NETCDF3"):
            needed = _least_classic_bytes(self._file)
            if path.stat().st_size < needed:
                raise DataError(f"{path}: the file is cut short: its header promises {needed:,} bytes")

    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
        variable = self._variables[name]
        with reading(self.files[0], "NetCDF"), _lock:
            own = [self._axes.index(axis) for axis in variable.dimensions]
            values = variable[tuple(window[at] for at in own)].transpose(np.argsort(own))
            values = values.reshape([side if at in own else 1 for at, side in enumerate(shape)])
            return conventions.column(name, variable, values, shape)
