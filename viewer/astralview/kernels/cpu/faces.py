"""Pillars, strokes and ground without a graphics card, several times as fast as a software OpenGL driver.

The pictures are those of the shaders with these names. A corner is (u * depth, v * depth, depth), and edges are
tested in that form, so nothing needs clipping. `colors` is uint32 and `closeness` is 1 / depth, both bottom row first.
"""

import math
from typing import Any

import numpy as np

from astralview.kernels.interface import FOOT_SHADE, HANGING_SHADE, SIDE_LIGHT, SIDE_SHADE
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array, Vector

f64: Any = np.float64
i64: Any = np.int64
u64 = np.uint64
Bound = tuple[float, float, float, float]
_FACES = np.array([(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7), (3, 2, 1, 0)])
_ALONG, _ACROSS = np.array([-1.0, 1, 1, -1]), np.array([-1.0, -1, 1, 1])
_FAR = 1e9


@inlined
def _corner(corners: Array, at: int, which: int) -> Vector:
    return f64(corners[at, which, 0]), f64(corners[at, which, 1]), f64(corners[at, which, 2])


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _mixed(a: Vector, share_a: float, b: Vector, share_b: float) -> Vector:
    return a[0] * share_a + b[0] * share_b, a[1] * share_a + b[1] * share_b, a[2] * share_a + b[2] * share_b


@inlined
def _bound(start: Vector, stop: Vector) -> Bound:
    """Slope and offset of the left limit that an edge sets on each row, and of the right. One of them is idle."""
    across, down, offset = _cross(stop, start)
    inverse = -1 / across if abs(across) > 1e-40 else -1e40
    slope, offset = down * inverse, offset * inverse - 0.5
    return (slope, offset, 0.0, _FAR) if inverse < 0 else (0.0, 0.0, slope, offset)


@inlined
def _span(a: Bound, b: Bound, c: Bound, d: Bound, v: float, width: int) -> tuple[int, int]:
    left = max(max(a[0] * v + a[1], b[0] * v + b[1]), max(c[0] * v + c[1], d[0] * v + d[1]))
    right = min(min(a[2] * v + a[3], b[2] * v + b[3]), min(c[2] * v + c[3], d[2] * v + d[3]))
    return math.ceil(min(max(left, 0.0), _FAR)), math.ceil(max(min(right, width), 0.0))


@inlined
def _rows(p: Vector, q: Vector, r: Vector, s: Vector, top: int, bottom: int) -> tuple[int, int]:
    if min(min(p[2], q[2]), min(r[2], s[2])) <= 0:
        return top, bottom if max(max(p[2], q[2]), max(r[2], s[2])) > 0 else top
    a, b, c, d = p[1] / p[2], q[1] / q[2], r[1] / r[2], s[1] / s[2]
    first, last = min(min(a, b), min(c, d)) - 0.5, max(max(a, b), max(c, d)) - 0.5
    return math.ceil(min(max(first, top), bottom)), math.ceil(max(min(last, bottom), top))


@inlined
def _scaled(color: int, factor: int) -> int:
    """Each channel times `factor` / 256, which is at most 1."""
    return ((color & 0xFF00FF) * factor + 0x800080 >> 8) & 0xFF00FF | ((color & 0xFF00) * factor + 0x8000 >> 8) & 0xFF00


@loose_jit
def project_glyphs(glyphs: Array, matrix: Array, shape: Array, corners: Array, reach: Array) -> None:
    """`glyphs` is GLYPH as float32. Fills in eight corners, or the four of the foot, and the rows they reach."""
    for at in range(len(glyphs)):
        base, along, normal = _corner(glyphs, at, 0), _corner(glyphs, at, 1), _corner(glyphs, at, 2)
        across, height = _cross(normal, along), glyphs[at, 1, 3]
        for axis in range(3):
            row = matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]
            middle, forward, left, up = _dot(row, base), _dot(row, along), _dot(row, across), _dot(row, normal)
            for corner in range(corners.shape[1]):
                side = _ACROSS[corner & 3] * shape[0] * (shape[1] if _ALONG[corner & 3] > 0 else 1.0)
                rise = max(height, 0.0) if corner > 3 else min(height, 0.0)
                corners[at, corner, axis] = (
                    middle + matrix[axis, 3] + _ALONG[corner & 3] * forward + side * left + rise * up
                )
        top, bottom = _FAR, -_FAR
        for corner in range(corners.shape[1]):
            v, is_behind = corners[at, corner, 1] / corners[at, corner, 2], corners[at, corner, 2] <= 0
            top, bottom = min(top, -_FAR if is_behind else v), max(bottom, _FAR if is_behind else v)
        reach[at, 0], reach[at, 1] = top, bottom


