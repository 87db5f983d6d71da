"""The leaf table, and measuring each leaf from its first rows."""

import numpy as np

from astralview.data.placement import Coordinates
from astralview.support.jit import jit
from astralview.support.threads import parallel_map, ranges
from astralview.support.types import Array

LEAF = np.dtype(
    [
        ("count", "<i8"),
        *((name, "<f8", 3) for name in ("low", "high", "origin")),
        ("spacing", "<f8"),
        ("dimension", "<f8"),
        ("step", "<i8"),
    ]
)
"""World bounds; a typical row, which device positions are measured from; the distance between neighbouring rows
if they lie on a surface; their box-counting dimension, 2 for a surface and 3 for a volume; and their time step."""

_ROWS_MEASURED = 1024
_LEVELS = 20
_ROWS_PER_BOX = 3.5


def run_starts(counts: Array) -> Array:
    """Where each of consecutive runs starts."""
    return np.cumsum(counts, dtype=np.int64) - counts


def run_positions(starts: Array, counts: Array) -> Array:
    """The concatenation of `range(start, start + count)` for each run."""
    positions = np.repeat(starts - run_starts(counts), counts)
    positions += np.arange(len(positions))
    return positions


@jit
def _spread(cell: int) -> int:
    cell = (cell | cell << 32) & 0x1F00000000FFFF
    cell = (cell | cell << 16) & 0x1F0000FF0000FF
    cell = (cell | cell << 8) & 0x100F00F00F00F00F
    cell = (cell | cell << 4) & 0x10C30C30C30C30C3
    return (cell | cell << 2) & 0x1249249249249249


@jit
def _morton_keys(world: Array, counts: Array, lows: Array, sizes: Array, keys: Array) -> None:
    row = 0
    for leaf in range(len(counts)):
        per_unit = ((1 << _LEVELS) - 1) / sizes[leaf]
        for at in range(counts[leaf]):
            key = 0
            for axis in range(3):
                key |= _spread(int((world[axis, row] - lows[leaf, axis]) * per_unit) & ((1 << _LEVELS) - 1)) << axis
            keys[leaf, at] = key
            row += 1


@jit
def morton_keys(world: Array, low: Array, per_unit: Array) -> Array:
    """Of (3, rows) positions on a grid of side 2**20, with x in the lowest bit."""
    keys = np.zeros(world.shape[1], np.int64)
    for axis in range(3):
        for row in range(len(keys)):
            cell = int((world[axis, row] - low[axis]) * per_unit[axis])
            keys[row] |= _spread(min(max(cell, 0), (1 << _LEVELS) - 1)) << axis
    return keys


@jit
def _count_boxes(keys: Array, counts: Array, boxes: Array) -> None:
    """Sorted neighbours are in different boxes from the level of the first bit in which they differ."""
    for leaf in range(len(counts)):
        for at in range(1, counts[leaf]):
            difference = keys[leaf, at] ^ keys[leaf, at - 1]
            level = 1
            while level <= _LEVELS and not difference >> 3 * (_LEVELS - level):
                level += 1
            boxes[leaf, level] += 1


def measure_leaves(leaves: Array, rows: Coordinates, order: Array) -> None:
    """Fill in origin, spacing and dimension. The first rows of a leaf are a fair sample of it."""
    starts = run_starts(leaves["count"])

    def measure(share: tuple[int, int]) -> None:
        some = leaves[slice(*share)]
        counts, each = np.minimum(some["count"], _ROWS_MEASURED), np.arange(len(some))
        world = rows.subset(order[run_positions(starts[slice(*share)], counts)]).read()
        few = world[:, run_starts(counts)[:, None] + np.arange(15) % counts[:, None]]
        some["origin"] = np.sort(few, axis=2)[:, :, 7].T  # the median, since an outlier would cost precision
        sizes = (some["high"] / 2 - some["low"] / 2).max(axis=1).clip(1e-200, 1e200) * 2
        keys = np.full((len(some), _ROWS_MEASURED), np.iinfo(np.int64).max)
        _morton_keys(world, counts, some["low"].copy(), sizes, keys)
        keys.sort(axis=1)
        boxes = np.zeros((len(some), _LEVELS + 2), np.int64)
        _count_boxes(keys, counts, boxes)
        boxes = 1 + boxes.cumsum(axis=1)[:, :-1]
        # The finest level whose boxes the sample still fills.
        level = np.maximum((boxes * _ROWS_PER_BOX <= counts[:, None]).sum(axis=1) - 1, 0)
        some["spacing"] = sizes / 2.0**level * np.sqrt(boxes[each, level] / some["count"])
        some["dimension"] = np.where(level, np.log2(boxes[each, level] / boxes[each, level - 1]), 3)

    parallel_map(measure, ranges(len(leaves), 64))
