"""Pillars without a graphics card, several times as fast as a software OpenGL driver draws them.

The picture is that of shaders/pillar.vert. Edges are tested in homogeneous coordinates, so nothing needs clipping.
"""

import math

import numpy as np

from astralview.kernels.interface import FOOT_SHADE, HANGING_SHADE, SIDE_LIGHT, SIDE_SHADE
from astralview.support.jit import jit
from astralview.support.threads import CORES, parallel_map, shares
from astralview.support.types import Array

f32, u64 = np.float32, np.uint64
_FACES = np.array([(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7), (3, 2, 1, 0)])
_ALONG, _ACROSS = np.array([-1.0, 1, 1, -1]), np.array([-1.0, -1, 1, 1])


@jit
def _corners(
    glyphs: Array, matrix: Array, shape: Array, light: Array, corners: Array, shades: Array, rows: Array
) -> None:
    """Corners as (u * depth, v * depth, depth), the shade of each side, and the first and last row touched."""
    for at in range(len(glyphs)):
        glyph = glyphs[at]
        (px, py, pz), (ax, ay, az), (nx, ny, nz) = glyph["base"], glyph["along"], glyph["normal"]
        bx, by, bz = (ny * az - nz * ay) * shape[0], (nz * ax - nx * az) * shape[0], (nx * ay - ny * ax) * shape[0]
        low, high = min(glyph["height"], f32(0)), max(glyph["height"], f32(0))
        for axis in range(3):
            mx, my, mz = matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]
            base, along = mx * px + my * py + mz * pz + matrix[axis, 3], mx * ax + my * ay + mz * az
            across, up = mx * bx + my * by + mz * bz, mx * nx + my * ny + mz * nz
            for corner in range(4):
                foot = (
                    base + _ALONG[corner] * along + _ACROSS[corner] * across * (shape[1] if _ALONG[corner] > 0 else 1)
                )
                corners[at, corner, axis], corners[at, corner + 4, axis] = foot + low * up, foot + high * up
        length = math.sqrt(ax * ax + ay * ay + az * az) + 1e-30
        forward = (ax * light[0] + ay * light[1] + az * light[2]) / length
        left = (bx * light[0] + by * light[1] + bz * light[2]) / (length * shape[0])
        shades[at, 0], shades[at, 1], shades[at, 2], shades[at, 3] = -left, forward, left, -forward
        top, bottom, behind = math.inf, -math.inf, 0
        for corner in range(8):
            v = corners[at, corner, 1] / corners[at, corner, 2]
            top, bottom, behind = min(top, v), max(bottom, v), behind + (corners[at, corner, 2] <= 0)
        rows[at, 0], rows[at, 1] = (top, bottom) if not behind else (-1e9, 1e9) if behind < 8 else (1e9, -1e9)