@loose_jit
def fill_pillars(
    glyphs: Array,
    corners: Array,
    reach: Array,
    light: Array,
    near: float,
    top: int,
    bottom: int,
    colors: Array,
    closeness: Array,
) -> None:
    """`light` is its direction, or empty for none."""
    (height, width), words = colors.shape, glyphs.view(np.uint32)
    for at in range(len(glyphs)):
        if reach[at, 1] < top or reach[at, 0] > bottom:
            continue
        for face in range(6):
            p, q, s = (
                _corner(corners, at, _FACES[face, 0]),
                _corner(corners, at, _FACES[face, 1]),
                _corner(corners, at, _FACES[face, 3]),
            )
            plane = _cross(_mixed(q, 1.0, p, -1.0), _mixed(s, 1.0, p, -1.0))
            if not _dot(plane, p) < 0:
                continue
            r, plane = _corner(corners, at, _FACES[face, 2]), _mixed(plane, 1 / _dot(plane, p), p, 0.0)
            level, rise = 256.0 * (HANGING_SHADE if glyphs[at, 1, 3] < 0 and len(light) else 1.0), (0.0, 0.0, 0.0)
            if face < 4 and len(light):
                along = _corner(glyphs, at, 1)
                outward = along if face & 1 else _cross(along, _corner(glyphs, at, 2))
                lit = _dot(outward, (light[0], light[1], light[2])) / math.sqrt(_dot(along, along))
                level *= SIDE_SHADE + SIDE_LIGHT * (lit if face < 2 else -lit)
                foot = _cross(p, q)
                level, rise = level * FOOT_SHADE, _mixed(foot, level * (1 - FOOT_SHADE) / _dot(foot, s), p, 0.0)
            a, b, c, d = _bound(p, q), _bound(q, r), _bound(r, s), _bound(s, p)
            first, last = _rows(p, q, r, s, top, bottom)
            for y in range(first, last):
                (left, right), row = _span(a, b, c, d, y + 0.5, width), u64(height - 1 - y)
                for x in range(left, right):
                    pixel = (x + 0.5, y + 0.5, 1.0)
                    here = _dot(plane, pixel)
                    if here > closeness[row, u64(x)] and here * near < 1:
                        shade = int(min(max(level + _dot(rise, pixel) / here, 0.0), 256.0))
                        closeness[row, u64(x)], colors[row, u64(x)] = here, _scaled(i64(words[at, 0, 3]), shade)


@inlined
def _texel(brushes: Array, level: int, x: float, y: float) -> int:
    """Light above cover, 16 bits each, between the four texels nearest to this share of the texture."""
    width, height = brushes.shape[2] >> level, brushes.shape[1] >> level
    across = int(min(max(x * width - 0.5, 0.0), width - 1.001) * 256)
    down = int(min(max(y * height - 0.5, 0.0), height - 1.001) * 256)
    left, upper, right, lower, mip = u64(across >> 8), u64(down >> 8), across & 255, down & 255, u64(level)
    above = brushes[mip, upper, left] * (256 - right) + brushes[mip, upper, left + u64(1)] * right
    below = brushes[mip, upper + u64(1), left] * (256 - right) + brushes[mip, upper + u64(1), left + u64(1)] * right
    return int(((above >> 8 & 0xFF00FF) * (256 - lower) + (below >> 8 & 0xFF00FF) * lower) >> 8 & 0xFF00FF)


