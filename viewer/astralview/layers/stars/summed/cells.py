"""The compiled loops that sum leaves' light into cells. Rows come leaf after leaf, `counts` of each.

A leaf's stars are taken from the brightest down, in tiers that each have twice as many as the last. Every tier has
its own cells, which hold the light of all the stars that it leaves out, so any tier gives the leaf's whole light.
Cells are the nodes of a binary tree over the leaf's box. Node n has the children 2n and 2n + 1, and the root is 1.
"""

import numpy as np

from astralview.support.jit import f32, inlined, loose_jit, u32, u64
from astralview.support.lanes import add_floats
from astralview.support.types import Array

DEEPEST = 14
"""Levels below the root."""
FLUX, RED, X, SQUARE = 0, 1, 4, 7
"""Where a node has its sums. All but the first are weighted by flux. Green and blue follow red, and y and z x."""
_FLUXES = np.exp2((np.arange(256) - 128) / 8)
_LINEAR = (np.arange(256) / 255) ** 2


@loose_jit
def find_brightest(colors: Array, counts: Array, kept: Array, places: Array, stars: Array, is_star: Array) -> None:
    """Fill `stars` with the rows that each leaf keeps, brightest first. Those of one flux stay in z order.

    `places` is room for 256 numbers.
    """
    first = first_star = 0
    for leaf in range(len(counts)):
        for code in range(256):
            places[code] = 0
        for row in range(u64(first), u64(first + counts[leaf])):
            places[u64(colors[row] >> 24)] += 1
        place, stop = first_star, first_star + kept[leaf]
        for code in range(255, -1, -1):
            places[code], place = place, place + places[code]
        for row in range(u64(first), u64(first + counts[leaf])):
            place = places[u64(colors[row] >> 24)]
            places[u64(colors[row] >> 24)], is_star[row] = place + 1, place < stop
            stars[u64(place if place < stop else len(stars) - 1)] = row  # the last place is spare
        first, first_star = first + counts[leaf], stop


@loose_jit
def find_nodes(
    world: Array, counts: Array, middles: Array, scales: Array, sides: Array, masks: Array, local: Array, nodes: Array
) -> None:
    """Give each row its position from the leaf's middle, times the leaf's scale, and add its bits to `nodes`.

    `sides` are on that scale. A leaf's mask for an axis has a bit for each cut across it, the first cut's highest.
    """
    spread, first = np.empty(1 << DEEPEST, u32), 0
    for leaf in range(len(counts)):
        for axis in range(3):
            mask, slices = masks[leaf, axis], 1
            spread[0] = 0
            while spread[slices - 1] != mask:  # counting, in the mask's bits alone
                spread[slices], slices = (spread[slices - 1] - mask) & mask, slices + 1
            middle, scale, per_side = middles[leaf, axis], scales[leaf, axis], f32(slices / (sides[leaf, axis] + 1e-30))
            own_world, own_local, half, last = world[axis], local[axis], f32(slices / 2), f32(slices - 1)
            for row in range(u64(first), u64(first + counts[leaf])):
                own_local[row] = (own_world[row] - middle) * scale
            for row in range(u64(first), u64(first + counts[leaf]) if mask else u64(first)):
                place = own_local[row] * per_side + half
                nodes[row] |= spread[u32((place if place < last else last) if place > 0 else f32(0))]
        first += counts[leaf]


@inlined
def _add(sums: Array, node: np.uint64, flux: float, color: np.uint32, x: float, y: float, z: float) -> None:
    red, green, blue = _LINEAR[u64(color & 255)], _LINEAR[u64(color >> 8 & 255)], _LINEAR[u64(color >> 16 & 255)]
    add_floats(sums, 8 * np.int64(node), (1.0, red, green, blue, x, y, z, x * x + y * y + z * z), flux)


