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
u64 = np.uint64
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
    xs, ys, zs, last, flat = world[0], world[1], world[2], side - 1.0, sums.reshape(-1)
    (low_x, low_y, low_z), (per_x, per_y, per_z) = low, per_unit
    for row in range(len(bins)):
        across = np.int32(min(max((xs[row] - low_x) * per_x, 0.0), last))
        along = np.int32(min(max((ys[row] - low_y) * per_y, 0.0), last))
        bins[row] = (across * side + along) * side + np.int32(min(max((zs[row] - low_z) * per_z, 0.0), last))
    sums[:, 4:7] = np.inf
    for row in range(len(bins)):
        at, values = u64(bins[row]) * u64(len(_GEOMETRY)), (xs[row] - low_x, ys[row] - low_y, zs[row] - low_z)
        flat[at] += 1
        for axis, value in enumerate(values):
            flat[at + u64(1 + axis)] += value
            if value < flat[at + u64(4 + axis)]:
                flat[at + u64(4 + axis)] = value
            if value > flat[at + u64(7 + axis)]:
                flat[at + u64(7 + axis)] = value


@jit
def _add_values(values: Array, bins: Array, sums: Array) -> None:
    for row in range(len(bins)):
        if values[row] * 0 == 0:
            sums[bins[row], 0] += values[row]
            sums[bins[row], 1] += 1


def bin_side(rows: int, leaves: float) -> int:
    """Bins along a leaf's side, for a store with about this many of each."""
    return int(np.clip(round((min(_WANTED_BINS, rows / _ROWS_PER_BIN) / max(leaves, 1)) ** (1 / 3)), 3, 32))


def statistics_of(table: pa.RecordBatch, leaves: Array, placement: Placement, side: int) -> pa.RecordBatch:
    """A row for each filled bin of each leaf. `table` is in leaf order."""
    size, rows, names = side**3, Coordinates(table, placement), measured_columns(table.schema, placement)
    sums, totals = np.zeros((len(leaves), size, len(_GEOMETRY))), np.zeros((len(names), len(leaves), size, 2))
    measured = [columns.raw_numbers(table, name) for name in names]
    for at, (leaf, start) in enumerate(zip(leaves, run_starts(leaves["count"]).tolist(), strict=True)):
        stop, per_unit = start + int(leaf["count"]), side / 2 / (leaf["high"] / 2 - leaf["low"] / 2).clip(1e-290)
        bins = np.empty(stop - start, np.uint32)
        _add_positions(rows.read(start, stop), leaf["low"].copy(), per_unit, side, bins, sums[at])
        for (values, _, _), total in zip(measured, totals, strict=True):
            _add_values(values[start:stop].astype(np.float64), bins, total[at])
    filled = np.flatnonzero(sums[..., 0])
    sums, owners = sums.reshape(-1, len(_GEOMETRY))[filled], leaves[filled // size]
    sums[:, 1:4] /= sums[:, :1]
    sums[:, 1:] += np.tile(owners["low"], 3)
    found = dict(zip(_GEOMETRY, sums.T, strict=True)) | {"step": owners["step"]}
    for name, (_, scale, offset), each in zip(names, measured, totals, strict=True):
        total, known = each.reshape(-1, 2)[filled].T
        found |= {_MEAN + name: total / known.clip(1) * scale + offset, _KNOWN + name: known.astype(np.uint32)}
    return pa.record_batch([columns.from_numpy(values) for values in found.values()], names=list(found))


def weighted_bins(statistics: pa.RecordBatch, step: int) -> Weighted:
    bins = columns.take(statistics, np.flatnonzero(columns.numbers(statistics, "step") == step))
    geometry = np.array([columns.numbers(bins, name) for name in _GEOMETRY])
    names = [name.removeprefix(_MEAN) for name in bins.schema.names if name.startswith(_MEAN)]

    def column(name: str) -> tuple[Array, Array]:
        return columns.numbers(bins, _MEAN + name), columns.numbers(bins, _KNOWN + name)

    return Weighted(geometry[1:4], geometry[0], geometry[4:7], geometry[7:], names, column)
