"""Where a volume's values come from: three dimensions of a grid, or rows that are binned."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess, placing
from astralview.data.placement import Placement
from astralview.data.source import Dimension, GridSource, Source, spread
from astralview.data.sql import Expressions
from astralview.data.timeline import TimeSteps
from astralview.errors import DataError, OptionError
from astralview.index.timing import timeline_of
from astralview.layers.volume.settings import VolumeSettings
from astralview.scene.data import LayerData
from astralview.support.types import Array

_FEWEST_FOR_A_BLOCK, _SAMPLED_PLANES, _SAMPLED_SIDE = 8, 32, 96
_MOST_BINS = 256


def _space_dimensions(source: GridSource) -> list[int]:
    return [
        at
        for at, each in enumerate(source.dimensions)
        if len(each.values) > 1
        and columns.role_of(each.field) != "time"
        and not columns.is_time(each.field)
        and not columns.is_label(each.field)
    ]


def is_solid_block(source: Source) -> bool:
    """Whether a grid is best seen as a volume. The weather's few levels over a map are not."""
    if not isinstance(source, GridSource) or source.is_cube:
        return isinstance(source, GridSource)
    space = [source.dimensions[at] for at in _space_dimensions(source)]
    if (
        len(space) != 3
        or guess.has_degrees(source.names)
        or any(columns.unit_of(each.field)[:1] == "°" for each in space)
    ):
        return False
    is_timed = any(guess.is_timely(each.field) or each.field.name.lower() in ("t", "band") for each in space)
    return not is_timed and min(len(each.values) for each in space) >= _FEWEST_FOR_A_BLOCK


def _numbers(dimension: Dimension) -> Array:
    """Its indices, if its own values are out of order."""
    table = pa.record_batch([dimension.values], schema=pa.schema([dimension.field]))
    is_numeric = not columns.is_label(dimension.field)
    values = columns.numbers(table, dimension.field.name) if is_numeric else np.zeros(len(table))
    values = np.unwrap(values, period=360) if columns.unit_of(dimension.field) == "°E" else values
    steps = np.diff(values)
    return values if (steps > 0).all() or (steps < 0).all() else np.arange(len(values), dtype=float)


