"""The compiled loops that keep the nearest point on each pixel of a CPU canvas."""

import numpy as np

from astralview.kernels.cpu.projection import AHEAD, ZERO, Window, is_inside, projected, rows_of
from astralview.kernels.interface import BLOCK, EMPTY
from astralview.support.jit import exactly_inlined, f32, i32, jit, u32, u64
from astralview.support.lanes import prefetch
from astralview.support.types import Array


@exactly_inlined
def _find_pixels(points: Array, draw: Array, matrix: Array, window: Window, out: Array) -> None:
    """Put each row's canvas pixel in `out`, and a block later its depth bits, which are EMPTY outside `window`."""
    first, rows = u64(draw["first"]), rows_of(matrix)
    offset = draw["offset"][0], draw["offset"][1], draw["offset"][2]
    width, top = i32(window[1]), window[2]
    for step in range(u64(draw["stop"] - draw["first"])):
        row = first + u64(step)
        u, v, depth = projected(rows, points[row], points[u64(BLOCK) + row], points[u64(2 * BLOCK) + row], offset)
        u, v = u + window[0], v + window[0]
        is_seen = is_inside(u, v, depth, window)
        out[row] = u32(i32(v if is_seen else top) * width + i32(u if is_seen else ZERO))
        out[u64(BLOCK) + row] = f32(depth).view(u32) if is_seen else u32(EMPTY)


@jit
def add_nearest(
    positions: Array,
    zindex: Array,
    colors: Array,
    draws: Array,
    matrix: Array,
    window: Window,
    depths: Array,
    seeds: Array,
    places: Array,
) -> None:
    """For each pixel `depths` has depth bits, `seeds` the leaf, z and colour, and `places`, unless empty, x, y and z.

    Whether a row is nearer than the earlier blocks' cannot be predicted, so one loop lists those that are without
    branching. Nearly all of them then win.
    """
    found, nearer = np.zeros(2 * BLOCK, u32), np.zeros(BLOCK + AHEAD + 1, u32)
    for draw in draws:
        block, leaf, count = draw["block"], draw["leaf"], u64(0)
        points, block_zindex, block_colors = positions[block], zindex[block], colors[block]
        _find_pixels(points, draw, matrix, window, found)
        for row in range(u64(draw["first"]), u64(draw["stop"])):
            nearer[count] = row
            count += u64(found[u64(BLOCK) + row] <= min(depths[u64(found[row])], u32(EMPTY - 1)))
        for at in range(count):
            row, coming = u64(nearer[at]), 3 * found[u64(nearer[u64(at) + u64(AHEAD)])]
            prefetch(seeds, coming)
            if len(places):
                prefetch(places, coming)
            pixel, depth = u64(found[row]), found[u64(BLOCK) + row]
            word = u64(3) * pixel
            if depth >= depths[pixel]:
                is_earlier = (leaf, block_zindex[row]) < (seeds[word], seeds[word + u64(1)])
                if depth > depths[pixel] or not is_earlier:
                    continue
            depths[pixel] = depth
            seeds[word], seeds[word + u64(1)], seeds[word + u64(2)] = leaf, block_zindex[row], block_colors[row]
            if len(places):
                for axis in range(3):
                    places[word + u64(axis)] = points[u64(axis * BLOCK) + row]


@jit
def follow_seeds(
    depths: Array,
    seeds: Array,
    places: Array,
    leaves: Array,
    matrix: Array,
    window: Window,
    start: int,
    stop: int,
    moves: Array,
) -> int:
    """List the old pixel, new pixel and new depth bits of the wanted seeds from `start` to `stop`. Returns how many."""
    rows, width, count = rows_of(matrix), int(window[1]), 0
    for pixel in range(start, stop):
        word = u64(3 * pixel)
        if depths[u64(pixel)] == EMPTY or leaves[u64(seeds[word]), 3] == ZERO:
            continue
        leaf = u64(seeds[word])
        offset = leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 2]
        u, v, depth = projected(rows, places[word], places[word + u64(1)], places[word + u64(2)], offset)
        u, v = u + window[0], v + window[0]
        if is_inside(u, v, depth, window):
            moves[count, 0], moves[count, 1], moves[count, 2] = pixel, i32(v) * width + i32(u), f32(depth).view(u32)
            count += 1
    return count


@jit
def move_seeds(
    moves: Array, start: int, stop: int, old_seeds: Array, old_places: Array, depths: Array, seeds: Array, places: Array
) -> None:
    """Carry out the `moves` that end on pixels from `start` to `stop`."""
    for at in range(len(moves)):
        pixel, depth = u64(moves[at, 1]), moves[at, 2]
        if u64(start) <= pixel < u64(stop) and depth < depths[pixel]:
            depths[pixel] = depth
            for word in range(3):
                source, target = u64(3) * u64(moves[at, 0]) + u64(word), u64(3) * pixel + u64(word)
                seeds[target], places[target] = old_seeds[source], old_places[source]
