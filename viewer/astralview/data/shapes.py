"""How rows are joined, when they are the vertices of a mesh or of lines. Indices are row ids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from astralview.support.types import Array

LINE, OUTER_RING, HOLE = 0, 1, 2
"""What a path is. A polygon is an outer ring and the holes that follow it."""


@dataclass(frozen=True, eq=False)
class Material:
    """The picture on a run of triangles."""

    first: int
    stop: int
    image: Array
    """(height, width, 4) uint8, top row first. Texels with less than half alpha are holes."""


@dataclass(frozen=True, eq=False)
class Faces:
    triangles: Array
    """(triangles, 3) uint32."""
    values: Mapping[str, Array] = field(default_factory=dict)
    """Columns that the file gives for each triangle. The rows have their means round each vertex."""
    uv: Array | None = None
    """(rows, 2) float32 places on the pictures, from the bottom left."""
    materials: Sequence[Material] = ()


@dataclass(frozen=True, eq=False)
class Paths:
    """Runs of consecutive rows. A ring ends where it starts."""

    starts: Array
    """(paths + 1,) int64."""
    roles: Array
    """(paths,) uint8."""
    features: int
    """How many things the file describes with them. One may have several paths."""


def fans(corners: Array, counts: Array) -> tuple[Array, Array]:
    """Triangles for convex polygons with these numbers of `corners`, and the polygon that each is from."""
    if len(counts) and (counts == 3).all():
        return corners.reshape(-1, 3), np.arange(len(counts))
    counts = counts.astype(np.int64)
    made = (counts - 2).clip(0)
    owners = np.repeat(np.arange(len(counts)), made)
    first = (counts.cumsum() - counts)[owners]
    second = first + 1 + np.arange(len(owners)) - (made.cumsum() - made)[owners]
    return corners[np.column_stack([first, second, second + 1])], owners


def triangulated(corners: Array, counts: Array, points: Array) -> tuple[Array, Array]:
    """As `fans`, but right for concave polygons too. `points` are (vertices, 3)."""
    check_indices(corners, len(points))
    triangles, owners = fans(corners, counts)
    if len(triangles) == len(counts) and (counts == 3).all():
        return triangles, owners
    first, second, third = (points[triangles[:, at]] for at in range(3))
    normals = np.cross(second - first, third - first)
    is_folded = (owners[1:] == owners[:-1]) & ((normals[1:] * normals[:-1]).sum(axis=1) < 0)
    starts = np.append(0, counts.astype(np.int64).cumsum())
    for polygon in np.unique(owners[1:][is_folded]).tolist():
        own, ring = (
            slice(*np.searchsorted(owners, [polygon, polygon + 1])),
            corners[starts[polygon] : starts[polygon + 1]],
        )
        facing = np.abs(normals[own].sum(axis=0)).argmax()
        cut = ring[ear_clipped(np.delete(points[ring], facing, axis=1), np.array([len(ring)]))]
        triangles[own] = ring[0]  # any that are left over have no area
        triangles[own][: len(cut)] = cut
    return triangles, owners


def ear_clipped(points: Array, ring_ends: Array) -> Array:
    """(triangles, 3) indices into the (vertices, 2) points of an outer ring and its holes."""
    import mapbox_earcut

    flat = np.array(points, np.float64, order="C")
    return np.asarray(mapbox_earcut.triangulate_float64(flat, ring_ends.astype(np.uint32))).reshape(-1, 3)


def check_indices(corners: Array, vertices: int) -> None:
    if corners.size and not 0 <= corners.min() <= corners.max() < vertices:
        wrong = corners.min() if corners.min() < 0 else corners.max()
        raise ValueError(f"a face names vertex {int(wrong):,}, and there are {vertices:,}")


def vertex_means(triangles: Array, values: Array, vertices: int) -> Array:
    """From a value for each triangle. NaN for a vertex that is in none."""
    corners = triangles.ravel()
    totals = np.bincount(corners, np.repeat(values, 3), vertices)
    counts = np.bincount(corners, minlength=vertices)
    return np.asarray(totals / np.where(counts, counts, np.nan))


def joined_faces(parts: Sequence[Faces], rows: Sequence[int]) -> Faces:
    """For tables with these numbers of rows, one after another."""
    if len(parts) == 1:
        return parts[0]
    triangles, places, materials, row, face = [], [], list[Material](), 0, 0
    for part, count in zip(parts, rows, strict=True):
        triangles.append(part.triangles + np.uint32(row))
        places.append(np.zeros((count, 2), np.float32) if part.uv is None else part.uv)
        materials += [replace(each, first=each.first + face, stop=each.stop + face) for each in part.materials]
        row, face = row + count, face + len(part.triangles)
    shared = [name for name in parts[0].values if all(name in part.values for part in parts)]
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in shared}
    return Faces(np.concatenate(triangles), values, np.concatenate(places) if materials else None, materials)


def joined_paths(parts: Sequence[Paths]) -> Paths:
    lengths = np.concatenate([np.diff(part.starts) for part in parts])
    roles = np.concatenate([part.roles for part in parts])
    return Paths(np.append(0, lengths.cumsum()), roles, sum(part.features for part in parts))
