"""Bin sort rows into the leaves of an adaptive octree, in z-index order inside each leaf."""

import math

import numpy as np

from astralview.data.placement import Coordinates
from astralview.index.leaves import LEAF, measure_leaves, run_starts
from astralview.kernels.interface import Kernels
from astralview.support.jit import jit
from astralview.support.threads import parallel_map, ranges, shares
from astralview.support.types import Array

_MOST_DEPTH_PER_PASS = 7
_MOST_PASSES = 24
_PIECE = 1 << 15


def leaf_capacity(rows: int) -> int:
    """Leaves grow with the data, so that there are never more than some thousands to consider in a frame."""
    return max(32_768, rows // 2_000)


def build_octree(
    rows: Coordinates, zindex: Array, kernels: Kernels, capacity: int, steps: Array | None = None
) -> tuple[Array, Array]:
    """(order, leaves). `order` lists the rows leaf by leaf, and then those that have no finite position or no step."""
    if steps is None:
        order, leaves = _subtree(rows, zindex, bounds_of(rows), kernels, capacity, _MOST_PASSES)
    else:
        order, leaves = _tree_for_each_step(rows, zindex, kernels, capacity, steps)
    measure_leaves(leaves, rows, order)
    return order, leaves


def _tree_for_each_step(
    rows: Coordinates, zindex: Array, kernels: Kernels, capacity: int, steps: Array
) -> tuple[Array, Array]:
    """No leaf spans two steps, so showing a step is choosing leaves."""
    untimed, *each = np.split(steps.argsort(kind="stable").astype(np.uint32), np.bincount(steps + 1).cumsum()[:-1])
    orders, unplaced, leaves = [], [untimed], [np.zeros(0, LEAF)]
    for step, members in enumerate(each):
        if len(members):
            some = rows.subset(members)
            order, own = _subtree(some, zindex[members], bounds_of(some), kernels, capacity, _MOST_PASSES)
            own["step"] = step
            orders.append(members[order[: own["count"].sum()]])
            unplaced.append(members[order[own["count"].sum() :]])
            leaves.append(own)
    rest = np.concatenate(unplaced)
    return np.concatenate([*orders, rest[zindex[rest].argsort(kind="stable")]]), np.concatenate(leaves)


def bounds_of(rows: Coordinates) -> Array:
    """(2, 3) least and greatest finite position; infinite if there is none."""
    return _bin_bounds(rows, None, 1)[0]


@jit
def _extend_bounds(world: Array, bins: Array, bounds: Array) -> None:
    for row in range(world.shape[1]):
        x, y, z, box = world[0, row], world[1, row], world[2, row], bins[row]
        inside = (bounds[box, 0, 0] <= x) & (bounds[box, 0, 1] <= y) & (bounds[box, 0, 2] <= z)
        inside &= (x <= bounds[box, 1, 0]) & (y <= bounds[box, 1, 1]) & (z <= bounds[box, 1, 2])
        if not inside and x * 0 + y * 0 + z * 0 == 0:
            for axis in range(3):
                bounds[box, 0, axis] = min(bounds[box, 0, axis], world[axis, row])
                bounds[box, 1, axis] = max(bounds[box, 1, axis], world[axis, row])


def _bin_bounds(rows: Coordinates, bins: Array | None, bin_count: int) -> Array:
    nothing = np.broadcast_to(np.array([[math.inf], [-math.inf]]), (bin_count, 2, 3))
    zeros = np.zeros(_PIECE, np.uint32)

    def measure(share: tuple[int, int]) -> Array:
        bounds = nothing.copy()
        for start, stop in ranges(share[1], _PIECE, share[0]):
            world = rows.read(start, stop)
            if bins is None and np.isfinite(ends := np.column_stack([world.min(axis=1), world.max(axis=1)])).all():
                world = ends
            _extend_bounds(world, zeros if bins is None else bins[start:stop], bounds)
        return bounds

    found = np.stack([nothing, *parallel_map(measure, shares(len(rows), at_least=8 * _PIECE))])
    return np.stack([found[:, :, 0].min(axis=0), found[:, :, 1].max(axis=0)], axis=1)


def merge_cells(counts: Array, capacity: int) -> tuple[Array, Array]:
    """Group a grid's Morton-ordered cells into the largest octree nodes that hold at most `capacity` rows.

    Returns each cell's node and each node's count. A single cell is a node however full; empty nodes are left out.
    """
    pyramid = [counts]
    while len(pyramid[-1]) > 1:
        pyramid.append(pyramid[-1].reshape(-1, 8) @ np.ones(8, counts.dtype))
    nodes, firsts, sizes = np.zeros(1, np.int64), [], []
    for height in reversed(range(len(pyramid))):
        held = pyramid[height][nodes]
        divide = (held > capacity) & (height > 0)
        final = (held > 0) & ~divide
        firsts.append(nodes[final] << 3 * height)
        sizes.append(held[final])
        nodes = (nodes[divide, None] * 8 + np.arange(8)).ravel()
    first_cells = np.concatenate(firsts)
    starts = np.zeros(len(counts), np.uint32)
    starts[np.sort(first_cells)[1:]] = 1
    return starts.cumsum(dtype=np.uint32), np.concatenate(sizes)[first_cells.argsort()].astype(np.int64)


@jit
def _relabel(cells: Array, labels: Array) -> None:
    for at in range(len(cells)):
        cells[np.uint64(at)] = labels[cells[np.uint64(at)]]


def relabel(cells: Array, labels: Array) -> Array:
    """`labels[cells]`, in place."""
    parallel_map(lambda share: _relabel(cells[slice(*share)], labels), shares(len(cells), at_least=8 * _PIECE))
    return cells


def cell_size_of(bounds: Array, depth: int) -> float:
    """The cell of the cubic grid that covers `bounds`; 0 if they cannot be divided."""
    size = float((bounds[1] / 2 - bounds[0] / 2).max()) / 2.0 ** (depth - 1)
    return size if 1e-300 < size < math.inf else 0.0


def _subtree(
    rows: Coordinates, zindex: Array, bounds: Array, kernels: Kernels, capacity: int, passes: int
) -> tuple[Array, Array]:
    # Enough levels for a surface, which is the usual worst case. A cell still too full gets another pass.
    depth = min(_MOST_DEPTH_PER_PASS, 3 + math.ceil(math.log(len(rows) / capacity, 4))) if len(rows) > capacity else 0
    cell_size = cell_size_of(bounds, depth)
    cells, counts = kernels.bin_count(rows, np.nan_to_num(bounds[0]), cell_size or 1.0, depth)
    labels, sizes = merge_cells(counts[:-1], capacity)
    bins = relabel(cells, np.append(labels, np.uint32(len(sizes))))
    leaves = np.zeros(len(sizes), LEAF)
    boxes = _bin_bounds(rows, bins, len(sizes) + 1)[:-1]
    leaves["count"], leaves["low"], leaves["high"] = sizes, boxes[:, 0], boxes[:, 1]
    order = kernels.bin_sort(bins, zindex, np.append(sizes, int(counts[-1])))
    del cells, bins

    pieces, done, starts = [], 0, run_starts(sizes)
    for at in np.flatnonzero(sizes > capacity):
        inside = order[starts[at] : starts[at] + sizes[at]]
        if passes and cell_size_of(boxes[at], _MOST_DEPTH_PER_PASS):
            suborder, subleaves = _subtree(
                rows.subset(inside), zindex[inside], boxes[at], kernels, capacity, passes - 1
            )
        else:
            suborder, subleaves = _dealt_out(leaves[at], capacity)
        inside[:] = inside[suborder]
        pieces += [leaves[done:at], subleaves]
        done = int(at) + 1
    return order, np.concatenate([*pieces, leaves[done:]])


def _dealt_out(leaf: Array, capacity: int) -> tuple[Array, Array]:
    """Rows at one spot cannot be parted by position, so deal them like cards. Each hand stays in z-index order."""
    hands = -(-int(leaf["count"]) // capacity)
    dealt = [np.arange(first, int(leaf["count"]), hands) for first in range(hands)]
    leaves = np.repeat(leaf, hands)
    leaves["count"] = [len(hand) for hand in dealt]
    return np.concatenate(dealt), leaves
