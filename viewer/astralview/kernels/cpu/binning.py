"""Bin sort on the CPU."""

import numpy as np

from astralview.data.placement import Coordinates
from astralview.support.jit import jit
from astralview.support.threads import CORES, parallel_map, ranges, shares
from astralview.support.types import Array

PIECE = 1 << 15
"""Rows whose float64 positions fit in a core's cache."""
_SMALL_BIN, _MANY_BINS = 32, 2000
"""With this many bins this small, calling NumPy for each would cost more than sorting it."""


@jit
def _spread_cell(position: float, last: np.float32) -> int:
    bits = np.int32(min(max(np.float32(position), np.float32(0)), last))
    bits = (bits | (bits << 8)) & 0x0300F00F
    bits = (bits | (bits << 4)) & 0x030C30C3
    return int((bits | (bits << 2)) & 0x09249249)


@jit
def _count_cells(world: Array, low: Array, per_unit: float, side: int, cells: Array, counts: Array) -> None:
    last = np.float32(side - 1)
    x, y, z = world[0], world[1], world[2]
    low_x, low_y, low_z = low[0], low[1], low[2]
    for row in range(len(cells)):
        cell = (
            _spread_cell((x[row] - low_x) * per_unit, last)
            | _spread_cell((y[row] - low_y) * per_unit, last) << 1
            | _spread_cell((z[row] - low_z) * per_unit, last) << 2
        )
        is_finite = x[row] * 0 + y[row] * 0 + z[row] * 0 == 0
        cells[row] = cell if is_finite else side**3
    for cell in cells:
        counts[cell] += 1


def bin_count(rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
    cells = np.empty(len(rows), np.uint32)

    def count(share: tuple[int, int]) -> Array:
        counts = np.zeros(8**depth + 1, np.uint32)
        for start, stop in ranges(share[1], PIECE, share[0]):
            _count_cells(rows.read(start, stop), low, 1 / cell_size, 2**depth, cells[start:stop], counts)
        return counts

    return cells, sum(parallel_map(count, shares(len(rows), at_least=8 * PIECE)), np.zeros(8**depth + 1, np.uint32))


@jit
def _tally(bins: Array, counts: Array) -> None:
    for at in bins:
        counts[at] += 1


@jit
def _scatter(bins: Array, zindex: Array, first_row: int, cursors: Array, keys: Array) -> None:
    for row in range(len(bins)):
        keys[cursors[bins[row]]] = np.uint64(zindex[row]) << np.uint64(32) | np.uint64(first_row + row)
        cursors[bins[row]] += np.uint64(1)


@jit
def _sort_small_bins(keys: Array, ends: Array, order: Array) -> None:
    start = 0
    for stop in ends:
        if stop - start <= _SMALL_BIN:
            for at in range(start + 1, stop):
                while at > start and keys[at] < keys[at - 1]:
                    keys[at], keys[at - 1], at = keys[at - 1], keys[at], at - 1
            order[start:stop] = keys[start:stop]
        start = stop


def bin_sort(bins: Array, zindex: Array, counts: Array) -> Array:
    parts = [slice(*share) for share in shares(len(bins), at_least=8 * PIECE)]
    ends = np.cumsum(counts, dtype=np.uint64)
    # Each thread writes to its own stretch of every bin, so none needs an atomic.
    tallies = np.zeros((len(parts) + 1, len(counts)), np.uint64)
    tallies[0] = ends - counts.astype(np.uint64)
    parallel_map(lambda at: _tally(bins[parts[at]], tallies[at + 1]), range(len(parts) - 1))
    cursors = tallies.cumsum(axis=0)
    keys, order = np.empty(len(bins), np.uint64), np.empty(len(bins), np.uint32)
    parallel_map(
        lambda at: _scatter(bins[parts[at]], zindex[parts[at]], parts[at].start, cursors[at], keys), range(len(parts))
    )
    edges, large = np.append(0, ends.astype(np.int64)), np.flatnonzero(counts > _SMALL_BIN)
    if len(counts) - len(large) > _MANY_BINS:
        _sort_small_bins(keys, edges[1:], order)
    else:
        large = np.flatnonzero(counts)

    def sort(share: tuple[int, int]) -> None:
        for at in large[slice(*share)].tolist():
            inside = keys[edges[at] : edges[at + 1]]
            inside.sort()  # NumPy's vectorised sort beats a radix sort at a leaf's size
            order[edges[at] : edges[at + 1]] = inside  # the cast keeps the low half: the row

    parallel_map(sort, shares(len(large), 4 * CORES))
    return order