@inlined
def _choose(sums: Array, depth: int, most: int, blurs: Array, ranks: Array, chosen: Array, made: int) -> int:
    """Sum the tree from its nodes at `depth`, and copy at most `most` that share its light. Returns `made` with them.

    Nodes are split in order of the blur that they would cause. The eye sees light roughly by its square root.
    `ranks` is the bits of `blurs`.
    """
    inner = u64(1 << depth)
    for node in range(inner - u64(1), 0, -1):
        for which in range(8):
            sums[u64(node), which] = sums[u64(2 * node), which] + sums[u64(2 * node + 1), which]
    blurs[0] = np.inf
    for node in range(u64(1), inner):
        flux = sums[node, FLUX] + 1e-30
        centre = (
            sums[node, X] * sums[node, X]
            + sums[node, X + 1] * sums[node, X + 1]
            + sums[node, X + 2] * sums[node, X + 2]
        )
        blur, limit = (sums[node, SQUARE] - centre / flux) / np.sqrt(flux), 0.99 * blurs[node >> u64(1)]
        blurs[node] = (blur if blur < limit else limit) if blur > 0 else 0.0
    least = np.int32(0)
    for bit in range(30, 17, -1):
        tried, above = np.int32(least | 1 << bit), np.int32(0)
        for node in range(u64(1), inner):
            above = np.int32(above + (ranks[node] >= tried))
        least = tried if above >= most else least
    least = np.int32(least + (1 << 18))
    for node in range(u64(1), inner + inner):
        if ranks[node >> u64(1)] >= least and sums[node, FLUX] > 0 and (node >= inner or ranks[node] < least):
            for which in range(8):
                chosen[made, which] = sums[node, which]
            chosen[made, 8], made = node, made + 1
    return made


@loose_jit
def sum_cells(
    rows: tuple[Array, Array, Array, Array],
    counts: Array,
    stars: Array,
    tiers: Array,
    unread: Array,
    unread_fluxes: Array,
    scratch: tuple[Array, Array, Array],
    cell_starts: Array,
    cells: Array,
) -> None:
    """Fill `cells` with each one's sums and node, leaf by leaf and the last tier first. See `Summaries`.

    `rows` are the local positions, nodes at DEEPEST, colours, and which are stars. `tiers` has for each leaf and tier
    its stars, its most cells and its depth. Each row also stands for its leaf's `unread` rows, of these fluxes.
    """
    (local, nodes, colors, is_star), (sums, blurs, ranks) = rows, scratch
    xs, ys, zs, first, first_star, made = local[0], local[1], local[2], 0, 0, 0
    for leaf in range(len(counts)):
        last, first_cell = tiers.shape[1] - 1, made
        kept, depth = tiers[leaf, last, 0], tiers[leaf, last, 2]
        while last and tiers[leaf, last - 1, 0] == kept:
            last -= 1
        for node in range(u64(1 << depth), u64(2 << depth)):
            for which in range(8):
                sums[node, which] = 0
        for row in range(u64(first), u64(first + counts[leaf])):
            code = u64(colors[row] >> 24)
            flux = unread[leaf] * unread_fluxes[code] + _FLUXES[code] * (not is_star[row])
            _add(
                sums,
                u64(nodes[row] >> DEEPEST - depth),
                flux,
                colors[row],
                float(xs[row]),
                float(ys[row]),
                float(zs[row]),
            )
        for tier in range(last, -1, -1):
            for at in range(
                first_star + tiers[leaf, tier, 0], first_star + (kept if tier == last else tiers[leaf, tier + 1, 0])
            ):
                row = u64(stars[at])
                flux = _FLUXES[u64(colors[row] >> 24)]
                _add(
                    sums,
                    u64(nodes[row] >> DEEPEST - depth),
                    flux,
                    colors[row],
                    float(xs[row]),
                    float(ys[row]),
                    float(zs[row]),
                )
            cell_starts[leaf, tier + 1] = made - first_cell
            made = _choose(sums, depth, tiers[leaf, tier, 1], blurs, ranks, cells, made)
            depth = tiers[leaf, tier - 1, 2]  # `_choose` has summed the coarser levels
        cell_starts[leaf, 0], first, first_star = made - first_cell, first + counts[leaf], first_star + kept
