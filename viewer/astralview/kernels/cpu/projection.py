"""The compiled loops that cull a CPU pool's blocks, and project their rows for the canvases.

Each thread owns a band of rows and skips the blocks that miss it, so there are no atomics and nothing to merge. Numba
does not notice changes here: after one, delete the `__pycache__` of the files that import this.
"""

import math

import numpy as np

from astralview.kernels import interface
from astralview.kernels.interface import BLOCK
from astralview.support.jit import exactly_inlined, f32, jit
from astralview.support.types import Array

Window = tuple[np.float32, ...]
"""The margin, the canvas's width, and the top and bottom of the rows wanted."""

NEAR, FAR, ZERO, ONE = f32(interface.NEAR), f32(interface.FAR), f32(0), f32(1)
AHEAD = 16
"""How many rows ahead a pixel is fetched. Rows land at random, and waiting for each would be most of the work."""


@jit
def cull(zindex: Array, draws: Array) -> None:
    for draw in draws:
        row = zindex[draw["block"]]
        first = stop = 0
        stride = BLOCK
        while stride:
            if draw["zindex_low"] and first + stride <= draw["count"] and row[first + stride - 1] < draw["zindex_low"]:
                first += stride
            if stop + stride <= draw["count"] and row[stop + stride - 1] <= draw["zindex_high"]:
                stop += stride
            stride >>= 1
        draw["first"], draw["stop"] = first, max(first, stop)


@jit
def image_rows(boxes: Array, draws: Array, matrix: Array, spans: Array) -> None:
    """Fill `spans` with the least and greatest image row that each draw's block can touch."""
    for at in range(len(draws)):
        box, offset = boxes[draws[at]["block"]], draws[at]["offset"]
        top, bottom = math.inf, -math.inf
        for corner in range(8):
            v, depth = float(offset[1]), float(offset[2])
            for axis in range(3):
                v += matrix[1, axis] * box[(corner >> axis) & 1, axis]
                depth += matrix[2, axis] * box[(corner >> axis) & 1, axis]
            if depth > NEAR and abs(v) < math.inf:
                top, bottom = min(top, v / depth - 2), max(bottom, v / depth + 2)
            else:
                top, bottom = -math.inf, math.inf
        spans[at, 0], spans[at, 1] = top, bottom


@exactly_inlined
def rows_of(matrix: Array) -> tuple[np.float32, ...]:
    """As plain numbers, which a loop need not load again after each store."""
    u, v, w = matrix[0], matrix[1], matrix[2]
    return u[0], u[1], u[2], v[0], v[1], v[2], w[0], w[1], w[2]


@exactly_inlined
def projected(
    m: tuple[np.float32, ...], x: np.float32, y: np.float32, z: np.float32, offset: tuple[np.float32, ...]
) -> tuple[np.float32, np.float32, np.float32]:
    """u and v in the image's pixels, and depth."""
    depth = m[6] * x + m[7] * y + m[8] * z + offset[2]
    inverse = ONE / depth
    u = (m[0] * x + m[1] * y + m[2] * z + offset[0]) * inverse
    v = (m[3] * x + m[4] * y + m[5] * z + offset[1]) * inverse
    return u, v, depth


@exactly_inlined
def is_inside(u: np.float32, v: np.float32, depth: np.float32, window: Window) -> bool:
    is_across = (u >= ZERO) & (u < window[1])
    return bool((depth >= NEAR) & (depth < FAR) & is_across & (v >= window[2]) & (v < window[3]))
