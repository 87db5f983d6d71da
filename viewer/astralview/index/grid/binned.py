"""A grid made by bin sorting rows into cells. A cell holds their mean, or their most common category."""

import math

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.data.source import row_ids, spread
from astralview.errors import DataError
from astralview.index.grid.axes import MOST_SIDE, Axis, binned_axis, natural_axis, span_of
from astralview.index.grid.grid import Grid, GridSpec
from astralview.index.grid.variables import Variable
from astralview.index.timing import BINNED_STEPS, MOST_STEPS
from astralview.index.zindex import z_index
from astralview.kernels.interface import Kernels
from astralview.support.jit import jit
from astralview.support.text import short_count
from astralview.support.types import Array

_ROWS_PER_CELL = 3
_FEWEST_CELLS, _FEWEST_ON_A_MAP, _MOST_CELLS = 150, 4000, 250_000
_LEAST_FILL = 0.15
"""A lattice emptier than this is scattered rows with rounded coordinates."""


@jit
def _commonest(cells: Array, codes: Array, tally: Array, out: Array) -> None:
    """`cells` ascend. Ties go to the lowest code."""
    start = 0
    for stop in range(1, len(cells) + 1):
        if stop == len(cells) or cells[stop] != cells[start]:
            best = codes[start]
            for code in codes[start:stop]:
                tally[code] += 1
                if tally[code] > tally[best] or (tally[code] == tally[best] and code < best):
                    best = code
            for code in codes[start:stop]:
                tally[code] = 0
            out[cells[start]], start = best, stop


def _plane(table: pa.RecordBatch, names: list[str], steps: int, cells: int | None, where: str) -> list[Axis]:
    naturals = [natural_axis(table, name, where) for name in names]
    size = math.prod(len(axis) if axis else math.inf for axis in naturals)
    if not cells and size <= max(2500, len(table) / steps / _LEAST_FILL):
        return [axis for axis in naturals if axis]
    fields = [table.field(name) for name in names]
    spans = [(0.0, 1.0) if columns.is_label(field) else span_of(table, field.name) for field in fields]
    lengths = np.array([(high / 2 - low / 2) * 2 or 1.0 for low, high in spans]).clip(1e-280, 1e300)
    sides, fewest = np.array([1.5, 1.0]), _FEWEST_CELLS
    if guess.are_degrees(*fields) or guess.share_a_unit(*fields):
        sides, fewest = (lengths / lengths.max()).clip(0.02), min(_FEWEST_ON_A_MAP, 4 * len(table))
    wanted = min(max(len(table) / steps / _ROWS_PER_CELL, fewest), _MOST_CELLS)
    counts = sides * (cells / sides.max() if cells else math.sqrt(wanted / sides.prod()))
    for at, axis in enumerate(naturals):
        if axis and (axis.labels is not None or len(axis) < counts[at]) and not cells:
            counts[at], counts[1 - at] = len(axis), min(wanted / len(axis), max(40, 2 * len(axis)))
    least_steps = lengths / counts.clip(1, MOST_SIDE - 2)
    return [binned_axis(*each) for each in zip(fields, spans, least_steps.tolist(), naturals, strict=True)]


def _time_axis(table: pa.RecordBatch, name: str, where: str) -> Axis:
    natural = natural_axis(table, name, where)
    if natural and (natural.labels is not None or len(natural) <= min(MOST_STEPS, len(table) / 4)):
        return natural
    span = span_of(table, name)
    return binned_axis(table.field(name), span, (span[1] - span[0]) / BINNED_STEPS, natural)


def _cube_time(table: pa.RecordBatch, names: list[str], where: str) -> str | None:
    """The time column, if the table is a grid written out step by step."""
    timely = [f.name for f in table.schema if f.name not in names and guess.is_timely(f)]
    for name in timely[:3]:
        if 1 < len(table[name].unique()) <= MOST_STEPS:
            axes = [natural_axis(table, each, where) for each in (*names, name)]
            size = math.prod(len(axis) if axis else math.inf for axis in axes)
            if _LEAST_FILL * size <= len(table) <= size and len(table) > size / len(axes[2] or "."):
                return name
    return None


class BinnedGrid(Grid):
    """`table` has the derived columns, and only the rows that pass the filter."""

    def __init__(self, name: str, table: pa.RecordBatch, spec: GridSpec, kernels: Kernels) -> None:
        sample = columns.take(table, spread(len(table), 50_000))
        names = guess.guess_plane(sample, (spec.x, spec.y), name)
        timed = (
            columns.find_column(table.schema.names, spec.time, name) if spec.time else _cube_time(table, names, name)
        )
        time = _time_axis(table, timed, name) if timed else None
        x, y = _plane(table, names, len(time) if time else 1, spec.cells, name)
        super().__init__(name, x, y, time, sample)

        across = x.cells_of(table)
        up = y.cells_of(table)
        steps = time.cells_of(table) if time else np.zeros(len(table), int)
        size = len(x) * len(y)
        bins = np.where((across < 0) | (up < 0) | (steps < 0), size, up * len(x) + across).astype(np.uint32)
        counts = np.bincount(bins, minlength=size + 1)
        if counts[-1] == len(table):
            raise DataError(f"{name}: none of its {len(table):,} rows has both {x.name!r} and {y.name!r}")
        self._table = table
        self._order = kernels.bin_sort(bins, z_index(row_ids(0, len(table))), counts)[: len(table) - counts[-1]]
        self._cells, self._steps = bins[self._order], steps[self._order].astype(np.uint16)
        self._count = None
        if max(self._rows_in(step).max() for step in spread(self.steps, 3)) > 1 or not self.candidates:
            label = next(label for label in ("rows", "row count", "rows in cell") if label not in self.variables)
            self._count = self.variables[label] = Variable(label, "", (), lambda batch: np.ones(len(batch)))
            self.candidates.insert(min(1, len(self.candidates)), label)
            self.notes.append(f"means of {short_count(len(self._order))} rows")
        if counts[-1]:
            self.notes.append(f"{counts[-1]:,} row{'s' * int(counts[-1] > 1)} off the grid")

    def _in_step(self, step: int) -> Array | slice:
        return np.flatnonzero(self._steps == step) if self.time else slice(None)

    def _rows_in(self, step: int) -> Array:
        return np.bincount(self._cells[self._in_step(step)], minlength=len(self.x) * len(self.y))

    def _values(self, variable: Variable, step: int) -> Array:
        result, which = np.full((len(self.y), len(self.x)), np.nan), self._in_step(step)
        if variable is self._count:
            counts = self._rows_in(step).reshape(result.shape)
            return np.where(counts, counts, np.nan)
        values = variable.read(columns.take(self._table.select(variable.columns), self._order[which]))
        cells, is_known = self._cells[which], np.isfinite(values)
        if not is_known.all():
            cells, values = cells[is_known], values[is_known]
        if variable.labels is not None:
            _commonest(cells, values.astype(np.int64), np.zeros(len(variable.labels), np.int64), result.reshape(-1))
        else:
            counts = np.bincount(cells, minlength=result.size)
            np.divide(np.bincount(cells, values, result.size), counts, out=result.reshape(-1), where=counts > 0)
        return result
