"""A grid's axes, and cutting a column into cells along one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.bulk import bulk_range
from astralview.data.timeline import label_codes
from astralview.errors import OptionError
from astralview.support.steps import CLOCK_STEPS, round_step
from astralview.support.types import Array

MOST_SIDE = 8192


@dataclass(frozen=True, eq=False)
class Axis:
    """`edges` ascend, in the column's own numbers. An axis with `labels` counts its cells from 0 instead."""

    field: pa.Field
    edges: Array
    labels: Sequence[str] | None = None
    points: Array | None = None
    """Each cell's one value, if cells stand for values rather than ranges."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def name(self) -> str:
        return str(self.field.name)

    @property
    def step(self) -> float:
        return float(self.edges[-1] - self.edges[0]) / len(self)

    def cells_of(self, table: pa.RecordBatch) -> Array:
        """Each row's cell; -1 if it has none."""
        if self.labels is not None:
            return label_codes(table[self.name], self.labels)
        values = columns.numbers(table, self.name)
        cells = np.searchsorted(self.edges, values, "right") - 1
        return np.where(cells < len(self), cells, -1)

    def describe(self, first: int, last: int) -> str:
        """The cells from `first` to `last`, for a person to read."""
        if self.labels is not None:
            ends = [self.labels[first], self.labels[last]]
        else:
            numbers = self.edges[[first, last + 1]] if self.points is None else self.points[[first, last]]
            ends = [columns.number_as_text(number, columns.is_time(self.field)) for number in numbers]
        return " to ".join(dict.fromkeys(ends))


def as_labels(column: pa.Array) -> pa.Array:
    return column.cast(pa.large_string())


def labelled_axis(field: pa.Field, labels: Sequence[str]) -> Axis:
    return Axis(field, np.arange(len(labels) + 1) - 0.5, labels)


def axis_through(field: pa.Field, points: Array) -> Axis:
    """A cell round each of these ascending values."""
    gaps = np.diff(points) if len(points) > 1 else np.array([max(1.0, abs(points[0]) * 1e-9)])
    edges = np.concatenate([points[:1] - gaps[0] / 2, points[:-1] + np.diff(points) / 2, points[-1:] + gaps[-1] / 2])
    return Axis(field, edges, None, points)


def natural_axis(table: pa.RecordBatch, name: str, where: str) -> Axis | None:
    """A cell for each category, or for each point of the lattice that the values lie on; None if there is none."""
    field, distinct = table.field(name), table[name].unique().drop_null()
    if columns.is_label(field):
        if not 0 < len(distinct) <= MOST_SIDE:
            raise OptionError(
                f"{where}: {name!r} has {len(distinct):,} categories, and an axis takes 1 to {MOST_SIDE:,}"
            )
        return labelled_axis(field, sorted(as_labels(distinct).to_pylist()))
    if not (columns.is_number(field) or columns.is_time(field)):
        raise OptionError(f"{where}: {name!r} cannot be an axis, since its type is {field.type}")
    if len(distinct) > MOST_SIDE:
        return None
    points = np.unique(columns.finite(columns.numbers(pa.record_batch([distinct], schema=pa.schema([field])), name)))
    if not len(points):
        raise OptionError(f"{where}: {name!r} has no values, so it cannot be an axis")
    gaps = np.diff(points / 2) * 2
    if not len(gaps) or gaps.max() < 1.5 * gaps.min():
        return axis_through(field, points)
    if points[-1] - points[0] > min(MOST_SIDE - 1, 4 * len(points)) * gaps.min():
        return None
    places = np.append(0, np.round(gaps / gaps.min()).cumsum())
    lattice = np.linspace(points[0], points[-1], int(places[-1]) + 1)
    is_lattice = np.abs(lattice[places.astype(int)] - points).max() < 0.1 * gaps.min()
    return axis_through(field, lattice) if is_lattice else None


def span_of(table: pa.RecordBatch, name: str) -> tuple[float, float]:
    """The range of the bulk, so that a stray does not squeeze the rest into one cell."""
    values = columns.numbers(table, name)
    low, high = bulk_range(values[:: 1 + len(values) // 200_000])
    inside = values[(values >= low - (high - low) / 2) & (values <= high + (high - low) / 2)]
    return (float(inside.min()), float(inside.max())) if len(inside) else (low, high)


def binned_axis(field: pa.Field, span: tuple[float, float], least_step: float, natural: Axis | None) -> Axis:
    """Cells at least `least_step` wide. On a lattice each takes a whole number of its points, or stripes would show."""
    if natural is not None:
        stride = 1 if natural.labels is not None else max(1, round(least_step / natural.step))
        edges = natural.edges[np.append(np.arange(0, len(natural), stride), len(natural))]
        return natural if stride == 1 else Axis(field, edges)
    least_step = max(least_step, 1e-12 * max(map(abs, span)), 1e-300)
    step = round_step(least_step, (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
    if columns.is_time(field) and least_step > 1:
        step = next((seconds for seconds in CLOCK_STEPS if seconds >= least_step), math.ceil(step / 86_400) * 86_400)
    elif pa.types.is_integer(field.type) and not columns.packing_of(field):
        step = math.ceil(step)
    return Axis(field, np.arange(math.floor(span[0] / step) - 0.0, math.floor(span[1] / step) + 2) * step)
