"""A grid that its file already is. Only the steps in use are read."""

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.data.source import Dimension, GridSource
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.grid.axes import Axis, axis_through, labelled_axis
from astralview.index.grid.grid import MOST_CELLS, Grid, GridSpec
from astralview.index.grid.variables import Variable
from astralview.support.types import Array

_SAMPLE_ROWS = 30_000
_MOST_UNEVEN = 3.0
"""Where gaps differ by more than this, as between pressure levels, each value gets an equal cell."""


def _axis(dimension: Dimension) -> tuple[Axis, Array]:
    """The axis, and the dimension's indices in its order."""
    field, size = dimension.field, len(dimension.values)
    if dimension.labels or columns.is_label(field):
        return labelled_axis(field, dimension.labels or dimension.values.to_pylist()), np.arange(size)
    points = columns.numbers(pa.record_batch([dimension.values], schema=pa.schema([field])), field.name)
    if not np.isfinite(points).all():
        points = np.arange(size, dtype=float)
    elif columns.unit_of(field) == "°E" and (np.diff(points) < -180).any():
        points = np.unwrap(points, period=360)
    order = points.argsort(kind="stable")
    gaps = np.diff(points[order])
    if len(gaps) and (not gaps.min() or (gaps.max() > _MOST_UNEVEN * gaps.min() and columns.unit_of(field)[:1] != "°")):
        return labelled_axis(field, [columns.number_as_text(at, columns.is_time(field)) for at in points[order]]), order
    return axis_through(field, points[order]), order


def dimensions_for(source: GridSource, spec: GridSpec) -> tuple[int, int, int | None] | None:
    """Which dimensions are x, y and time; None if the axes are other columns, so that the rows must be binned."""
    names = [dimension.field.name for dimension in source.dimensions]
    roles = [columns.role_of(dimension.field) for dimension in source.dimensions]
    every = [*source.names, *dict(spec.derive)]
    asked = [name and columns.find_column(every, name, source.name) for name in (spec.x, spec.y, spec.time)]
    is_placed_by_variables = guess.has_degrees(source.names[len(names) :]) or "auxiliary" in roles
    is_curved = is_placed_by_variables and not ({"x", "y"} <= set(roles) or any(asked[:2]))
    if len(names) < 2 or spec.cells or is_curved or any(name and name not in names for name in asked):
        return None
    chosen = [names.index(name) if name else None for name in asked]
    for is_by_role in (True, False):
        for at, role in enumerate(("x", "y", "time")[: 3 if is_by_role else 2]):
            free = [place for place in range(len(names)) if place not in chosen]
            fitting = [place for place in free if roles[place] == role or not is_by_role]
            if chosen[at] is None and fitting:
                chosen[at] = fitting[-1]
    x, y, time = chosen
    if x is None or y is None:
        x, y, time = (time if x is None else x), (time if y is None else y), None
    if x is None or y is None or len({x, y, time}) < 3:
        raise OptionError(f"{source.name}: x, y and time must be different dimensions")
    return x, y, time


class SlabGrid(Grid):
    def __init__(self, source: GridSource, spec: GridSpec, places: tuple[int, int, int | None]) -> None:
        if not source.rows:
            raise DataError(f"{source.name}: there are no cells to show")
        self._source, self._places, self._where = source, places, spec.where
        self._expressions = Expressions(source.names, dict(spec.derive), source.name)
        axes, self._orders = zip(*map(_axis, source.dimensions), strict=True)
        x, y, time = axes[places[0]], axes[places[1]], None if places[2] is None else axes[places[2]]
        if len(x) * len(y) > MOST_CELLS:
            raise DataError(f"{source.name}: {len(x):,} by {len(y):,} cells is over the limit of {MOST_CELLS:,}")
        others = [place for place in range(len(axes)) if place not in places]
        levels = [place for place in others if len(axes[place]) > 1]
        if spec.level is not None and not others:
            raise OptionError(f"{source.name}: there is no level to choose")
        self._indices = [int(order[0]) for order in self._orders]
        level_at = self._nearest(levels[0], spec.level) if levels else 0
        if levels:
            self._indices[levels[0]] = int(self._orders[levels[0]][level_at])
        stride = max(1, round((len(x) * len(y) / _SAMPLE_ROWS) ** 0.5))
        sample = self._expressions.with_derived(source.block(self._window(0, stride), source.names))
        super().__init__(source.name, x, y, time, sample)
        self.typical = sample
        placing = [
            field.name for field in sample.schema if columns.role_of(field) or guess.has_degrees([field.name], 1)
        ]
        self.candidates = [name for name in self.variables if name not in (*source.names[: len(axes)], *placing)]
        if levels:
            self.levels, self.level_at = self._level_values(levels[0]), level_at
        for place in levels:
            at = level_at if place == levels[0] else 0
            self.notes.append(
                f"{axes[place].name} {axes[place].describe(at, at)} {columns.unit_of(axes[place].field)}".strip()
            )

    def _level_values(self, place: int) -> Array:
        field, values, _ = self._source.dimensions[place]
        if columns.is_label(field):
            return np.arange(len(values), dtype=float)
        return columns.numbers(pa.record_batch([values], schema=pa.schema([field])), field.name)[self._orders[place]]

    def _nearest(self, place: int, level: float | None) -> int:
        """By default, the level at the ground or the sea's surface."""
        values = np.nan_to_num(self._level_values(place))
        if level is None and guess.is_pressure(self._source.dimensions[place].field):
            return int(values.argmax())
        return int(np.abs(values - (level or 0)).argmin())

    def _window(self, step: int, stride: int = 1) -> list[slice]:
        x, y, time = self._places
        indices = [int(self._orders[place][step]) if place == time else at for place, at in enumerate(self._indices)]
        return [slice(None, None, stride) if place in (x, y) else slice(at, at + 1) for place, at in enumerate(indices)]

    def _values(self, variable: Variable, step: int) -> Array:
        x, y, _ = self._places
        needed = [*variable.columns, *(self._expressions.reads(self._where) if self._where else [])]
        stored = self._expressions.stored_columns(needed) or self._source.names[:1]
        batch = self._expressions.with_derived(self._source.block(self._window(step), stored), needed)
        values = variable.read(batch)
        is_kept = np.isfinite(values) & (self._expressions.mask(batch, self._where) if self._where else True)
        values = np.where(is_kept, values, np.nan)
        cells = values.reshape(len(self.y), -1) if y < x else values.reshape(len(self.x), -1).T
        return cells.take(self._orders[y], axis=0).take(self._orders[x], axis=1)
