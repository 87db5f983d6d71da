"""Facets, ellipsoids and terrain without a graphics card. The pictures are those of the shaders with these names."""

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
from astralview.kernels.interface import PATCH_SIDE, TILE_CELLS
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array, Vector

_LANES = 0x00FF00FF00FF00FF


@loose_jit
def fill_facets(
    corners: Array, tints: Array, is_sorted: bool, top: int, bottom: int, colors: Array, closeness: Array
) -> None:
    """Sorted facets come from back to front, and so need no depth test."""
    height, width = colors.shape
    for at in range(len(tints)):
        p = corner_of(corners, at, 0)
        q = corner_of(corners, at, 1)
        r = corner_of(corners, at, 2)
        s = corner_of(corners, at, 3)
        first, last = rows_of(p, q, r, s, top, bottom)
        if first >= last:
            continue
        plane = cross(mixed(q, 1.0, p, -1.0), mixed(s, 1.0, p, -1.0))
        volume = dot(plane, p)
        if not abs(volume) > 0:
            continue
        if volume > 0:
            q, s = s, q
        a, b, c, d, plane = edge_of(p, q), edge_of(q, r), edge_of(r, s), edge_of(s, p), mixed(plane, 1 / volume, p, 0.0)
        cover = (i64(tints[at]) >> 24) + (i64(tints[at]) >> 31)
        added, kept = np.uint32(scaled(i64(tints[at]) | OPAQUE, cover)), np.uint32(max(255 - cover, 0))
        for y in range(first, last):
            (left, right), row = span_of(a, b, c, d, y + 0.5, width), u64(height - 1 - y)
            start, slope = np.float32(dot(plane, (0.5, y + 0.5, 1.0))), np.float32(plane[0])
            for x in range(left, right):
                here, below, before = start + slope * np.float32(x), colors[row, u64(x)], closeness[row, u64(x)]
                is_shown = is_sorted | (here > before)
                even = np.uint32(np.uint32(np.uint32(below & 0xFF00FF) * kept + np.uint32(0x800080)) >> 8 & 0xFF00FF)
                odd = np.uint32(np.uint32(np.uint32(below >> 8 & 0xFF00FF) * kept + np.uint32(0x800080)) & 0xFF00FF00)
                colors[row, u64(x)] = np.uint32(added + (even | odd)) if is_shown else below
                closeness[row, u64(x)] = here if is_shown else before


@loose_jit
def fill_ellipsoids(
    parts: Array, tints: Array, is_lit: bool, top: int, bottom: int, colors: Array, closeness: Array
) -> None:
    """`parts` is (ellipsoids, 9, 3), the floats of ELLIPSOID. Only opaque ones hide what is drawn after them."""
    height = len(colors)
    for at in range(len(tints)):
        per_u = corner_of(parts, at, 2)
        per_v = corner_of(parts, at, 3)
        start = corner_of(parts, at, 4)
        centre = corner_of(parts, at, 5)
        right, up, back = corner_of(parts, at, 6), corner_of(parts, at, 7), corner_of(parts, at, 8)
        cover = (i64(tints[at]) >> 24) + (i64(tints[at]) >> 31)
        for y in range(max(top, int(parts[at, 0, 1])), min(bottom, int(parts[at, 1, 1]))):
            row = u64(height - 1 - y)
            for x in range(int(parts[at, 0, 0]), int(parts[at, 1, 0])):
                ray = mixed(mixed(per_u, x + 0.5, per_v, y + 0.5), 1.0, start, 1.0)
                length, miss = dot(ray, ray), cross(ray, centre)
                room = length - dot(miss, miss)
                if room <= 0:
                    continue
                depth = (dot(ray, centre) - math.sqrt(room)) / length
                if depth <= 0 or depth * closeness[row, u64(x)] >= 1:
                    continue
                color = i64(tints[at])
                if is_lit:
                    point = mixed(ray, depth, centre, -1.0)
                    normal = dot(right, point), dot(up, point), dot(back, point)
                    inverse = 1 / math.sqrt(dot(normal, normal))
                    lit = max(dot(normal, (-0.45, 0.6, 0.66)) * inverse, 0.0)
                    shine = max(dot(normal, (-0.247, 0.329, 0.911)) * inverse, 0.0) ** 32
                    color = over(
                        0xFFFFFF,
                        int(90 * shine),
                        scaled(color, int(256 * min(0.2 + 0.16 * normal[2] * inverse + 0.66 * lit, 1))),
                    )
                colors[row, u64(x)] = over(color, cover, i64(colors[row, u64(x)]))
                if cover == 256:
                    closeness[row, u64(x)] = 1 / depth


@loose_jit
def project_patches(vertices: Array, matrix: Array, corners: Array, reach: Array) -> None:
    """Fills in (patches, vertices, 4) corners with their row on screen, and the rows that each patch reaches."""
    for patch in range(len(vertices)):
        top, bottom = FAR, -FAR
        for at in range(vertices.shape[1]):
            point = corner_of(vertices, patch, at)
            for axis in range(3):
                corners[patch, at, axis] = (
                    dot((matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]), point) + matrix[axis, 3]
                )
            is_behind = corners[patch, at, 2] <= 0
            v = corners[patch, at, 3] = (
                math.nan if is_behind else math.ceil(corners[patch, at, 1] / corners[patch, at, 2] - 0.5)
            )
            top, bottom = min(top, -FAR if is_behind else v), max(bottom, FAR if is_behind else v)
        reach[patch, 0], reach[patch, 1] = top, bottom


