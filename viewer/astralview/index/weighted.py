"""Points that each stand for some rows, and the statistics that a store keeps in that form."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates, Placement
from astralview.index.leaves import run_starts
from astralview.support.jit import jit
from astralview.support.types import Array

_WANTED_BINS, _ROWS_PER_BIN, _MOST_COLUMNS = 40_000, 24, 64
_GEOMETRY = ("count", *(f"{name}_{axis}" for name in ("mean", "low", "high") for axis in "xyz"))
_MEAN, _KNOWN = "mean:", "count:"


class Weighted(NamedTuple):
    """Positions and bounds are (3, points) in the world."""

    positions: Array
    weights: Array
    low: Array
    high: Array
    names: Sequence[str]
    """The numeric columns, apart from the axes."""
    column: Callable[[str], tuple[Array, Array]]
    """A column's mean at each point, and how many rows that mean is of."""


def measured_columns(schema: pa.Schema, placement: Placement) -> list[str]:
    return [f.name for f in schema if columns.is_number(f) and f.name not in placement.columns][:_MOST_COLUMNS]


@jit
def _add_positions(world: Array, low: Array, per_unit: Array, side: int, bins: Array, sums: Array) -> None:
    """Measured from `low`, so that far origins cost no precision."""
    for row in range(world.shape[1]):
        at = 0
        for axis in range(3):
            at = at * side + min(max(int((world[axis, row] - low[axis]) * per_unit[axis]), 0), side - 1)
        bins[row] = at
        for axis in range(3):
            value = world[axis, row] - low[axis]
            sums[at, 1 + axis] += value
            sums[at, 4 + axis] = min(sums[at, 4 + axis], value) if sums[at, 0] else value
            sums[at, 7 + axis] = max(sums[at, 7 + axis], value)
        sums[at, 0] += 1


@jit
def _add_values(values: Array, bins: Array, sums: Array) -> None:
    for row in range(len(bins)):
        if values[row] * 0 == 0:
            sums[0, bins[row]] += values[row]
            sums[1, bins[row]] += 1


def bin_side(rows: int, leaves: float) -> int:
    """Bins along a leaf's side, for a store with about this many of each."""
    return int(np.clip(round((min(_WANTED_BINS, rows / _ROWS_PER_BIN) / max(leaves, 1)) ** (1 / 3)), 3, 32))


def statistics_of(table: pa.RecordBatch, leaves: Array, placement: Placement, side: int) -> pa.RecordBatch:
    """A row for each filled bin of each leaf. `table` is in leaf order."""
    size, rows = side**3, Coordinates(table, placement)
    sums, bins = np.zeros((len(leaves), size, len(_GEOMETRY))), np.empty(leaves["count"].sum(), np.uint32)
    for at, (leaf, start) in enumerate(zip(leaves, run_starts(leaves["count"]).tolist(), strict=True)):
        stop, per_unit = start + int(leaf["count"]), side / 2 / (leaf["high"] / 2 - leaf["low"] / 2).clip(1e-290)
        _add_positions(rows.read(start, stop), leaf["low"].copy(), per_unit, side, bins[start:stop], sums[at])
        bins[start:stop] += np.uint32(at * size)
    filled = np.flatnonzero(sums[..., 0])
    sums, owners = sums.reshape(-1, len(_GEOMETRY))[filled], leaves[filled // size]
    sums[:, 1:4] /= sums[:, :1]
    sums[:, 1:] += np.tile(owners["low"], 3)
    found = dict(zip(_GEOMETRY, sums.T, strict=True)) | {"step": owners["step"]}
    for name in measured_columns(table.schema, placement):
        totals = np.zeros((2, len(leaves) * size))
        _add_values(np.array(columns.numbers(table, name)), bins, totals)
        total, known = totals[:, filled]
        found |= {_MEAN + name: total / known.clip(1), _KNOWN + name: known.astype(np.uint32)}
    return pa.record_batch([columns.from_numpy(values) for values in found.values()], names=list(found))


def weighted_bins(statistics: pa.RecordBatch, step: int) -> Weighted:
    bins = columns.take(statistics, np.flatnonzero(columns.numbers(statistics, "step") == step))
    geometry = np.array([columns.numbers(bins, name) for name in _GEOMETRY])
    names = [name.removeprefix(_MEAN) for name in bins.schema.names if name.startswith(_MEAN)]

    def column(name: str) -> tuple[Array, Array]:
        return columns.numbers(bins, _MEAN + name), columns.numbers(bins, _KNOWN + name)

    return Weighted(geometry[1:4], geometry[0], geometry[4:7], geometry[7:], names, column)
