"""The compiled loops that grow a CPU canvas's seeds into discs. Each call fills one band of the image's rows.

A key is a coarse log depth above the step from the seed to the pixel, so the least key is the nearest disc.
"""

import functools

import numpy as np

from astralview.kernels import interface
from astralview.kernels.interface import EMPTY, MOST_CONE
from astralview.support.jit import exactly_inlined, f32, i32, jit, u32, u64
from astralview.support.lanes import RUN, lower_run
from astralview.support.types import Array

RIM, CLOSENESS = f32(interface.RIM), f32(interface.CLOSENESS)
BLEND_RIM = f32(interface.BLEND_RIM)
ZERO, ONE = f32(0), f32(1)
_NEAR_SQUARE = 8
"""Steps up to this squared length may be taken for a row of seeds at once. Larger discs are stamped one by one."""
_PIXELS_PER_STAMP = 60
"""A step can be taken for this many pixels in the time of one small stamp."""


@functools.lru_cache(maxsize=32)
def stamps_of(margin: int, slope: float, setback: int) -> tuple[Array, Array]:
    """The near steps, nearest first, as dy, dx and three values; and those values for every step, in runs.

    The values are the step's squared length, and what it adds to a key within a disc's own radius and beyond that.
    The runs are indexed by dy and their first dx, both from `-margin`.
    """
    dy, dx = np.mgrid[-margin : margin + 1, -margin : margin + RUN]
    squares, step = dx * dx + dy * dy, (dy + 64) << 7 | (dx + 64) & 127
    cone = (np.sqrt(squares.astype(f32)) * f32(slope)).astype(np.int64)
    own, standing_in = (np.minimum(cone + back, MOST_CONE) << 14 | step for back in (0, setback))
    values = np.stack([dy, dx, squares, own, standing_in], axis=2).astype(i32)
    near = values[(squares <= _NEAR_SQUARE) & (dx <= margin)]
    runs = np.lib.stride_tricks.sliding_window_view(values[..., 2:], RUN, axis=1)
    return near[near[:, 2].argsort(kind="stable")], runs.copy()


@exactly_inlined
def _radius(at_depth_1: np.float32, inverse: np.float32, least: np.float32, most: np.float32) -> np.float32:
    return min(max(at_depth_1 * inverse, least), most)


@exactly_inlined
def _least_of(least: np.float32, color: np.uint32) -> np.float32:
    return least * (ONE - f32(i32(color >> u32(24))) * f32(1 / 256))


@exactly_inlined
def _measure_row(
    depths: Array,
    seeds: Array,
    discs: Array,
    least: np.float32,
    most: np.float32,
    keys: tuple[int, int, int],
    row: Array,
) -> int:
    """Fill `row` with each seed's key at its centre and its two squared radii, or -1.

    Returns the squared length up to which steps are quicker to take for the whole row, or -1 if it has no seeds.
    """
    bases, owns, outers, radii, stand_ins = row[0], row[1], row[2], row[1].view(f32), row[2].view(f32)
    nearest, farthest, dropped = u32(keys[0]), u32(keys[1]), u32(keys[2])
    for x in range(len(depths)):
        disc = discs[u64(seeds[u64(3 * x)] if depths[x] != EMPTY else u32(0))]
        radii[x], stand_ins[x] = disc["radius"], disc["stand_in"] * f32(seeds[u64(3 * x + 1)] <= disc["zindex_high"])
        bases[x] = i32(seeds[u64(3 * x + 2)])
    seen = over_0 = over_2 = over_8 = i32(0)
    for x in range(len(depths)):
        inverse, is_seed = ONE / u32(depths[x]).view(f32), depths[x] != u32(EMPTY)
        smallest = _least_of(least, u32(bases[x]))
        own = _radius(i32(owns[x]).view(f32), inverse, smallest, most) + RIM
        outer = max(_radius(i32(outers[x]).view(f32), inverse, smallest, most) + RIM, own)
        bases[x] = i32(u32(u32(min(max(depths[x], nearest), farthest) - nearest) >> dropped) << u32(14))
        owns[x], outers[x] = i32(own * own) if is_seed else i32(-1), i32(outer * outer) if is_seed else i32(-1)
        seen, over_0 = i32(seen + (outers[x] >= 0)), i32(over_0 + (outers[x] > 0))
        over_2, over_8 = i32(over_2 + (outers[x] > 2)), i32(over_8 + (outers[x] > _NEAR_SQUARE))
    step_cost = len(depths) / _PIXELS_PER_STAMP
    with_0, with_2, with_8 = step_cost + over_0, 9 * step_cost + over_2, 25 * step_cost + over_8
    return -1 if not seen else 0 if with_0 <= min(with_2, with_8) else 2 if with_2 <= with_8 else _NEAR_SQUARE


