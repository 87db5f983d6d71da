"""Boxes, their edges, dots and quadrilaterals as FACET records."""

import math

import numpy as np

from astralview.kernels.cpu.edges import corner_of, cross, dot, i64, mixed, scaled
from astralview.kernels.interface import FACET
from astralview.render.raster.eye import Eye
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array, Vector

_FACES = np.array([(0, 2, 6, 4), (1, 3, 7, 5), (0, 1, 5, 4), (2, 3, 7, 6), (0, 1, 3, 2), (4, 5, 7, 6)])
"""Low x, high x, low y and so on. Bits 0, 1 and 2 of a corner choose the high x, y and z."""
_SHADES = np.array([190, 190, 220, 220, 256, 256])
_EDGES = np.array([(corner, corner | 1 << axis) for axis in range(3) for corner in range(8) if not corner >> axis & 1])


@inlined
def _put(out: Array, at: int, p: Vector, q: Vector, r: Vector, s: Vector) -> None:
    for axis in range(3):
        out[at, axis], out[at, 3 + axis], out[at, 6 + axis], out[at, 9 + axis] = p[axis], q[axis], r[axis], s[axis]


@inlined
def _line(out: Array, at: int, p: Vector, q: Vector, half: float, near: float) -> bool:
    if p[2] < near:
        p, q = q, p
    if p[2] < near:
        return False
    if q[2] < near:
        q = mixed(p, 1.0, mixed(q, 1.0, p, -1.0), (p[2] - near) / (p[2] - q[2]))
    across, down = q[0] / q[2] - p[0] / p[2], q[1] / q[2] - p[1] / p[2]
    length = math.sqrt(across**2 + down**2)
    if not length > 0:
        return False
    side = -down * half / length, across * half / length, 0.0
    _put(
        out,
        at,
        mixed(p, 1.0, side, p[2]),
        mixed(q, 1.0, side, q[2]),
        mixed(q, 1.0, side, -q[2]),
        mixed(p, 1.0, side, -p[2]),
    )
    return True


@inlined
def _seen(matrix: Array, x: float, y: float, z: float) -> Vector:
    return (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + matrix[0, 3],
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + matrix[1, 3],
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + matrix[2, 3],
    )


@loose_jit
def _boxes(
    boxes: Array,
    faces: Array,
    edges: Array,
    matrix: Array,
    eye: Array,
    half: float,
    near: float,
    is_lit: bool,
    out: Array,
) -> int:
    words, corners, made = out.view(np.uint32), np.empty((1, 8, 3)), 0
    for box in range(len(boxes)):
        for at in range(8):
            point = _seen(matrix, boxes[box, at & 1, 0], boxes[box, at >> 1 & 1, 1], boxes[box, at >> 2, 2])
            corners[0, at, 0], corners[0, at, 1], corners[0, at, 2] = point
        facing, face_color = 0, i64(faces[box])
        for face in range(6):
            if eye[face >> 1] > boxes[box, 1, face >> 1] if face & 1 else eye[face >> 1] < boxes[box, 0, face >> 1]:
                facing |= 1 << face
                if face_color >> 24:
                    p, q = corner_of(corners, 0, _FACES[face, 0]), corner_of(corners, 0, _FACES[face, 1])
                    _put(
                        out, made, p, q, corner_of(corners, 0, _FACES[face, 2]), corner_of(corners, 0, _FACES[face, 3])
                    )
                    words[made, 12] = (
                        scaled(face_color, _SHADES[face] if is_lit else 256) & 0xFFFFFF | face_color & 0xFF000000
                    )
                    made += 1
        for edge in range(12 if edges[box] >> 24 else 0):
            start, stop, sides = _EDGES[edge, 0], _EDGES[edge, 1], 0
            for axis in range(3):
                sides |= (axis != edge >> 2) << 2 * axis + (start >> axis & 1)
            is_shown = sides & facing or not face_color >> 24
            if is_shown and _line(out, made, corner_of(corners, 0, start), corner_of(corners, 0, stop), half, near):
                words[made, 12] = edges[box]
                made += 1
    return made


@loose_jit
def _dots(points: Array, tints: Array, matrix: Array, half: float, near: float, out: Array) -> int:
    words, made = out.view(np.uint32), 0
    for at in range(len(tints)):
        u, v, depth = _seen(matrix, points[at, 0], points[at, 1], points[at, 2])
        if depth > near:
            reach = half * depth
            _put(
                out,
                made,
                (u - reach, v - reach, depth),
                (u + reach, v - reach, depth),
                (u + reach, v + reach, depth),
                (u - reach, v + reach, depth),
            )
            words[made, 12] = tints[at]
            made += 1
    return made