@inlined
def _spread(color: np.uint32) -> int:
    return i64(color) & 0xFF00FF | (i64(color) & 0xFF00FF00) << 24


@inlined
def _lerp(first: int, second: int, share: int) -> int:
    return (first * (256 - share) + second * share + 0x0080008000800080 >> 8) & _LANES


@inlined
def _texel(texels: Array, tile: int, u: int, v: int) -> int:
    """Four channels of 16 bits, at a place in 256ths of a texel."""
    at, below = u64((tile * (TILE_CELLS + 1) + (v >> 8)) * (TILE_CELLS + 1) + (u >> 8)), u64(TILE_CELLS + 1)
    near = _lerp(_spread(texels[at]), _spread(texels[at + u64(1)]), u & 255)
    return _lerp(near, _lerp(_spread(texels[at + below]), _spread(texels[at + below + u64(1)]), u & 255), v & 255)


@inlined
def _plane(vertices: Array, patch: int, i: int, j: int, k: int, part: int, p: Vector, q: Vector, r: Vector) -> Vector:
    return mixed(mixed(p, vertices[patch, i, part], q, vertices[patch, j, part]), 1.0, r, vertices[patch, k, part])


@loose_jit
def fill_patches(
    vertices: Array,
    corners: Array,
    reach: Array,
    texels: Array,
    is_two_sided: bool,
    top: int,
    bottom: int,
    colors: Array,
    closeness: Array,
) -> None:
    """`vertices` is PATCH_VERTEX as (patches, vertices, floats), and `texels` every tile's, flattened."""
    (height, width), most = colors.shape, 256 * TILE_CELLS - 1
    for patch in range(len(vertices)):
        if reach[patch, 1] < top or reach[patch, 0] > bottom:
            continue
        tile, parent, quarter = int(vertices[patch, 0, 7]), int(vertices[patch, 0, 8]), int(vertices[patch, 0, 9])
        shift_u, shift_v = 128 * TILE_CELLS * (quarter & 1), 128 * TILE_CELLS * (quarter >> 1)
        for triangle in range(2 * (PATCH_SIDE - 1) ** 2):
            i = (triangle >> 1) + (triangle >> 1) // (PATCH_SIDE - 1)
            j, k = (i + PATCH_SIDE + 1, i + PATCH_SIDE) if triangle & 1 else (i + 1, i + PATCH_SIDE + 1)
            v0, v1, v2 = corners[patch, i, 3], corners[patch, j, 3], corners[patch, k, 3]
            first, last = top, bottom
            if abs(v0 + v1 + v2) >= 0:
                first = int(min(max(min(min(v0, v1), v2), top), bottom))
                last = int(max(min(max(max(v0, v1), v2), bottom), top))
            elif v0 != v0 and v1 != v1 and v2 != v2:
                continue
            if first >= last:
                continue
            p, q, r = corner_of(corners, patch, i), corner_of(corners, patch, j), corner_of(corners, patch, k)
            volume = dot(cross(mixed(q, 1.0, p, -1.0), mixed(r, 1.0, p, -1.0)), p)
            if volume > 0 and is_two_sided:
                j, k, q, r, volume = k, j, r, q, -volume
            if not volume < 0:
                continue
            of_p, of_q, of_r = cross(q, r), cross(r, p), cross(p, q)
            plane = mixed(mixed(of_p, 1.0, of_q, 1.0), 1 / volume, of_r, 1 / volume)
            a = edge_of(p, q)
            b = edge_of(q, r)
            c = edge_of(r, p)
            across = _plane(vertices, patch, i, j, k, 3, of_p, of_q, of_r)
            up = _plane(vertices, patch, i, j, k, 4, of_p, of_q, of_r)
            blend = _plane(vertices, patch, i, j, k, 5, of_p, of_q, of_r)
            light = _plane(vertices, patch, i, j, k, 6, of_p, of_q, of_r)
            for y in range(first, last):
                (left, right), row = span_of(a, b, c, c, y + 0.5, width), u64(height - 1 - y)
                for x in range(left, right):
                    pixel = (x + 0.5, y + 0.5, 1.0)
                    here = dot(plane, pixel)
                    if not here > closeness[row, u64(x)]:
                        continue
                    inverse = 256 / (here * volume)
                    u = min(max(int(dot(across, pixel) * inverse), 0), most)
                    v = min(max(int(dot(up, pixel) * inverse), 0), most)
                    lanes = _texel(texels, tile, u, v)
                    if lanes >> 55 & 1:
                        share = min(int(dot(blend, pixel) * inverse), 256)
                        if share > 0:
                            lanes = _lerp(lanes, _texel(texels, parent, (u >> 1) + shift_u, (v >> 1) + shift_v), share)
                        lanes = _lerp(0, lanes, min(max(int(dot(light, pixel) * inverse + 0.5), 0), 256))
                        closeness[row, u64(x)] = here
                        colors[row, u64(x)] = lanes & 0xFF00FF | lanes >> 24 & 0xFF00 | OPAQUE
