"""The compiled loops that sum one leaf's light into cells.

A leaf's stars are taken from the brightest down, in tiers that each have twice as many as the last. Every tier has
its own cells, which hold the light of all the stars that it leaves out, so any tier gives the leaf's whole light.
Cells are the nodes of a binary tree over the leaf's box, which is cut across its longest side at each level.
"""

import numpy as np

from astralview.kernels.interface import UNIT_CELL
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array

FIRST_STARS = 32
"""In tier 0."""
MOST_TIERS = 24
_STARS_PER_CELL, _MOST_CELLS, _NODES_PER_CELL = 8, 4096, 3
_FEWEST_ROWS, _FEWEST_SAMPLED_ROWS = 3, 16
"""To a cell, on average. The cells of a sample need more, or they are blotches."""
_SIZE_PER_SPREAD = 3.2
"""A cell's size over the standard deviation of its light along an axis. Smaller ones would show their lattice."""
_FLUXES = np.exp2((np.arange(256) - 128) / 8)
_LINEAR = (np.arange(256) / 255) ** 2
_FLUX, _RED, _X, _SQUARE = 0, 1, 4, 7
"""Where a node has its sums. Each but the first is weighted by flux; green and blue follow red, and y and z follow x."""


@inlined
def _tier_stars(tier: int, kept: int) -> int:
    return min(FIRST_STARS << tier, kept)


