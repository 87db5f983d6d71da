"""The compiled loops of a pyramid.

`values` holds every level, each in square tiles. A row of `levels` is a level's width and height in samples, where it
starts in `values`, and where its errors start. Sample i of level n stands at sample i * 2**n of level 0. Between
samples the surface is two triangles, cut from (0, 0) to (1, 1).
"""

import math

import numpy as np

from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array

TILE_BITS, BLOCK_BITS = 7, 3
"""A tile is 128 samples across, and one error covers 8 cells."""
_LAST = (1 << TILE_BITS) - 1
Level = tuple[int, int, int]


@inlined
def _level(levels: Array, at: int) -> Level:
    return levels[at, 0], levels[at, 1], levels[at, 2]


@inlined
def _place(level: Level, x: int, y: int) -> np.uint64:
    x, y = min(max(x, 0), level[0] - 1), min(max(y, 0), level[1] - 1)
    tile = (y >> TILE_BITS) * (level[0] + _LAST >> TILE_BITS) + (x >> TILE_BITS)
    return np.uint64(level[2] + (tile << 2 * TILE_BITS | (y & _LAST) << TILE_BITS | x & _LAST))


@inlined
def _between(values: Array, level: Level, x: float, y: float, is_smooth: bool) -> float:
    """NaN if the nearest sample is. Other missing ones count as the nearest."""
    left, low = math.floor(x), math.floor(y)
    u, v = x - left, y - low
    a, b = values[_place(level, left, low)], values[_place(level, left + 1, low)]
    c, d = values[_place(level, left, low + 1)], values[_place(level, left + 1, low + 1)]
    if not abs(a + b + c + d) >= 0:
        near = (a if u < 0.5 else b) if v < 0.5 else (c if u < 0.5 else d)
        if near != near:
            return float(near)
        a, b, c, d = a if a == a else near, b if b == b else near, c if c == c else near, d if d == d else near
    return float(a + (b - a) * u + (c - a) * v + (a - b - c + d) * (u * v if is_smooth else min(u, v)))


@loose_jit
def write_rows(values: Array, levels: Array, first: int, rows: Array) -> None:
    level = _level(levels, 0)
    for y in range(len(rows)):
        for x in range(level[0]):
            values[_place(level, x, first + y)] = rows[y, x]


@loose_jit
def halve(values: Array, levels: Array, at: int, first: int, stop: int) -> None:
    """These rows of level `at`, with a tent filter. A sample is missing only if all that it draws on are."""
    fine, coarse = _level(levels, at - 1), _level(levels, at)
    for y in range(first, stop):
        for x in range(coarse[0]):
            total, weight = 0.0, 0.0
            for up in range(-1, 2):
                for across in range(-1, 2):
                    value = values[_place(fine, 2 * x + across, 2 * y + up)]
                    if value == value:
                        share = (2 - abs(up)) * (2 - abs(across))
                        total, weight = total + share * value, weight + share
            values[_place(coarse, x, y)] = total / weight


@loose_jit
def measure(values: Array, levels: Array, at: int, first: int, stop: int, errors: Array) -> None:
    """For these rows of blocks: how far level `at` may be from level 0."""
    fine, coarse, side = _level(levels, at - 1), _level(levels, at), 1 << BLOCK_BITS
    across, fine_across = (coarse[0] >> BLOCK_BITS) + 1, (fine[0] >> BLOCK_BITS) + 1
    for row in range(first, stop):
        for column in range(across):
            worst = 0.0
            for part in range(4):
                x0, y0, gap = (2 * column + (part & 1)) * side, (2 * row + (part >> 1)) * side, 0.0
                if x0 >= fine[0] or y0 >= fine[1]:
                    continue
                for y in range(y0, min(y0 + side + 1, fine[1])):
                    for x in range(x0, min(x0 + side + 1, fine[0])):
                        ends = values[_place(coarse, x >> 1, y >> 1)] + values[_place(coarse, x + 1 >> 1, y + 1 >> 1)]
                        here = abs(values[_place(fine, x, y)] - ends / 2)
                        gap = here if here > gap else gap
                if at > 1:
                    gap += errors[levels[at - 1, 3] + (y0 >> BLOCK_BITS) * fine_across + (x0 >> BLOCK_BITS)]
                worst = max(worst, gap)
            errors[levels[at, 3] + row * across + column] = worst


@loose_jit
def sample(values: Array, levels: Array, errors: Array, at: int, xs: Array, ys: Array, out: Array) -> None:
    """At these places in level 0. The rows of `out` are the value and, if there are four, its slopes and error."""
    level, scale, has_slopes = _level(levels, at), 0.5**at, len(out) > 1
    for point in range(len(xs)):
        x, y = xs[point] * scale, ys[point] * scale
        here = out[0, point] = _between(values, level, x, y, False)
        if has_slopes:
            west, east = _between(values, level, x - 1, y, True), _between(values, level, x + 1, y, True)
            south, north = _between(values, level, x, y - 1, True), _between(values, level, x, y + 1, True)
            out[1, point] = ((east if east == east else here) - (west if west == west else here)) * scale / 2
            out[2, point] = ((north if north == north else here) - (south if south == south else here)) * scale / 2
            row = min(max(int(y), 0), level[1] - 1) >> BLOCK_BITS
            column = min(max(int(x), 0), level[0] - 1) >> BLOCK_BITS
            out[3, point] = errors[levels[at, 3] + row * ((level[0] >> BLOCK_BITS) + 1) + column] if at else 0.0