@loose_jit
def _quads(
    quads: Array, tints: Array, matrix: Array, target: Array, light: Array, least_area: float, out: Array
) -> int:
    words, corners, made = out.view(np.uint32), np.empty((1, 4, 3)), 0
    for at in range(len(quads)):
        for corner in range(4):
            x, y, z = quads[at, corner, 0], quads[at, corner, 1], quads[at, corner, 2]
            seen = _seen(matrix, x - target[0], y - target[1], z - target[2])
            corners[0, corner, 0], corners[0, corner, 1], corners[0, corner, 2] = seen
        p, q, r, s = (
            corner_of(corners, 0, 0),
            corner_of(corners, 0, 1),
            corner_of(corners, 0, 2),
            corner_of(corners, 0, 3),
        )
        if abs(dot(cross(q, s), p)) < least_area * p[2] * q[2] * s[2]:
            continue
        _put(out, made, p, q, r, s)
        words[made, 12] = color = i64(tints[at])
        if len(light):
            foot = corner_of(quads, at, 0)
            normal = cross(
                mixed(corner_of(quads, at, 1), 1.0, foot, -1.0), mixed(corner_of(quads, at, 3), 1.0, foot, -1.0)
            )
            lit = abs(dot(normal, (light[0], light[1], light[2]))) / max(math.sqrt(dot(normal, normal)), 1e-300)
            words[made, 12] = scaled(color, int(140 + 116 * lit)) & 0xFFFFFF | color & 0xFF000000
        made += 1
    return made


def quad_facets(quads: Array, tints: Array, eye: Eye, is_lit: bool, lift: float = 0, least_area: float = 0) -> Array:
    """(quads, 4, 3) world corners. They come nearer by about `lift` pixels, and those of less area are left out."""
    out, camera = np.empty(len(quads), FACET), eye.view.camera
    matrix = eye.matrix / [camera.distance, camera.distance, camera.distance, 1] / (1 + lift / eye.view.focal)
    light = np.array([-0.35, 0.75, -0.56]) @ eye.view.leader.camera.axes if is_lit else np.empty(0)
    floats = out.view(np.float32).reshape(-1, 13)
    return out[: _quads(quads, tints, matrix, np.array(camera.target, float), light, least_area, floats)]


@loose_jit
def _first_hit(quads: Array, start: Vector, way: Vector) -> tuple[int, float]:
    best, nearest = -1, math.inf
    for at in range(len(quads)):
        p, q = mixed(corner_of(quads, at, 0), 1.0, start, -1.0), mixed(corner_of(quads, at, 1), 1.0, start, -1.0)
        r, s = mixed(corner_of(quads, at, 2), 1.0, start, -1.0), mixed(corner_of(quads, at, 3), 1.0, start, -1.0)
        a, b, c, d = dot(cross(p, q), way), dot(cross(q, r), way), dot(cross(r, s), way), dot(cross(s, p), way)
        if min(a, b, c, d) > 0 or max(a, b, c, d) < 0:
            normal = cross(mixed(q, 1.0, p, -1.0), mixed(s, 1.0, p, -1.0))
            share = dot(normal, p) / dot(normal, way)
            if share > 0 and share < nearest:
                best, nearest = at, share
    return best, nearest


def facet_under(quads: Array, eye: Eye, u: float, v: float) -> tuple[int, Array] | None:
    """The first of (quads, 4, 3) that this pixel's ray meets, and the world point there."""
    view = eye.view
    far = view.unproject(u, v)
    way = (far - view.camera.eye) / view.squash
    at, share = _first_hit(quads, tuple(far - way), tuple(way))
    return None if at < 0 else (at, far + (share - 1) * way)


def with_alpha(colors: Array, opacity: Array | float) -> Array:
    return np.asarray(
        colors.astype(np.uint32) & 0xFFFFFF | np.rint(np.multiply(opacity, 255)).astype(np.uint32) << 24, np.uint32
    )


def box_facets(boxes: Array, faces: Array, edges: Array, eye: Eye, width: float, is_lit: bool) -> Array:
    """(boxes, 2, 3) world corners, with colours whose high byte is opacity. With no faces, far edges are drawn too."""
    out, place = np.empty(15 * len(boxes), FACET), eye.relative(eye.view.camera.eye)
    floats = out.view(np.float32).reshape(-1, 13)
    return out[: _boxes(eye.relative(boxes), faces, edges, eye.matrix, place, width / 2, eye.near, is_lit, floats)]


def dot_facets(points: Array, tints: Array, eye: Eye, width: float) -> Array:
    """(points, 3) in the world."""
    out = np.empty(len(tints), FACET)
    relative = np.ascontiguousarray(eye.relative(points))
    return out[: _dots(relative, tints, eye.matrix, width / 2, eye.near, out.view(np.float32).reshape(-1, 13))]
