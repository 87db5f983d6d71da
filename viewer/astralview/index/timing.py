"""Cutting a column into time steps."""

import contextlib

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import Source, StartOver, joined
from astralview.data.timeline import TimeSteps
from astralview.errors import OptionError
from astralview.index.grid.axes import axis_through, binned_axis, natural_axis

MOST_STEPS, BINNED_STEPS = 1000, 60


def timeline_of(table: pa.RecordBatch, name: str, where: str, rows: int | None = None) -> TimeSteps:
    """A step for each value if they repeat, and otherwise equal stretches. `table` stands for this many `rows`."""
    name = columns.find_column(table.schema.names, name, where)
    field, axis = table.field(name), natural_axis(table, name, where)
    if axis and axis.labels is not None:
        return TimeSteps(name, tuple(axis.labels))
    distinct = pa.record_batch([table[name].unique()], schema=pa.schema([field]))
    if not len(points := np.unique(columns.finite(columns.numbers(distinct, name)))):
        raise OptionError(f"{where}: {name!r} has no values, so it cannot be the time")
    if len(points) <= min(MOST_STEPS, max(BINNED_STEPS, (rows or len(table)) / 4)):
        axis = axis_through(field, points)
    else:
        axis = binned_axis(field, (points[0], points[-1]), (points[-1] - points[0]) / BINNED_STEPS, axis)
    return TimeSteps(name, tuple(axis.describe(at, at) for at in range(len(axis))), tuple(axis.edges.tolist()))


def whole_timeline(source: Source, name: str) -> TimeSteps:
    """From every row, since a first look at a file in order of time misses steps."""
    while True:
        with contextlib.suppress(StartOver):
            pieces = []
            for batch, _ in source.identified():
                piece = pa.record_batch([batch[name].unique()], schema=pa.schema([batch.field(name)]))
                if len(piece) > MOST_STEPS and not columns.is_label(piece.field(0)):
                    values = columns.numbers(piece, name)
                    order = values.argsort()[: np.isfinite(values).sum()]
                    piece = columns.take(piece, order[np.linspace(0, len(order) - 1, MOST_STEPS + 1).astype(int)])
                pieces.append(piece)
            return timeline_of(joined(pieces), name, source.name, source.rows)