@exactly_inlined
def _take_step(row: Array, first: int, step: Array, keys: Array) -> None:
    """For the seeds of `row` from `first` on."""
    square, own, standing_in, start = step[2], u32(step[3]), u32(step[4]), u64(first)
    for x in range(u64(len(keys))):
        key = u32(u32(row[0, start + x]) + (own if row[1, start + x] >= square else standing_in))
        keys[x] = min(keys[x], key if row[2, start + x] >= square else u32(EMPTY))


@exactly_inlined
def _stamp(runs: Array, x: int, y: int, base: int, own: int, outer: int, top: int, bottom: int, keys: Array) -> None:
    width, margin, reach = keys.shape[1], len(runs) // 2, int(np.sqrt(f32(outer)))
    upper, lower, stop = max(y - reach, top), min(y + reach + 1, bottom), min(x + reach + 1, width)
    for start in range(max(x - reach, 0), stop, RUN):
        if start + RUN <= width:
            for row in range(upper, lower):
                run = (row - y + margin) * runs.shape[1] + start - x + margin
                lower_run(keys, row * width + start, runs, run * 3 * RUN, base, own, outer)
            continue
        for row in range(upper, lower):
            for column in range(start, stop):
                down, across = u64(row - y + margin), u64(column - x + margin)
                if runs[down, across, 0, 0] <= outer:
                    key = u32(base + runs[down, across, 1 if runs[down, across, 0, 0] <= own else 2, 0])
                    keys[row, column] = min(keys[row, column], key)


@jit
def grow(
    depths: Array,
    seeds: Array,
    discs: Array,
    least: np.float32,
    depth_keys: tuple[int, int, int],
    steps: Array,
    runs: Array,
    top: int,
    bottom: int,
    keys: Array,
) -> None:
    margin, row = len(runs) // 2, np.empty((3, depths.shape[1]), i32)
    bases, owns, outers, large = row[0], row[1], row[2], np.empty(depths.shape[1] + 1, np.int64)
    for y in range(top, bottom):
        for x in range(keys.shape[1]):
            keys[u64(y), x] = EMPTY
    for y in range(top - margin, bottom + margin):
        near = _measure_row(depths[y + margin], seeds[y + margin], discs, least, f32(margin), depth_keys, row)
        for step in steps:
            if step[2] <= near and top <= y + step[0] < bottom:
                _take_step(row, margin - step[1], step, keys[y + step[0]])
        least_square, count = max(max(top - y, y - bottom + 1, 0) ** 2, near + 1), u64(0)
        for x in range(len(outers) if near >= 0 else 0):
            large[count] = x
            count += u64(outers[x] >= least_square)
        for at in range(count):
            x = large[at]
            _stamp(runs, x - margin, y, bases[x], owns[x], outers[x], top, bottom, keys)


@exactly_inlined
def _trim(
    depths: Array, seeds: Array, discs: Array, least: np.float32, keys: Array, y: int, far: Array, row: Array
) -> None:
    """Empty the pixels of this `row` of keys where a stand-in swells an outline. `far` is room for a row."""
    (height, width), flat = keys.shape, keys.reshape(-1)
    margin = (depths.shape[1] - width) // 2
    for x in range(width):
        far_y = i32(i32(y - 64) + i32(i32(row[x] >> u32(7)) & i32(127)))
        far_x = i32(i32(x - 64) + i32(row[x] & u32(127)))
        is_inside = (u32(far_y) < u32(height)) & (u32(far_x) < u32(width))
        far[x] = i32(far_y * i32(width)) + far_x if is_inside else i32(y * width + x)
    for x in range(width):
        if row[x] != EMPTY and flat[u64(far[x])] == EMPTY:
            dy, dx = (int(row[x]) >> 7 & 127) - 64, (int(row[x]) & 127) - 64
            seed_y, seed_x = u64(y + margin - dy), u64(x + margin - dx)
            inverse = ONE / u32(depths[seed_y, seed_x]).view(f32)
            smallest = _least_of(least, seeds[seed_y, u64(3) * seed_x + u64(2)])
            own = _radius(discs[u64(seeds[seed_y, u64(3) * seed_x])]["radius"], inverse, smallest, f32(margin)) + RIM
            if dx * dx + dy * dy > int(own * own):
                row[x] = EMPTY


@jit
def resolve(
    depths: Array,
    seeds: Array,
    discs: Array,
    least: np.float32,
    is_trimmed: bool,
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
    row_keys = np.empty(width, u32)
    for y in range(top, bottom):
        row_colors, row_closeness = colors[height - 1 - y], closeness[height - 1 - y]
        for x in range(width):
            row_keys[x] = keys[u64(y), x]
        if is_trimmed:
            _trim(depths, seeds, discs, least, keys, y, found, row_keys)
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
                row_radii[x] = max(discs[u64(leaf)]["radius"], discs[u64(leaf)]["stand_in"])
            for x in range(width):
                radius = min(row_radii[x] * (row_closeness[x] * (ONE / CLOSENESS)), f32(margin)) + BLEND_RIM
                row_radii[x] = radius if row_keys[x] != u32(EMPTY) else ZERO
