"""Pillars, strokes and ground without a graphics card, several times as fast as a software OpenGL driver.

The pictures are those of the shaders with these names.
"""

import math

import numpy as np

from astralview.kernels.cpu.edges import (
    FAR,
    OPAQUE,
    corner_of,
    cross,
    dot,
    edge_of,
    i64,
    mixed,
    over,
    rows_of,
    scaled,
    span_of,
    u64,
)
from astralview.kernels.interface import FOOT_SHADE, HANGING_SHADE, SIDE_LIGHT, SIDE_SHADE
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array

_FACES = np.array([(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7), (3, 2, 1, 0)])
_ALONG, _ACROSS = np.array([-1.0, 1, 1, -1]), np.array([-1.0, -1, 1, 1])


@loose_jit
def project_glyphs(glyphs: Array, matrix: Array, shape: Array, corners: Array, reach: Array) -> None:
    """`glyphs` is GLYPH as float32. Fills in eight corners, or the four of the foot, and the rows they reach."""
    for at in range(len(glyphs)):
        base, along, normal = corner_of(glyphs, at, 0), corner_of(glyphs, at, 1), corner_of(glyphs, at, 2)
        across, height = cross(normal, along), glyphs[at, 1, 3]
        for axis in range(3):
            row = matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]
            middle, forward, left, up = dot(row, base), dot(row, along), dot(row, across), dot(row, normal)
            for corner in range(corners.shape[1]):
                side = _ACROSS[corner & 3] * shape[0] * (shape[1] if _ALONG[corner & 3] > 0 else 1.0)
                rise = max(height, 0.0) if corner > 3 else min(height, 0.0)
                corners[at, corner, axis] = (
                    middle + matrix[axis, 3] + _ALONG[corner & 3] * forward + side * left + rise * up
                )
        top, bottom = FAR, -FAR
        for corner in range(corners.shape[1]):
            v, is_behind = corners[at, corner, 1] / corners[at, corner, 2], corners[at, corner, 2] <= 0
            top, bottom = min(top, -FAR if is_behind else v), max(bottom, FAR if is_behind else v)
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
            p = corner_of(corners, at, _FACES[face, 0])
            q = corner_of(corners, at, _FACES[face, 1])
            s = corner_of(corners, at, _FACES[face, 3])
            plane = cross(mixed(q, 1.0, p, -1.0), mixed(s, 1.0, p, -1.0))
            if not dot(plane, p) < 0:
                continue
            r, plane = corner_of(corners, at, _FACES[face, 2]), mixed(plane, 1 / dot(plane, p), p, 0.0)
            first, last = rows_of(p, q, r, s, top, bottom)
            if first >= last:
                continue
            level, rise = 256.0 * (HANGING_SHADE if glyphs[at, 1, 3] < 0 and len(light) else 1.0), (0.0, 0.0, 0.0)
            is_graded = face < 4 and len(light) > 0
            if is_graded:
                along = corner_of(glyphs, at, 1)
                outward = along if face & 1 else cross(along, corner_of(glyphs, at, 2))
                lit = dot(outward, (light[0], light[1], light[2])) / math.sqrt(dot(along, along))
                level *= SIDE_SHADE + SIDE_LIGHT * (lit if face < 2 else -lit)
                foot = cross(p, q)
                level, rise = level * FOOT_SHADE, mixed(foot, level * (1 - FOOT_SHADE) / dot(foot, s), p, 0.0)
            a, b, c, d = edge_of(p, q), edge_of(q, r), edge_of(r, s), edge_of(s, p)
            tint = i64(words[at, 0, 3])
            color = scaled(tint, int(level)) | OPAQUE
            for y in range(first, last):
                (left, right), row = span_of(a, b, c, d, y + 0.5, width), u64(height - 1 - y)
                for x in range(left, right):
                    pixel = (x + 0.5, y + 0.5, 1.0)
                    here = dot(plane, pixel)
                    if here > closeness[row, u64(x)] and here * near < 1:
                        if is_graded:
                            color = scaled(tint, int(min(max(level + dot(rise, pixel) / here, 0.0), 256.0))) | OPAQUE
                        closeness[row, u64(x)], colors[row, u64(x)] = here, color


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
        p = corner_of(corners, at, 0)
        q = corner_of(corners, at, 1)
        r = corner_of(corners, at, 2)
        s = corner_of(corners, at, 3)
        long, wide = mixed(q, 1.0, p, -1.0), mixed(s, 1.0, p, -1.0)
        plane, along, across = cross(long, wide), cross(wide, p), cross(p, long)
        if not abs(dot(plane, p)) > 0:
            continue
        if dot(plane, p) > 0:  # seen from below
            q, s = s, q
        a, b, c, d = edge_of(p, q), edge_of(q, r), edge_of(r, s), edge_of(s, p)
        pixels = math.hypot(long[0] - long[2] * p[0] / p[2], long[1] - long[2] * p[1] / p[2]) / abs(p[2])
        level = int(min(max(math.log2(brushes.shape[2] / (pixels + 1e-9)) + 0.5, 0.0), len(brushes) - 1))
        tint, (first, last) = i64(words[at, 0, 3]), rows_of(p, q, r, s, top, bottom)
        kind, per_kind = (tint >> 24) % kinds, 1 / kinds
        for y in range(first, last):
            (left, right), row = span_of(a, b, c, d, y + 0.5, width), u64(height - 1 - y)
            for x in range(left, right):
                pixel = (x + 0.5, y + 0.5, 1.0)
                inverse = 1 / dot(plane, pixel)
                paint = _texel(
                    brushes, level, dot(along, pixel) * inverse, (dot(across, pixel) * inverse + kind) * per_kind
                )
                cover = (paint & 255) + (paint >> 7 & 1)
                if cover:
                    light = paint >> 16 if is_lit else 255
                    colors[row, u64(x)] = over(scaled(tint, light + 1), cover, i64(colors[row, u64(x)]))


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
        if dot(cross(corner_of(vertices, i, 0), corner_of(vertices, j, 0)), corner_of(vertices, k, 0)) > 0 and paint[2]:
            j, k = k, j
        p, q, r = corner_of(vertices, i, 0), corner_of(vertices, j, 0), corner_of(vertices, k, 0)
        first, last = rows_of(p, q, r, r, top, bottom)
        volume = dot(cross(p, q), r)
        if first >= last or not volume < 0:
            continue
        of_p, of_q, of_r = cross(q, r), cross(r, p), cross(p, q)
        plane = mixed(mixed(of_p, 1.0, of_q, 1.0), 1 / volume, of_r, 1 / volume)
        a, b, c = edge_of(p, q), edge_of(q, r), edge_of(r, p)
        across = mixed(mixed(of_p, vertices[i, 1, 0], of_q, vertices[j, 1, 0]), 1.0, of_r, vertices[k, 1, 0])
        down = mixed(mixed(of_p, vertices[i, 1, 1], of_q, vertices[j, 1, 1]), 1.0, of_r, vertices[k, 1, 1])
        light = mixed(mixed(of_p, vertices[i, 1, 2], of_q, vertices[j, 1, 2]), 1.0, of_r, vertices[k, 1, 2])
        for y in range(first, last):
            (left, right), row = span_of(a, b, c, c, y + 0.5, width), u64(height - 1 - y)
            for x in range(left, right):
                pixel = (x + 0.5, y + 0.5, 1.0)
                here = dot(plane, pixel)
                if here > closeness[row, u64(x)]:
                    inverse = 1 / (here * volume)
                    column = min(max(int(dot(across, pixel) * inverse * map_width), 0), map_width - 1)
                    line = min(max(int(dot(down, pixel) * inverse * map_height), 0), map_height - 1)
                    shade = int(dot(light, pixel) * inverse * paint[0] * paint[1] * 256)
                    color = scaled(i64(ground[u64(line), u64(column)]), min(max(shade, 0), 256))
                    color = color & 0xFFFFFF | (255 - kept) << 24
                    if kept:
                        colors[row, u64(x)] = color + scaled(i64(colors[row, u64(x)]), kept)
                    else:
                        closeness[row, u64(x)], colors[row, u64(x)] = here, color
