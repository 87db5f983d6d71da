"""Scan conversion for the software rasterisers.

A corner is (u * depth, v * depth, depth), and edges are tested in that form, so nothing needs clipping. `colors` is
uint32 with alpha multiplied in and `closeness` is 1 / depth, both bottom row first. Numba does not notice changes
here: after one, delete the `__pycache__` of the files that import this.
"""

import math
from typing import Any

import numpy as np

from astralview.support.jit import inlined
from astralview.support.types import Array, Vector

f64: Any = np.float64
i64: Any = np.int64
u64 = np.uint64
Bound = tuple[float, float, float, float]
FAR, OPAQUE = 1e9, 0xFF000000


@inlined
def corner_of(corners: Array, at: int, which: int) -> Vector:
    return f64(corners[at, which, 0]), f64(corners[at, which, 1]), f64(corners[at, which, 2])


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def mixed(a: Vector, share_a: float, b: Vector, share_b: float) -> Vector:
    return a[0] * share_a + b[0] * share_b, a[1] * share_a + b[1] * share_b, a[2] * share_a + b[2] * share_b


@inlined
def edge_of(start: Vector, stop: Vector) -> Bound:
    """Slope and offset of the left limit that an edge sets on each row, and of the right. One of them is idle."""
    across, down, offset = cross(stop, start)
    inverse = -1 / across if abs(across) > 1e-40 else -1e40
    slope, offset = down * inverse, offset * inverse - 0.5
    return (slope, offset, 0.0, FAR) if inverse < 0 else (0.0, 0.0, slope, offset)


@inlined
def span_of(a: Bound, b: Bound, c: Bound, d: Bound, v: float, width: int) -> tuple[int, int]:
    left = max(max(a[0] * v + a[1], b[0] * v + b[1]), max(c[0] * v + c[1], d[0] * v + d[1]))
    right = min(min(a[2] * v + a[3], b[2] * v + b[3]), min(c[2] * v + c[3], d[2] * v + d[3]))
    return math.ceil(min(max(left, 0.0), FAR)), math.ceil(max(min(right, width), 0.0))


@inlined
def rows_of(p: Vector, q: Vector, r: Vector, s: Vector, top: int, bottom: int) -> tuple[int, int]:
    if min(min(p[2], q[2]), min(r[2], s[2])) <= 0:
        return top, bottom if max(max(p[2], q[2]), max(r[2], s[2])) > 0 else top
    a, b, c, d = p[1] / p[2], q[1] / q[2], r[1] / r[2], s[1] / s[2]
    first, last = min(min(a, b), min(c, d)) - 0.5, max(max(a, b), max(c, d)) - 0.5
    return math.ceil(min(max(first, top), bottom)), math.ceil(max(min(last, bottom), top))


@inlined
def scaled(color: int, factor: int) -> int:
    """Each of four channels times `factor` / 256, which is at most 1."""
    even = ((color & 0xFF00FF) * factor + 0x800080 >> 8) & 0xFF00FF
    return even | ((color >> 8 & 0xFF00FF) * factor + 0x800080) & 0xFF00FF00


@inlined
def over(color: int, cover: int, below: int) -> int:
    """`color`, whatever its alpha, covering `cover` / 256 of what is below."""
    return scaled(color | OPAQUE, cover) + scaled(below, max(255 - cover, 0))
