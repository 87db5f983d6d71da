"""A grid whose cells each have their own longitude and latitude, redrawn on a regular one."""

import math

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.alignment import western_edge
from astralview.data.source import GridSource, spread
from astralview.errors import DataError
from astralview.index.grid.axes import Axis
from astralview.index.grid.grid import Grid, GridSpec
from astralview.index.grid.slabs import SlabGrid
from astralview.index.grid.variables import Variable
from astralview.support.jit import jit
from astralview.support.types import Array

_FEWEST_CELLS, _MOST_CELLS = 3000, 1 << 22
"""A coarse grid is drawn with several cells for each of its own, so that its slant shows."""
_SURVEYED_STEPS = 12


def curved_dimensions(source: GridSource, spec: GridSpec) -> tuple[list[str], tuple[int, int, int | None]] | None:
    """The variables that place the cells, and the dimensions across, up and in time; None if it is not curved."""
    header = source.header()
    assert header
    roles = {columns.role_of(field): field.name for field in list(header)[len(source.dimensions) :]}
    if (
        not {"x", "y"} <= roles.keys()
        or spec.cells
        or spec.x not in (None, roles["x"])
        or spec.y not in (None, roles["y"])
    ):
        return None
    names = [dimension.field.name for dimension in source.dimensions]
    times = [at for at, dimension in enumerate(source.dimensions) if columns.role_of(dimension.field) == "time"]
    if spec.time and spec.time not in names:
        return None
    time = names.index(spec.time) if spec.time else next(iter(times), None)
    plane = sorted({at for role in "xy" for at in source.dimensions_of(roles[role])} - {time})
    if len(plane) != 2 or min(len(source.dimensions[at].values) for at in plane) < 2:
        return None
    return [roles["x"], roles["y"]], (plane[1], plane[0], time)


def _step_along(values: Array, axis: int) -> Array:
    """To the next cell: the lesser of the gaps on either side, so that a seam in the grid is not bridged."""
    gaps = np.diff(values, axis=axis + 1)
    before, after = (
        np.concatenate(pair, axis + 1) for pair in ((gaps.take([0], axis + 1), gaps), (gaps, gaps.take([-1], axis + 1)))
    )
    return np.where((np.hypot(*before) < np.hypot(*after)) | np.isnan(after[0]), before, after)


@jit
def _cover(centres: Array, across: Array, up: Array, nearness: Array, owners: Array) -> None:
    """Give each regular cell to the source cell that it is most nearly at the middle of. Lengths are regular cells."""
    for cell in range(centres.shape[1]):
        x, y, ax, ay, ux, uy = (
            centres[0, cell],
            centres[1, cell],
            across[0, cell],
            across[1, cell],
            up[0, cell],
            up[1, cell],
        )
        area, wide, tall = ax * uy - ay * ux, 0.6 * (abs(ax) + abs(ux)), 0.6 * (abs(ay) + abs(uy))
        if not (abs(area) > 0 and abs(x) + abs(y) + wide + tall < 1e9):
            continue
        for row in range(max(0, math.ceil(y - tall)), min(owners.shape[0], math.floor(y + tall) + 1)):
            for column in range(max(0, math.ceil(x - wide)), min(owners.shape[1], math.floor(x + wide) + 1)):
                dx, dy = column - x, row - y
                off = max(abs((dx * uy - dy * ux) / area), abs((dy * ax - dx * ay) / area))
                if off < nearness[row, column]:
                    nearness[row, column], owners[row, column] = off, cell


class CurvedGrid(Grid):
    """Each cell takes the exact value of the source cell that it lies in."""

    def __init__(
        self, source: GridSource, spec: GridSpec, names: list[str], places: tuple[int, int, int | None]
    ) -> None:
        self._slab = slab = SlabGrid(source, spec, places)
        self._place = SlabGrid(source, GridSpec(level=spec.level), places) if spec.where else slab
        self._names, self._west = names, None
        self._moves = any(places[2] in source.dimensions_of(name) for name in names)
        steps = [*spread(slab.steps, _SURVEYED_STEPS).tolist(), slab.steps - 1] if self._moves else [0]
        self._west = western_edge(np.concatenate([self._centres(step)[0].ravel() for step in steps]))
        x, y = self._axes([self._centres(step) for step in steps], source)
        super().__init__(source.name, x, y, slab.time, slab.typical)
        self.variables, self.candidates, self.notes = slab.variables, slab.candidates, slab.notes
        self.notes.insert(0, f"redrawn from a curved grid of {len(slab.x):,} × {len(slab.y):,}")
        self.levels, self.level_at = slab.levels, slab.level_at
        self._owners: tuple[int, Array] | None = None

    def _centres(self, step: int) -> Array:
        """(2, rows, columns) longitudes and latitudes of the source's cells."""
        east, north = (self._place.values(self._place.variables[name], step) for name in self._names)
        return np.array([east if self._west is None else (east - self._west) % 360 + self._west, north])

    def _axes(self, surveyed: list[Array], source: GridSource) -> tuple[Axis, Axis]:
        points = np.concatenate([each.reshape(2, -1) for each in surveyed], axis=1)
        points = points[:, np.isfinite(points).all(axis=0)]
        across, up = _step_along(surveyed[0], 1), _step_along(surveyed[0], 0)
        areas = columns.finite(np.abs(across[0] * up[1] - across[1] * up[0]).ravel())
        if not (areas > 0).any():
            raise DataError(f"{source.name}: its longitudes and latitudes do not form a grid")
        area = float(np.median(areas[areas > 0]))
        low, high = points.min(axis=1) - math.sqrt(area) / 2, points.max(axis=1) + math.sqrt(area) / 2
        squeeze = max(0.1, math.cos(math.radians((low[1] + high[1]) / 2))) if high[1] - low[1] < 100 else 1.0
        cells = min(max((high - low).prod() / area, _FEWEST_CELLS), _MOST_CELLS)
        side = math.sqrt((high - low).prod() * squeeze / cells)
        counts = np.round((high - low) * [squeeze, 1] / side).clip(1).astype(int)
        fields = [
            pa.field(name, pa.float64(), metadata={"unit": unit})
            for name, unit in zip(self._names, ("°E", "°N"), strict=True)
        ]
        return Axis(fields[0], np.linspace(low[0], high[0], counts[0] + 1)), Axis(
            fields[1], np.linspace(low[1], high[1], counts[1] + 1)
        )

    def _owners_at(self, step: int) -> Array:
        step *= self._moves
        if not self._owners or self._owners[0] != step:
            start, sides = np.array([[self.x.edges[0], self.y.edges[0]], [self.x.step, self.y.step]])[..., None, None]
            centres = (self._centres(step) - start) / sides - 0.5
            owners = np.full((len(self.y), len(self.x)), -1)
            across, up = (_step_along(centres, axis).reshape(2, -1) for axis in (1, 0))
            _cover(centres.reshape(2, -1), across, up, np.full(owners.shape, 0.6), owners)
            self._owners = step, owners
        return self._owners[1]

    def _values(self, variable: Variable, step: int) -> Array:
        return np.append(self._slab.values(variable, step), np.nan).take(self._owners_at(step))
