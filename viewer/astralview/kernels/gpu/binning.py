"""Bin sort on a GPU."""

from contextlib import ExitStack, closing

import numpy as np

from astralview.data.placement import Coordinates
from astralview.kernels.gpu.device import Device
from astralview.support.threads import ranges
from astralview.support.types import Array

_ROWS_PER_UPLOAD = 1 << 19
_ROWS_PER_BUCKET = 2


def bin_count(device: Device, rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
    cells = np.empty(len(rows), np.uint32)
    with (
        closing(device.buffer(0)) as positions,
        closing(device.buffer(4 * min(len(rows), _ROWS_PER_UPLOAD))) as piece,
        closing(device.buffer(4 * (8**depth + 1))) as counts,
    ):
        counts.fill(0)
        for start, stop in ranges(len(rows), _ROWS_PER_UPLOAD):
            world = rows.read(start, stop)
            unplaced = ~np.isfinite(world).all(axis=0)
            with np.errstate(over="ignore"):
                world -= low[:, None]
                world *= 1 / cell_size
            in_cells = world.clip(0, 2**depth, out=world).astype(np.float32)
            in_cells[:, unplaced] = -1
            positions.replace(in_cells)
            count = stop - start
            device.run("bin_count", device.groups_for(count), [positions, piece, counts], rows=count, side=2**depth)
            cells[start:stop] = piece.read(np.uint32, 0, count)
        return cells, counts.read(np.uint32)


def bin_sort(device: Device, bins: Array, zindex: Array, counts: Array) -> Array:
    rows = len(bins)
    if rows * 8 > device.page_bytes:
        return _sort_in_halves(device, bins, zindex, counts)
    sizes = np.maximum(counts // _ROWS_PER_BUCKET, 1).astype(np.uint32)
    firsts = sizes.cumsum(dtype=np.uint32) - sizes
    buckets = int(sizes.sum())
    with ExitStack() as stack:
        inputs = [device.holding(array) for array in (bins, zindex, np.stack([firsts, sizes], axis=1))]
        cursors, scattered = device.buffer(4 * buckets), device.buffer(8 * rows)
        for buffer in (*inputs, cursors, scattered):
            stack.callback(buffer.close)
        cursors.fill(0)
        device.run("bin_scatter", device.groups_for(rows), [*inputs, cursors, scattered], rows=rows, move=0)
        tally = cursors.read(np.uint32)
        cursors.write(tally.cumsum(dtype=np.uint32) - tally)
        device.run("bin_scatter", device.groups_for(rows), [*inputs, cursors, scattered], rows=rows, move=1)
        order = inputs[0]  # the bins are no longer needed
        device.run("bin_rank", device.groups_for(buckets), [cursors, scattered, order], buckets=buckets)
        return order.read(np.uint32)


def _sort_in_halves(device: Device, bins: Array, zindex: Array, counts: Array) -> Array:
    """Too many rows for one buffer: cut them in two by bin, or by z-index if they all share one."""
    filled = np.flatnonzero(counts)
    if len(filled) > 1:
        cut = min(int(np.searchsorted(counts.cumsum(), len(bins) // 2)), filled[-2])
        is_early = bins <= cut
    else:
        is_early, zindex = zindex < 1 << 31, zindex << 1  # the shift spreads each half over the whole range again
    halves = [np.flatnonzero(is_early).astype(np.uint32), np.flatnonzero(~is_early).astype(np.uint32)]
    return np.concatenate(
        [rows[bin_sort(device, bins[rows], zindex[rows], np.bincount(bins[rows], minlength=1))] for rows in halves]
    )
