"""The compiled loops that grow a CPU canvas's seeds into discs. Each call fills one band of the image's rows.

A key is a coarse log depth above the step from the seed to the pixel, so the least key is the nearest disc.
"""

import functools

import numpy as np

from astralview.kernels import interface
from astralview.kernels.interface import DEEPEST_BITS, EMPTY, MOST_CONE, NEAR_BITS, STAND_IN_LEAN
from astralview.support.jit import exactly_inlined, jit
from astralview.support.lanes import RUN, lower_run
from astralview.support.types import Array

f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64

RIM, CLOSENESS = f32(interface.RIM), f32(interface.CLOSENESS)
ZERO, ONE = f32(0), f32(1)
_NEAR_SQUARE = 8
"""Steps up to this squared length are taken for a whole row of seeds at once. Larger discs are stamped one by one."""


@functools.lru_cache(maxsize=4)
def stamps_of(margin: int, slope: float) -> tuple[Array, Array]:
    """The near steps, nearest first, as dy, dx and three values; and those values for every step, in runs.

    The values are the step's squared length, and what it adds to a key within a disc's own radius and beyond that.
    The runs are indexed by dy and their first dx, both from `-margin`.
    """
    dy, dx = np.mgrid[-margin : margin + 1, -margin : margin + RUN]
    squares, step = dx * dx + dy * dy, (dy + 64) << 7 | (dx + 64) & 127
    cone = (np.sqrt(squares.astype(f32)) * f32(slope)).astype(np.int64)
    own, standing_in = (np.minimum(cone * lean, MOST_CONE) << 14 | step for lean in (1, STAND_IN_LEAN))
    values = np.stack([dy, dx, squares, own, standing_in], axis=2).astype(i32)
    near = values[(squares <= _NEAR_SQUARE) & (dx <= margin)]
    runs = np.lib.stride_tricks.sliding_window_view(values[..., 2:], RUN, axis=1)
    return near[near[:, 2].argsort(kind="stable")], runs.copy()


@exactly_inlined
def _radius(at_depth_1: np.float32, inverse: np.float32, least: np.float32, most: np.float32) -> np.float32:
    return min(max(at_depth_1 * inverse, least), most)


@exactly_inlined
def _measure_row(depths: Array, seeds: Array, discs: Array, least: np.float32, most: np.float32, row: Array) -> int:
    """Fill `row` with each seed's key at its centre and its two squared radii, or -1. Returns the greatest of those."""
    bases, owns, outers, radii, stand_ins = row[0], row[1], row[2], row[1].view(f32), row[2].view(f32)
    for x in range(len(depths)):
        disc = discs[u64(seeds[u64(3 * x)] if depths[x] != EMPTY else u32(0))]
        radii[x], stand_ins[x] = disc["radius"], disc["stand_in"] * f32(seeds[u64(3 * x + 1)] <= disc["z_high"])
    greatest = i32(-1)
    for x in range(len(depths)):
        inverse, is_seed = ONE / u32(depths[x]).view(f32), depths[x] != u32(EMPTY)
        own = _radius(i32(owns[x]).view(f32), inverse, least, most) + RIM
        outer = max(_radius(i32(outers[x]).view(f32), inverse, least, most) + RIM, own)
        bases[x] = i32(u32(u32(min(depths[x], u32(DEEPEST_BITS)) - u32(NEAR_BITS)) >> u32(10)) << u32(14))
        owns[x], outers[x] = i32(own * own) if is_seed else i32(-1), i32(outer * outer) if is_seed else i32(-1)
        greatest = max(greatest, outers[x])
    return int(greatest)


@exactly_inlined
def _take_step(bases: Array, owns: Array, outers: Array, step: Array, keys: Array) -> None:
    square, own, standing_in = step[2], u32(step[3]), u32(step[4])
    for x in range(len(keys)):
        key = u32(u32(bases[x]) + (own if owns[x] >= square else standing_in))
        keys[x] = min(keys[x], key if outers[x] >= square else u32(EMPTY))