@loose_jit
def fill_strokes(
    glyphs: Array,
    corners: Array,
    reach: Array,
    brushes: Array,
    kinds: int,
    is_lit: bool,
    top: int,
    bottom: int,
    colors: Array,
) -> None:
    """`brushes` has each mipmap in the corner of a layer."""
    (height, width), words = colors.shape, glyphs.view(np.uint32)
    for at in range(len(glyphs)):
        if reach[at, 1] < top or reach[at, 0] > bottom:
            continue
        p, q, r, s = _corner(corners, at, 0), _corner(corners, at, 1), _corner(corners, at, 2), _corner(corners, at, 3)
        long, wide = _mixed(q, 1.0, p, -1.0), _mixed(s, 1.0, p, -1.0)
        plane, along, across = _cross(long, wide), _cross(wide, p), _cross(p, long)
        if not abs(_dot(plane, p)) > 0:
            continue
        if _dot(plane, p) > 0:  # seen from below
            q, s = s, q
        a, b, c, d = _bound(p, q), _bound(q, r), _bound(r, s), _bound(s, p)
        pixels = math.hypot(long[0] - long[2] * p[0] / p[2], long[1] - long[2] * p[1] / p[2]) / abs(p[2])
        level = int(min(max(math.log2(brushes.shape[2] / (pixels + 1e-9)) + 0.5, 0.0), len(brushes) - 1))
        tint, (first, last) = i64(words[at, 0, 3]), _rows(p, q, r, s, top, bottom)
        kind, per_kind = (tint >> 24) % kinds, 1 / kinds
        for y in range(first, last):
            (left, right), row = _span(a, b, c, d, y + 0.5, width), u64(height - 1 - y)
            for x in range(left, right):
                pixel = (x + 0.5, y + 0.5, 1.0)
                inverse = 1 / _dot(plane, pixel)
                paint = _texel(
                    brushes, level, _dot(along, pixel) * inverse, (_dot(across, pixel) * inverse + kind) * per_kind
                )
                cover = (paint & 255) + (paint >> 7 & 1)
                if cover:
                    light = paint >> 16 if is_lit else 255
                    added = _scaled(tint, (light + 1) * cover >> 8)
                    colors[row, u64(x)] = added + _scaled(i64(colors[row, u64(x)]), max(255 - cover, 0))


@loose_jit
def fill_ground(
    vertices: Array,
    triangles: Array,
    ground: Array,
    paint: Array,
    top: int,
    bottom: int,
    colors: Array,
    closeness: Array,
) -> None:
    """`vertices` is (n, 2, 3): a corner, then its place on the map and light. `paint` is opacity, light, two-sided."""
    (height, width), (map_height, map_width), kept = colors.shape, ground.shape, int(255 * (1 - paint[0]))
    for at in range(len(triangles)):
        i, j, k = triangles[at, 0], triangles[at, 1], triangles[at, 2]
        if _dot(_cross(_corner(vertices, i, 0), _corner(vertices, j, 0)), _corner(vertices, k, 0)) > 0 and paint[2]:
            j, k = k, j
        p, q, r = _corner(vertices, i, 0), _corner(vertices, j, 0), _corner(vertices, k, 0)
        first, last = _rows(p, q, r, r, top, bottom)
        volume = _dot(_cross(p, q), r)
        if first >= last or not volume < 0:
            continue
        of_p, of_q, of_r = _cross(q, r), _cross(r, p), _cross(p, q)
        plane = _mixed(_mixed(of_p, 1.0, of_q, 1.0), 1 / volume, of_r, 1 / volume)
        a, b, c = _bound(p, q), _bound(q, r), _bound(r, p)
        across = _mixed(_mixed(of_p, vertices[i, 1, 0], of_q, vertices[j, 1, 0]), 1.0, of_r, vertices[k, 1, 0])
        down = _mixed(_mixed(of_p, vertices[i, 1, 1], of_q, vertices[j, 1, 1]), 1.0, of_r, vertices[k, 1, 1])
        light = _mixed(_mixed(of_p, vertices[i, 1, 2], of_q, vertices[j, 1, 2]), 1.0, of_r, vertices[k, 1, 2])
        for y in range(first, last):
            (left, right), row = _span(a, b, c, c, y + 0.5, width), u64(height - 1 - y)
            for x in range(left, right):
                pixel = (x + 0.5, y + 0.5, 1.0)
                here = _dot(plane, pixel)
                if here > closeness[row, u64(x)]:
                    inverse = 1 / (here * volume)
                    column = min(max(int(_dot(across, pixel) * inverse * map_width), 0), map_width - 1)
                    line = min(max(int(_dot(down, pixel) * inverse * map_height), 0), map_height - 1)
                    shade = int(_dot(light, pixel) * inverse * paint[0] * paint[1] * 256)
                    color = _scaled(i64(ground[u64(line), u64(column)]), min(max(shade, 0), 256))
                    if kept:
                        colors[row, u64(x)] = color + _scaled(i64(colors[row, u64(x)]), kept)
                    else:
                        closeness[row, u64(x)], colors[row, u64(x)] = here, color
