"""NetCDF grids. As a table, a grid has a row for each cell and a column for each dimension and variable."""

import logging
import math
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.readers import conventions
from astralview.data.source import GridSource, joined, reading, spread, unique_names
from astralview.errors import DataError
from astralview.support.extras import required

_MOST_SIDE = 1 << 26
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


class NetcdfSource(GridSource):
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
            if max(main.shape) > _MOST_SIDE:
                raise DataError(f"{path}: a dimension of {max(main.shape):,} is over the limit of {_MOST_SIDE:,}")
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

    def block(self, window: Sequence[slice], names: Sequence[str]) -> pa.RecordBatch:
        along = [np.arange(len(each.values))[part] for each, part in zip(self.dimensions, window, strict=True)]
        shape, made = [len(indices) for indices in along], []
        places = {dimension.field.name: at for at, dimension in enumerate(self.dimensions)}
        for name in names:
            if (at := places.get(name)) is not None:
                indices = np.broadcast_to(along[at].reshape(-1, *[1] * (len(shape) - at - 1)), shape)
                made.append(
                    (self.dimensions[at].field, self.dimensions[at].values.take(columns.from_numpy(indices.ravel())))
                )
                continue
            variable = self._variables[name]
            with reading(self.files[0], "NetCDF"), _lock:
                own = [self._axes.index(axis) for axis in variable.dimensions]
                values = variable[tuple(window[at] for at in own)].transpose(np.argsort(own))
                values = values.reshape([side if at in own else 1 for at, side in enumerate(shape)])
                made.append(conventions.column(name, variable, values, shape))
        return pa.record_batch([column for _, column in made], schema=pa.schema([field for field, _ in made]))

    def _windows(self, rows: int) -> tuple[list[int], list[int]]:
        """The shape of a block of at most `rows`, and how many such lie along each dimension."""
        sides = [len(dimension.values) for dimension in self.dimensions]
        steps = [max(1, min(side, rows // max(1, math.prod(sides[at + 1 :])))) for at, side in enumerate(sides)]
        return steps, [max(1, -(-side // step)) for side, step in zip(sides, steps, strict=True)]

    def _nth_block(self, number: int, steps: list[int], counts: list[int]) -> pa.RecordBatch:
        starts = np.multiply(np.unravel_index(number, counts), steps).tolist()
        return self.block([slice(start, start + step) for start, step in zip(starts, steps, strict=True)], self.names)

    def batches(self) -> Iterator[pa.RecordBatch]:
        steps, counts = self._windows(self.batch_rows(8 * len(self.names)))
        for number in range(math.prod(counts)):
            yield self._nth_block(number, steps, counts)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        steps, counts = self._windows(max(1, rows // 64))
        return joined([self._nth_block(number, steps, counts) for number in spread(math.prod(counts), 64)])