@exactly_inlined
def _stamp(runs: Array, x: int, y: int, base: int, own: int, outer: int, top: int, bottom: int, keys: Array) -> None:
    width, margin, reach = keys.shape[1], len(runs) // 2, int(np.sqrt(f32(outer)))
    for row in range(max(y - reach, top), min(y + reach + 1, bottom)):
        across = int(np.sqrt(f32(outer - (row - y) ** 2) + f32(0.5)))
        stop, first_run = min(x + across + 1, width), (row - y + margin) * runs.shape[1] + margin - x
        for start in range(max(x - across, 0), stop, RUN):
            if start + RUN <= width:
                lower_run(keys, row * width + start, runs, (first_run + start) * 3 * RUN, base, own, outer)
                continue
            for column in range(start, stop):
                run = runs[row - y + margin, column - x + margin]
                keys[row, column] = min(keys[row, column], u32(base + run[1 if run[0, 0] <= own else 2, 0]))


@jit
def grow(
    depths: Array,
    seeds: Array,
    discs: Array,
    least: np.float32,
    steps: Array,
    runs: Array,
    top: int,
    bottom: int,
    keys: Array,
) -> None:
    margin, row = len(runs) // 2, np.empty((3, depths.shape[1]), i32)
    bases, owns, outers, large = row[0], row[1], row[2], np.empty(depths.shape[1] + 1, np.int64)
    keys[top:bottom] = EMPTY
    for y in range(top - margin, bottom + margin):
        greatest = _measure_row(depths[y + margin], seeds[y + margin], discs, least, f32(margin), row)
        for step in steps:
            if step[2] <= greatest and top <= y + step[0] < bottom:
                first = margin - step[1]
                _take_step(bases[first:], owns[first:], outers[first:], step, keys[y + step[0]])
        least_square, count = max(max(top - y, y - bottom + 1, 0) ** 2, _NEAR_SQUARE + 1), u64(0)
        for x in range(len(outers) if greatest >= least_square else 0):
            large[count] = x
            count += u64(outers[x] >= least_square)
        for x in large[:count]:
            _stamp(runs, x - margin, y, bases[x], owns[x], outers[x], top, bottom, keys)


@jit
def resolve(
    depths: Array,
    seeds: Array,
    discs: Array,
    keys: Array,
    background: int,
    top: int,
    bottom: int,
    colors: Array,
    closeness: Array,
    radii: Array,
) -> None:
    """Give each pixel its disc's colour and closeness and, unless `radii` is empty, its radius."""
    height, width = keys.shape
    canvas_width, margin = depths.shape[1], (depths.shape[1] - width) // 2
    flat_depths, flat_seeds, found = depths.reshape(-1).view(f32), seeds.reshape(-1), np.empty(width, u32)
    for y in range(top, bottom):
        row_keys, row_colors, row_closeness = keys[y], colors[height - 1 - y], closeness[height - 1 - y]
        corner = i32((y + margin + 64) * canvas_width + margin + 64)
        for x in range(width):
            step = i32(i32(i32(row_keys[x] >> u32(7)) & i32(127)) * i32(canvas_width)) + i32(row_keys[x] & u32(127))
            found[x] = u32(corner + i32(x) - step) if row_keys[x] != u32(EMPTY) else u32(0)
        for x in range(width):
            row_colors[x], row_closeness[x] = flat_seeds[u64(3) * u64(found[x]) + u64(2)], flat_depths[u64(found[x])]
        for x in range(width):
            is_covered = row_keys[x] != u32(EMPTY)
            row_colors[x] = row_colors[x] | u32(0xFF000000) if is_covered else u32(background)
            row_closeness[x] = CLOSENESS * (ONE / row_closeness[x]) if is_covered else ZERO
        if len(radii):
            row_radii = radii[height - 1 - y]
            for x in range(width):
                leaf = flat_seeds[u64(3) * u64(found[x])] if row_keys[x] != u32(EMPTY) else u32(0)
                row_radii[x] = discs[u64(leaf)]["radius"]
            for x in range(width):
                radius = min(row_radii[x] * (row_closeness[x] * (ONE / CLOSENESS)), f32(margin)) + ONE
                row_radii[x] = radius if row_keys[x] != u32(EMPTY) else ZERO