@jit
def _fill(
    glyphs: Array, corners: Array, shades: Array, rows: Array, nearest: float, top: int, bottom: int, image: Array
) -> None:
    """Each pixel is 1 / depth above the shade and colour, so the greatest is the nearest."""
    width, flat, number = image.shape[1], image.reshape(-1), np.empty(1, f32)
    bits, edges = number.view(np.uint32), np.empty((4, 4))
    for at in range(len(glyphs)):
        if rows[at, 1] < top or rows[at, 0] > bottom:
            continue
        color, is_hanging = u64(glyphs[at]["color"] & 0xFFFFFF), glyphs[at]["height"] < 0
        for face in range(6):
            p, q, s = _FACES[face, 0], _FACES[face, 1], _FACES[face, 3]
            px, py, pw = corners[at, p, 0], corners[at, p, 1], corners[at, p, 2]
            qx, qy, qw = corners[at, q, 0] - px, corners[at, q, 1] - py, corners[at, q, 2] - pw
            sx, sy, sw = corners[at, s, 0] - px, corners[at, s, 1] - py, corners[at, s, 2] - pw
            nx, ny, nw = qy * sw - qw * sy, qw * sx - qx * sw, qx * sy - qy * sx
            facing = nx * px + ny * py + nw * pw
            if not facing < 0:
                continue
            first, last, inverse = float(top), float(bottom), 1 / facing
            nx, ny, nw = nx * inverse, ny * inverse, nw * inverse
            least, most = math.inf, -math.inf
            for edge in range(4):
                one, two = corners[at, _FACES[face, edge]], corners[at, _FACES[face, (edge + 1) & 3]]
                ex, ey, ew = (
                    one[2] * two[1] - one[1] * two[2],
                    one[0] * two[2] - one[2] * two[0],
                    one[1] * two[0] - one[0] * two[1],
                )
                ex, v = ex if abs(ex) > 1e-40 else 1e-40, one[1] / one[2]
                slope, start = -ey / ex, -ew / ex - 0.5
                # An edge bounds a row on the left or on the right, and leaves the other side free.
                edges[edge, 0], edges[edge, 1] = (slope, start) if ex > 0 else (0.0, 0.0)
                edges[edge, 2], edges[edge, 3] = (0.0, float(width)) if ex > 0 else (slope, start)
                least, most = min(least, v), max(most, v)
            if rows[at, 0] > -1e9:
                first, last = max(first, least - 0.5), min(last, most - 0.5)
            level, rise_x, rise_y, rise_w = 255.0 * (HANGING_SHADE if is_hanging else 1.0), 0.0, 0.0, 0.0
            if face < 4:
                level *= SIDE_SHADE + SIDE_LIGHT * shades[at, face]
                fx, fy, fw = py * qw - pw * qy, pw * qx - px * qw, px * qy - py * qx
                rise = level * (1 - FOOT_SHADE) / (fx * sx + fy * sy + fw * sw)
                level, rise_x, rise_y, rise_w = level * FOOT_SHADE, fx * rise, fy * rise, fw * rise
            for y in range(math.ceil(first), math.ceil(last)):
                v = y + 0.5
                left = max(
                    max(edges[0, 0] * v + edges[0, 1], edges[1, 0] * v + edges[1, 1]),
                    max(edges[2, 0] * v + edges[2, 1], edges[3, 0] * v + edges[3, 1]),
                )
                right = min(
                    min(edges[0, 2] * v + edges[0, 3], edges[1, 2] * v + edges[1, 3]),
                    min(edges[2, 2] * v + edges[2, 3], edges[3, 2] * v + edges[3, 3]),
                )
                for x in range(math.ceil(min(max(left, 0.0), width)), math.ceil(max(min(right, width), 0.0))):
                    closeness = nx * (x + 0.5) + ny * v + nw
                    number[0], pixel = closeness, u64(y * width + x)
                    key = u64(bits[0]) << u64(32)
                    if key > flat[pixel] and 0 < closeness < nearest:
                        shade = level + (rise_x * (x + 0.5) + rise_y * v + rise_w) / closeness
                        flat[pixel] = key | u64(int(min(max(shade, 0.0), 255.0))) << u64(24) | color


def add_pillars(glyphs: Array, matrix: Array, shape: Array, light: Array, near: float, image: Array) -> None:
    """Draw GLYPH records on a (height, width) uint64 image that starts as zeros. `matrix` is (3, 4)."""
    corners, shades, rows = np.empty((len(glyphs), 8, 3)), np.empty((len(glyphs), 4)), np.empty((len(glyphs), 2))

    def project(share: tuple[int, int]) -> None:
        some = slice(*share)
        _corners(glyphs[some], matrix, shape, light, corners[some], shades[some], rows[some])

    parallel_map(project, shares(len(glyphs), at_least=1000))
    parallel_map(
        lambda band: _fill(glyphs, corners, shades, rows, 1 / near, *band, image), shares(len(image), 4 * CORES)
    )
