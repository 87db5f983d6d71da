"""An .npz file that holds a grid: 2D arrays with a coordinate array for each side, or one named as heights."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess, systems
from astralview.data.omissions import tell_left_out
from astralview.data.read_options import ReadOptions
from astralview.data.readers.bundles import Member, npz_members
from astralview.data.readers.grids import ArraySource
from astralview.data.source import Dimension, reading

_COORDINATES = [("y", "x"), ("lat", "lon"), ("latitude", "longitude")]
_LEAST_SIDE = 16
"""A narrower array is more likely a table."""


def _grid_among(members: Mapping[str, Member]) -> tuple[tuple[str, str] | None, list[str]]:
    """The coordinates of the rows and columns, if there are any, and the variables, if it is a grid."""
    shapes = {name: each.shape for name, each in members.items() if each.kind.kind in "iuf"}
    planes = {name: shape for name, shape in shapes.items() if len(shape) == 2 and min(shape) >= _LEAST_SIDE}
    for pair in _COORDINATES:
        sides = shapes.get(pair[0], ()) + shapes.get(pair[1], ())
        if pair[0] not in planes and pair[1] not in planes and sides in planes.values():
            return pair, [name for name, shape in planes.items() if shape == sides]
    is_alone = len(planes) == 1 and sum(map(bool, shapes.values())) == 1
    return None, [name for name in planes if is_alone and guess.is_elevation(pa.field(name, pa.float64()))]


def holds_grid(path: Path) -> bool:
    with npz_members(path) as members:
        return bool(_grid_among(members)[1])


class NpzGridSource(ArraySource):
    """It is read whole. With no coordinates, the first row is the farthest north, as in an image."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.name, self.files = path.name, [path]
        with reading(path, "NumPy arrays"), npz_members(path) as members:
            pair, variables = _grid_among(members)
            self._arrays = {name: members[name].read(members[name].shape[0]) for name in (*(pair or ()), *variables)}
        tell_left_out(path, [name for name in members if name not in self._arrays])
        height, width = self._arrays[variables[0]].shape
        along = [self._arrays[name] for name in pair] if pair else [np.arange(height)[::-1], np.arange(width)]
        self.names, self.rows = [*(pair or "yx"), *variables], height * width
        y, x = (
            pa.field(name, pa.float64(), metadata={columns.ROLE: role})
            for name, role in zip(self.names, "yx", strict=False)
        )
        if options.crs:
            x, y = systems.with_system([x, y], options.crs)
            self.crs = None if systems.is_in_degrees(options.crs) else options.crs
        self.dimensions = [
            Dimension(field, columns.from_numpy(values.astype(float)))
            for field, values in zip((y, x), along, strict=True)
        ]

    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
        values = self._arrays[name][tuple(window)].astype(float)
        return pa.field(name, pa.float64()), columns.masked(values, np.isnan(values))