class Cells(ABC):
    """Arrays are indexed by z, y and x. Lists of axes run x, y and z."""

    name: str
    fields: list[pa.Field]
    coordinates: list[Array]
    """Of the cells' centres along each axis, rising or falling."""
    variable: pa.Field
    step_labels: Sequence[str] = ("",)
    time_name = ""
    affine: Array | None = None
    """(3, 4) from the coordinates to x, y and z, if they are not those."""
    remarks: tuple[str, ...] = ()

    @abstractmethod
    def read(self, window: Sequence[slice], step: int) -> Array:
        """`window` has a slice for each of x, y and z. NaN is missing."""

    @property
    def shape(self) -> Array:
        return np.array([len(each) for each in self.coordinates])

    def sample(self) -> Array:
        """Finite values from all over, and from several steps."""
        strides = [slice(None, None, -(-side // _SAMPLED_SIDE)) for side in self.shape[:2].tolist()]
        planes = spread(int(self.shape[2]), _SAMPLED_PLANES).tolist()
        steps = np.resize(spread(len(self.step_labels), 3), len(planes)).tolist()
        found = [self.read([*strides, slice(at, at + 1)], step).ravel() for at, step in zip(planes, steps, strict=True)]
        return columns.finite(np.concatenate(found))

    def in_space(self, coordinates: Array) -> Array:
        """(…, 3) in the units of `fields`."""
        return coordinates if self.affine is None else coordinates @ self.affine[:, :3].T + self.affine[:, 3]

    def corners(self) -> Array:
        """(8, 3) centres of the outermost cells."""
        return self.in_space(np.stack(np.meshgrid(*(each[[0, -1]] for each in self.coordinates)), -1).reshape(8, 3))

    def placement(self, axes: str) -> Placement:
        table = pa.record_batch(
            [*map(columns.from_numpy, self.corners().T.copy())],
            schema=pa.schema([each.with_type(pa.float64()) for each in self.fields]),
        )
        is_unnamed = axes == "auto" and not any(columns.unit_of(each) or columns.is_time(each) for each in self.fields)
        is_plain = is_unnamed and not guess.is_geographic(table, table.schema.names) and not self.remarks
        placement = placing.scaled(table, tuple(table.schema.names), "equal" if is_plain else axes)
        if not guess.is_pressure(self.fields[2]) or placement.stretch[2] < 0:
            return placement
        return replace(placement, stretch=(*placement.stretch[:2], -placement.stretch[2]))


class GridCells(Cells):
    def __init__(self, source: GridSource, settings: VolumeSettings) -> None:
        self._source, self.name, self._where = source, source.name, settings.where
        self._expressions = Expressions(source.names, dict(settings.derive), source.name)
        dimensions, space = source.dimensions, _space_dimensions(source)
        names = [each.field.name for each in dimensions]
        first = self._expressions.with_derived(source.block([slice(0, 1)] * len(names), source.names))
        asked = settings.variable or (settings.color if settings.color and settings.color[0] != "#" else None)
        offered = [
            field.name
            for field in first.schema
            if field.name not in names and columns.is_number(field) and not columns.role_of(field)
        ]
        offered.sort(key=lambda name: name in source.names and -len({*source.dimensions_of(name)} & {*space}))
        if not (asked or offered):
            raise DataError(f"{self.name}: it has no variable to fill a volume")
        self.variable = first.field(columns.find_column(first.schema.names, asked or offered[0], self.name))
        if not columns.is_number(self.variable):
            raise OptionError(f"{self.name}: {self.variable.name!r} is not a number, so it cannot fill a volume")
        self._axes = self._chosen_axes(settings, names, space)
        others = [at for at in range(len(names)) if at not in self._axes and len(dimensions[at].values) > 1]
        self._time = min(others, key=lambda at: at in space, default=None)
        if self._time is not None:
            field, values, labels = dimensions[self._time]
            table = pa.record_batch([values], schema=pa.schema([field]))
            self.time_name = field.name
            self.step_labels = labels or [columns.row_as_text(table, at)[field.name] for at in range(len(values))]
        self.fields = [dimensions[at].field for at in self._axes]
        self.coordinates = [_numbers(dimensions[at]) for at in self._axes]
        if source.affine is not None:
            self.fields = [first.field(axis) for axis in "xyz"]
            self.affine = source.affine[:, [*("ijk".index(names[at]) for at in self._axes), 3]]

    def _chosen_axes(self, settings: VolumeSettings, names: list[str], space: list[int]) -> list[int]:
        """Each that is not asked for goes by its role, or else the fastest dimension left is next."""
        asked = (settings.x, settings.y, settings.z) if self._source.affine is None else (None,) * 3
        chosen = [None if name is None else names.index(columns.find_column(names, name, self.name)) for name in asked]
        every = [at for at, each in enumerate(self._source.dimensions) if len(each.values) > 1 or self._source.is_cube]
        usable = space if len(space) >= 3 else every
        for is_by_role in (True, False):
            for axis, role in enumerate("xyz"):
                free = [at for at in usable if at not in chosen]
                free = [
                    at
                    for at in free
                    if not is_by_role or role in (columns.role_of(self._source.dimensions[at].field), names[at].lower())
                ]
                chosen[axis] = free[-1] if chosen[axis] is None and free else chosen[axis]
        axes = [at for at in chosen if at is not None]
        if len(set(axes)) < 3:
            raise OptionError(f"{self.name}: a volume needs three different dimensions, and it has {', '.join(names)}")
        return axes

    def read(self, window: Sequence[slice], step: int) -> Array:
        source, name, along = self._source, self.variable.name, dict(zip(self._axes, window, strict=True))
        own = [
            along.get(at, slice(step, step + 1) if at == self._time else slice(0, 1))
            for at in range(len(source.dimensions))
        ]
        needed = [name, *(self._expressions.reads(self._where) if self._where else [])]
        batch = source.block(own, self._expressions.stored_columns(needed) or source.names[:1])
        batch = self._expressions.with_derived(batch, needed)
        values, scale, offset = columns.raw_numbers(batch, name)
        values = values if (scale, offset) == (1, 0) else values * scale + offset
        values = np.where(self._expressions.mask(batch, self._where), values, np.nan) if self._where else values
        stored = sorted(self._axes)
        shape = [len(range(len(source.dimensions[at].values))[along[at]]) for at in stored]
        return values.reshape(shape).transpose([stored.index(at) for at in self._axes[::-1]])


class BinnedCells(Cells):
    """Each cell has the mean of its rows' values, or with no column, how many they are."""

    def __init__(self, data: LayerData, settings: VolumeSettings) -> None:
        self.name = data.files.source.name
        table, caveat = data.table(settings, settings.where)
        if not len(table):
            raise DataError(f"{self.name}: there are no rows to show")
        self._timeline: TimeSteps | None = None
        if settings.time:
            self._timeline = timeline_of(
                table, columns.find_column(table.schema.names, settings.time, self.name), self.name
            )
            self.time_name, self.step_labels = self._timeline.column, self._timeline.labels
        names = placing.chosen_axes(table, (settings.x, settings.y, settings.z), self.name)
        if len(names) < 3:
            raise OptionError(f"{self.name}: a volume needs three axes; choose the third with --z")
        places = [columns.numbers(table, name) for name in names]
        is_placed = np.isfinite(places).all(axis=0)
        side = min(settings.cells or round(2 * len(table) ** (1 / 3)), _MOST_BINS)
        self.fields, self.coordinates, self._cells = (
            [table.field(name) for name in names],
            [],
            np.zeros(is_placed.sum(), np.int64),
        )
        for along in reversed(places):
            along, distinct = along[is_placed], np.unique(along[is_placed][: 1 << 22])
            if len(distinct) < 2:
                raise DataError(f"{self.name}: its rows fill no volume, since an axis has only one value")
            is_lattice = (
                len(distinct) <= 2 * _MOST_BINS
                and not settings.cells
                and np.ptp(np.diff(distinct)) < 0.1 * np.diff(distinct).min()
            )
            centres = np.linspace(along.min(), along.max(), len(distinct) if is_lattice else max(side, 2))
            self._cells = self._cells * len(centres) + np.rint((along - centres[0]) / (centres[1] - centres[0])).astype(
                np.int64
            )
            self.coordinates.insert(0, centres)
        asked = settings.variable or (settings.color if settings.color and settings.color[0] != "#" else None)
        self.variable = (
            table.field(columns.find_column(table.schema.names, asked, self.name))
            if asked
            else pa.field("rows", pa.float64())
        )
        if not columns.is_number(self.variable):
            raise OptionError(f"{self.name}: {self.variable.name!r} is not a number, so it cannot fill a volume")
        self._values = columns.numbers(table, self.variable.name)[is_placed] if asked else None
        self._steps = self._timeline.steps_of(table)[is_placed] if self._timeline else np.zeros(len(self._cells))
        self.remarks = (f"binned from {caveat or f'{len(table):,} rows'}",)
        self._binned: dict[int, Array] = {}

    def _bin(self, step: int) -> Array:
        own = (self._steps == step) & (True if self._values is None else np.isfinite(self._values))
        counts = np.bincount(self._cells[own], minlength=self.shape.prod())
        if self._values is None:
            return counts.astype(np.float32)
        totals = np.bincount(self._cells[own], self._values[own], self.shape.prod())
        return np.asarray(totals / np.where(counts, counts, np.nan))

    def read(self, window: Sequence[slice], step: int) -> Array:
        if (binned := self._binned.get(step)) is None:
            binned = self._bin(step).reshape(self.shape[::-1])
            self._binned = dict(list(self._binned.items())[-2:]) | {step: binned}
        return binned[tuple(window[::-1])]


def cells_of(data: LayerData, settings: VolumeSettings) -> Cells:
    source = None if data.origin.database else data.files.source
    return GridCells(source, settings) if isinstance(source, GridSource) else BinnedCells(data, settings)