@inlined
def _tier_cells(tier: int, rows: int, kept: int, is_sample: bool) -> int:
    stars = _tier_stars(tier, kept)
    most = max(rows // _FEWEST_SAMPLED_ROWS, 1) if is_sample else -((stars - rows) // _FEWEST_ROWS)
    return min(max(stars, FIRST_STARS) // _STARS_PER_CELL, _MOST_CELLS, most)


@inlined
def _depth_for(cells: int) -> int:
    depth = 0
    while 1 << depth < _NODES_PER_CELL * cells:
        depth += 1
    return depth


@loose_jit
def _brightest_first(colors: Array, order: Array) -> None:
    """Fill `order` with as many rows as it has room for. Rows of one flux stay in z order, which is fair."""
    starts = np.zeros(257, np.int64)
    for color in colors:
        starts[256 - (color >> 24)] += 1
    for code in range(256):
        starts[code + 1] += starts[code]
    for row in range(len(colors)):
        darkness = np.uint64(255 - (colors[row] >> 24))
        if starts[darkness] < len(order):
            order[starts[darkness]] = row
            starts[darkness] += 1


@loose_jit
def _cut(sides: Array, depth: int, bits: Array, spreads: Array) -> Array:
    """For each axis and each slice along it, its bits of a node's number at this depth.

    `bits` gets the number of cuts across each axis, and `spreads` the variance of an evenly filled node at each level.
    """
    sides, axes = sides.copy(), np.empty(depth, np.int64)
    bits[:] = 0
    for level in range(depth + 1):
        spreads[level] = (sides[0] ** 2 + sides[1] ** 2 + sides[2] ** 2) / 12
        if level < depth:
            axis = 0 if sides[0] >= max(sides[1], sides[2]) else 1 if sides[1] >= sides[2] else 2
            axes[level], sides[axis], bits[axis] = axis, sides[axis] / 2, bits[axis] + 1
    numbers = np.zeros((3, 1 << max(bits[0], bits[1], bits[2])), np.uint32)
    for axis in range(3):
        bit = bits[axis]
        for level in range(depth):
            if axes[level] == axis:
                bit -= 1
                for at in range(1 << bits[axis]):
                    numbers[axis, at] |= (at >> bit & 1) << (depth - 1 - level)
    return numbers


@inlined
def _add(sums: Array, node: np.uint64, flux: float, color: int, x: float, y: float, z: float) -> None:
    sums[node, _FLUX] += flux
    sums[node, _RED] += flux * _LINEAR[np.uint64(color & 255)]
    sums[node, _RED + 1] += flux * _LINEAR[np.uint64(color >> 8 & 255)]
    sums[node, _RED + 2] += flux * _LINEAR[np.uint64(color >> 16 & 255)]
    sums[node, _X] += flux * x
    sums[node, _X + 1] += flux * y
    sums[node, _X + 2] += flux * z
    sums[node, _SQUARE] += flux * (x * x + y * y + z * z)


@inlined
def _variance(sums: Array, node: int) -> float:
    """Of a node's light about its centre, summed over the axes."""
    per_flux = 1 / max(sums[node, _FLUX], 1e-30)
    centre = (sums[node, _X] ** 2 + sums[node, _X + 1] ** 2 + sums[node, _X + 2] ** 2) * per_flux
    return float(max((sums[node, _SQUARE] - centre) * per_flux, 0.0))


@loose_jit
def _choose(sums: Array, depth: int, most: int, chosen: Array) -> int:
    """Sum the tree from its nodes at `depth`, and list at most `most` that share its light. Returns how many.

    Nodes are split in order of the blur that they would cause. The eye sees light roughly by its square root.
    """
    for node in range((1 << depth) - 1, 0, -1):
        for which in range(8):
            sums[node, which] = sums[2 * node, which] + sums[2 * node + 1, which]
    blurs = np.empty(1 << depth, np.float32)
    blurs[0] = np.inf
    for node in range(1, len(blurs)):
        blurs[node] = min(np.sqrt(sums[node, _FLUX]) * _variance(sums, node), 0.99 * blurs[node >> 1])
    ranks, limit = blurs.view(np.int32), 0
    for bit in range(30, 14, -1):
        above = 0
        for node in range(1, len(ranks)):
            above += ranks[node] >= limit | 1 << bit
        limit |= (above >= most) << bit
    limit, count = limit + (1 << 15), 0
    for node in range(1, 2 << depth):
        is_reached = node == 1 or ranks[node >> 1] >= limit
        if is_reached and sums[node, _FLUX] > 0 and (node >= len(ranks) or ranks[node] < limit):
            chosen[count], count = node, count + 1
    return count


@inlined
def _color_of(sums: Array, node: int, size: float) -> int:
    """The mean colour, with the size code above it."""
    color = int(min(max(UNIT_CELL + 0.5 + 8 * np.log2(max(size, 1e-30)), 0), 255)) << 24
    for channel in range(3):
        color |= int(255 * np.sqrt(min(sums[node, _RED + channel] / sums[node, _FLUX], 1)) + 0.5) << 8 * channel
    return color


@loose_jit
def _sum_leaf(
    world: Array,
    colors: Array,
    first: int,
    rows: int,
    box: Array,
    device_unit: float,
    unread: Array,
    stars: Array,
    cell_starts: Array,
    cell_world: Array,
    cell_words: Array,
    first_cell: int,
) -> None:
    """Summarise `rows` rows from `first`.

    `box` is the leaf's middle and sides in the world. `unread` has, for each flux code, the flux of unread rows that a
    row stands for. `stars` gets the brightest rows. Cells go in `cell_world` and, as flux bits and colour, in
    `cell_words`, from `first_cell` on, the last tier first: tier t has `cell_starts[t + 1]` to `cell_starts[t]`.
    """
    colors, kept, is_sample, tiers = colors[first : first + rows], len(stars), unread[128] > 0, 1
    xs, ys, zs = world[0, first:], world[1, first:], world[2, first:]
    while _tier_stars(tiers - 1, kept) < kept:
        tiers += 1
    _brightest_first(colors, stars)
    is_star = np.zeros(rows, np.bool_)
    for row in stars:
        is_star[row] = True
    finest = 0
    for tier in range(tiers):
        finest = max(finest, _depth_for(_tier_cells(tier, rows, kept, is_sample)))

    # Positions are taken from the middle, with the longest side as 1. A side of 0 leaves its axis out.
    longest = max(box[1, 0], box[1, 1], box[1, 2], 1e-300)
    sides, bits, spreads = box[1] / longest, np.empty(3, np.int64), np.empty(finest + 1)
    numbers = _cut(sides, finest, bits, spreads)
    mx, my, mz = box[0, 0], box[0, 1], box[0, 2]
    kx, ky, kz = (sides[0] > 0) / longest, (sides[1] > 0) / longest, (sides[2] > 0) / longest
    nx, ny, nz = float(1 << bits[0]), float(1 << bits[1]), float(1 << bits[2])
    px, py, pz = nx / max(sides[0], 1e-30), ny / max(sides[1], 1e-30), nz / max(sides[2], 1e-30)
    sums, nodes = np.zeros((2 << finest, 8)), np.empty(rows, np.uint32)
    for row in range(rows):
        x, y, z = (xs[row] - mx) * kx, (ys[row] - my) * ky, (zs[row] - mz) * kz
        node = numbers[0, np.uint64(int(min(max(x * px + nx / 2, 0.0), nx - 1)))] | np.uint32(1 << finest)
        node |= numbers[1, np.uint64(int(min(max(y * py + ny / 2, 0.0), ny - 1)))]
        node |= numbers[2, np.uint64(int(min(max(z * pz + nz / 2, 0.0), nz - 1)))]
        code, nodes[row] = np.uint64(colors[row] >> 24), node
        _add(sums, np.uint64(node), unread[code] + _FLUXES[code] * (not is_star[row]), int(colors[row]), x, y, z)

    # From the last tier back, each one's cells take in the stars that it no longer draws.
    depth, made, chosen, fluxes = finest, 0, np.empty(_MOST_CELLS, np.int64), cell_words[0].view(np.float32)
    for tier in range(tiers - 1, -1, -1):
        for row in stars[_tier_stars(tier, kept) : _tier_stars(tier + 1, kept)]:
            x, y, z = (xs[row] - mx) * kx, (ys[row] - my) * ky, (zs[row] - mz) * kz
            _add(sums, np.uint64(nodes[row] >> finest - depth), _FLUXES[colors[row] >> 24], int(colors[row]), x, y, z)
        most, cell_starts[tier + 1] = _tier_cells(tier, rows, kept, is_sample), made
        for node in chosen[: _choose(sums, depth, most, chosen) if most else 0]:
            variance = _variance(sums, node)
            if is_sample:
                variance = max(variance, spreads[int(np.log2(node + 0.5))])
            size = _SIZE_PER_SPREAD * np.sqrt(variance / 3) * (longest / device_unit)
            for axis in range(3):
                cell_world[axis, first_cell + made] = box[0, axis] + sums[node, _X + axis] / sums[node, _FLUX] * longest
            fluxes[first_cell + made], cell_words[1, first_cell + made] = sums[node, _FLUX], _color_of(sums, node, size)
            made += 1
        if most and tier:  # `_choose` has summed the coarser levels
            depth = min(depth, _depth_for(_tier_stars(tier - 1, kept) // _STARS_PER_CELL))
    cell_starts[0] = made


@loose_jit
def sum_leaves(
    world: Array,
    colors: Array,
    counts: Array,
    kept: Array,
    boxes: Array,
    device_unit: float,
    unread_shares: Array,
    unread_fluxes: Array,
    cell_starts: Array,
    item_rows: Array,
    item_world: Array,
    item_words: Array,
) -> None:
    """Write each leaf's items one after another: its cells, then its brightest stars.

    `item_rows` gets the row of each star, or -1 for a cell. `item_words` gets the colours, and the cells' flux bits.
    """
    first = item = 0
    for leaf in range(len(counts)):
        stars, unread, starts = np.empty(kept[leaf], np.int64), unread_shares[leaf] * unread_fluxes, cell_starts[leaf]
        if counts[leaf]:
            box = boxes[leaf]
            _sum_leaf(world, colors, first, counts[leaf], box, device_unit, unread, stars, starts, item_world, item_words, item)
        item_rows[item : item + starts[0]] = -1
        item += starts[0]
        for star in stars:
            item_rows[item], item_words[1, item] = first + star, colors[first + star]
            for axis in range(3):
                item_world[axis, item] = world[axis, first + star]
            item += 1
        first += counts[leaf]
