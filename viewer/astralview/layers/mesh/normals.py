"""The normals of a mesh's vertices. Files often repeat a vertex for each face, and mark no sharp edges."""

import math

import numpy as np

from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array

_SHARP = math.cos(math.radians(38))
"""Faces whose normals have a smaller dot product than this meet at a sharp edge."""


def welded(points: Array) -> Array:
    """For each of (vertices, 3) float32 points, the number of the first at the same place."""
    bits = (points + np.float32(0)).view(np.uint32).astype(np.uint64)
    keys = bits[:, 0] * np.uint64(0x9E3779B97F4A7C15) ^ bits[:, 1] * np.uint64(0xC2B2AE3D27D4EB4F) >> np.uint64(1)
    keys += bits[:, 2] * np.uint64(0x165667B19E3779F9)
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(firsts[places], np.uint32)


@inlined
def _packed(x: float, y: float, z: float) -> int:
    """A byte for each component, from 0 for −1 to 255 for 1."""
    scale = 127.4 / max(math.sqrt(x * x + y * y + z * z), 1e-30)
    return int(x * scale + 128) | int(y * scale + 128) << 8 | int(z * scale + 128) << 16


@loose_jit
def _face_normals(points: Array, triangles: Array) -> Array:
    normals = np.empty((len(triangles), 3), np.float32)
    for at in range(len(triangles)):
        p, q, r = triangles[at, 0], triangles[at, 1], triangles[at, 2]
        ax, ay, az = points[q, 0] - points[p, 0], points[q, 1] - points[p, 1], points[q, 2] - points[p, 2]
        bx, by, bz = points[r, 0] - points[p, 0], points[r, 1] - points[p, 1], points[r, 2] - points[p, 2]
        x, y, z = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        scale = 1 / max(math.sqrt(float(x) ** 2 + float(y) ** 2 + float(z) ** 2), 1e-30)
        normals[at, 0], normals[at, 1], normals[at, 2] = x * scale, y * scale, z * scale
    return normals


@loose_jit
def _faces_round(triangles: Array, same: Array) -> tuple[Array, Array]:
    """The faces at each welded vertex, and where each vertex's start in that list."""
    corners, starts = triangles.reshape(-1), np.zeros(len(same) + 2, np.uint32)
    for corner in corners:
        starts[same[corner] + 2] += 1
    for at in range(2, len(starts)):
        starts[at] += starts[at - 1]
    faces = np.empty(len(corners), np.uint32)
    for at in range(len(corners)):
        slot = same[corners[at]] + 1
        faces[starts[slot]] = at // 3
        starts[slot] += 1
    return faces, starts


@loose_jit
def _corner_normals(triangles: Array, same: Array, normals: Array, faces: Array, starts: Array, least: float) -> Array:
    """The mean over the faces at each corner that are within the angle of its own."""
    found = np.empty(triangles.shape, np.uint32)
    for at in range(len(triangles)):
        for corner in range(3):
            vertex, x, y, z = same[triangles[at, corner]], 0.0, 0.0, 0.0
            first = starts[vertex]
            for slot in range(first, min(starts[vertex + 1], first + 64)):
                other = faces[slot]
                dot = normals[at, 0] * normals[other, 0] + normals[at, 1] * normals[other, 1]
                if dot + normals[at, 2] * normals[other, 2] >= least:
                    x, y, z = x + normals[other, 0], y + normals[other, 1], z + normals[other, 2]
            if x == 0 and y == 0 and z == 0:
                x, y, z = normals[at, 0], normals[at, 1], normals[at, 2]
            found[at, corner] = _packed(x, y, z)
    return found


@loose_jit
def _assign(corners: Array, of_corners: Array, of_vertices: Array) -> Array:
    """Each vertex takes its first corner's value. Returns the corners that differ from theirs."""
    is_set, is_odd = np.zeros(len(of_vertices), np.bool_), np.zeros(len(corners), np.bool_)
    for at in range(len(corners)):
        vertex = corners[at]
        if not is_set[vertex]:
            is_set[vertex], of_vertices[vertex] = True, of_corners[at]
        is_odd[at] = of_vertices[vertex] != of_corners[at]
    return np.flatnonzero(is_odd)


def with_normals(points: Array, triangles: Array, keeps_edges: bool, is_split: bool) -> tuple[Array, Array, Array]:
    """Vertices at sharp edges are repeated, once for each normal. If `is_split`, every corner gets its own.

    Returns the old number of each vertex, its packed normal, and the triangles in the new numbers.
    """
    is_shared = len(points) < 0.52 * len(triangles)  # a closed surface has half as many vertices as triangles
    same = np.arange(len(points), dtype=np.uint32) if is_shared else welded(points)
    normals = _face_normals(points, triangles)
    of_corners = _corner_normals(
        triangles, same, normals, *_faces_round(triangles, same), _SHARP if keeps_edges else -2.0
    )
    del normals, same  # this is where a large mesh needs the most memory
    corners, of_corners = triangles.ravel(), of_corners.ravel()
    if is_split:
        return corners, of_corners, np.arange(len(corners), dtype=np.uint32).reshape(-1, 3)
    of_vertices = np.zeros(len(points), np.uint32)
    odd = _assign(corners, of_corners, of_vertices)
    if not len(odd):
        return np.arange(len(points), dtype=np.uint32), of_vertices, triangles
    added, places = np.unique(corners[odd].astype(np.int64) << 24 | of_corners[odd], return_inverse=True)
    corners = corners.copy()
    corners[odd] = len(points) + places
    sources = np.append(np.arange(len(points), dtype=np.uint32), (added >> 24).astype(np.uint32))
    return sources, np.append(of_vertices, (added & 0xFFFFFF).astype(np.uint32)), corners.reshape(-1, 3)
