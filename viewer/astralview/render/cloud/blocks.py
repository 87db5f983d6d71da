"""Pack rows into blocks, the form that the kernels draw. Safe to use from any thread."""

from typing import NamedTuple

import numpy as np

from astralview.data.placement import Coordinates
from astralview.index.leaves import run_positions
from astralview.index.selector import Rows
from astralview.kernels.interface import BLOCK
from astralview.scene.cloud_state import CloudState
from astralview.support.jit import jit
from astralview.support.types import Array


class Blocks(NamedTuple):
    """One entry per block, leaf after leaf. A block is padded with its last row, to the width of the fullest."""

    leaves: Array
    counts: Array
    zindex: Array
    ranks: Array
    positions: Array
    colors: Array

    def only(self, which: Array | slice) -> "Blocks":
        return Blocks(*(array[which] for array in self))


def every_rank(ranks: Array, counts: Array, leaf_rows: Array) -> Array:
    """Of the rows of some blocks, from `Blocks.ranks`, their counts, and how many rows each one's leaf has."""
    if ranks.shape[1] > 1:
        return np.asarray(ranks[np.arange(ranks.shape[1]) < counts[:, None]], np.int64)
    return np.asarray(run_positions(ranks[:, 0].astype(np.int64), counts) % np.repeat(leaf_rows, counts))


def blocks_for(counts: Array) -> Array:
    return -(-counts // BLOCK)


def block_counts(counts: Array) -> Array:
    """The rows in each block, for leaves with these counts."""
    each = blocks_for(counts)
    filled = np.full(each.sum(), BLOCK, np.int64)
    filled[each.cumsum()[each > 0] - 1] = (counts[each > 0] - 1) % BLOCK + 1
    return filled


@jit
def _pad(values: Array, counts: Array, out: Array) -> None:
    start = 0
    for block in range(len(counts)):
        # Loops over slices that start at 0 become vector code, since no index can be negative.
        own, row = values[start : start + counts[block]], out[block]
        for at in range(len(own)):
            row[at] = own[at]
        row[len(own) :] = own[-1]
        start += counts[block]


@jit
def _pad_positions(world: Array, counts: Array, origins: Array, per_unit: float, out: Array) -> None:
    start = 0
    for block in range(len(counts)):
        for axis in range(3):
            own, row, origin = world[axis, start : start + counts[block]], out[block, axis], origins[block, axis]
            for at in range(len(own)):
                row[at] = (own[at] - origin) * per_unit
            row[len(own) :] = row[len(own) - 1]
        start += counts[block]


def padded(values: Array, counts: Array) -> Array:
    """(blocks, width) uint32."""
    out = np.empty((len(counts), counts.max(initial=1)), np.uint32)
    _pad(np.ascontiguousarray(values, np.uint32), counts, out)
    return out


def pack(state: CloudState, rows: Rows) -> Blocks:
    table = state.selector.columns(rows, state.drawn_columns)
    world = Coordinates(table, state.placement).read()
    return pack_values(state, rows, world, state.colors(table), are_consecutive=state.selector.is_plain)


def pack_values(state: CloudState, rows: Rows, world: Array, colors: Array, are_consecutive: bool = False) -> Blocks:
    """From (3, rows) world positions, and colours. Of ranks that are consecutive, each block keeps only its first."""
    leaves, counts = np.repeat(rows.leaves, blocks_for(rows.counts)), block_counts(rows.counts)
    positions = np.empty((len(counts), 3, counts.max(initial=1)), np.float32)
    origins = state.cloud.leaves["origin"][leaves]
    _pad_positions(world, counts, origins, 1 / state.device_unit, positions)
    zindex, colors = padded(rows.zindex, counts), padded(colors, counts)
    firsts = counts.cumsum() - counts
    ranks = rows.ranks[firsts, None].astype(np.uint32) if are_consecutive else padded(rows.ranks, counts)
    return Blocks(leaves, counts, zindex, ranks, positions, colors)


def pack_colors(state: CloudState, rows: Rows) -> Array:
    """Colours alone, for `rows` that have one entry per block."""
    state.selector.expect(rows, state.color_columns)
    return padded(state.colors(state.selector.columns(rows, state.color_columns)), rows.counts)
