"""A mesh made ready to draw: cut into chunks, each at several levels of detail.

A coarser level merges the vertices in each cell of a grid (Rossignac and Borrel's vertex clustering). Its triangles
are listed in every chunk that they touch, so that neighbouring chunks at different levels overlap and leave no crack.
"""

import math
from typing import NamedTuple

import numpy as np

from astralview.layers.mesh.normals import with_normals
from astralview.layers.mesh.state import MeshState
from astralview.scene.view import CameraView
from astralview.support.jit import loose_jit
from astralview.support.types import Array

_CHUNKS_ACROSS, _FEWEST_TO_CHUNK, _COARSEST = 12, 40_000, 6000
_GROWTH = math.sqrt(2)
"""Of the cells from one level to the next, which halves the triangles."""


class Level(NamedTuple):
    cell: float
    """The side of the cells in which vertices have merged; 0 for the mesh itself."""
    places: Array | slice
    """The vertex whose position each of its own has."""
    sources: Array | slice
    """The vertex whose colour each has. At a picture's seams, that is not the same."""
    normals: Array
    triangles: Array
    """By material, then by chunk."""
    starts: Array
    """(materials, chunks + 1) places in `triangles`."""


@loose_jit
def _cell_keys(points: Array, cell: float) -> Array:
    keys = np.empty(len(points), np.int64)
    for at in range(len(points)):
        keys[at] = 0
        for axis in range(3):
            keys[at] = keys[at] << 21 | min(max(int((points[at, axis] + 1.001) / cell), 0), (1 << 21) - 1)
    return keys


@loose_jit
def _merged(points: Array, normals: Array, cells: Array, count: int) -> tuple[Array, Array]:
    """For each cell, the vertex nearest to the mean of its own, and their mean normal."""
    sums, mean_normals = np.zeros((count, 7), np.float32), np.empty(count, np.uint32)
    for at in range(len(cells)):
        for axis in range(3):
            sums[cells[at], axis] += points[at, axis]
            sums[cells[at], 3 + axis] += (normals[at] >> 8 * axis & 255) - 127.5
        sums[cells[at], 6] += 1
    chosen, nearest = np.zeros(count, np.int64), np.full(count, np.inf)
    for at in range(len(cells)):
        cell, gap = cells[at], 0.0
        for axis in range(3):
            gap += (points[at, axis] - sums[cell, axis] / sums[cell, 6]) ** 2
        if gap < nearest[cell]:
            nearest[cell], chosen[cell] = gap, at
    for cell in range(count):
        x, y, z = sums[cell, 3], sums[cell, 4], sums[cell, 5]
        scale = 127.4 / max(math.sqrt(x * x + y * y + z * z), 1e-9)
        mean_normals[cell] = int(x * scale + 128) | int(y * scale + 128) << 8 | int(z * scale + 128) << 16
    return chosen, mean_normals


@loose_jit
def _grow_boxes(points: Array, triangles: Array, chunks: Array, boxes: Array) -> None:
    for at in range(len(triangles)):
        for corner in range(3):
            for axis in range(3):
                value = points[triangles[at, corner], axis]
                boxes[chunks[at], 0, axis] = min(boxes[chunks[at], 0, axis], value)
                boxes[chunks[at], 1, axis] = max(boxes[chunks[at], 1, axis], value)


class Model:
    """`points` are float32 from `origin`, in lengths of `unit`, and lie between −1 and 1."""

    def __init__(self, state: MeshState) -> None:
        kept, faces = state.kept_triangles(), state.faces
        self.origin, self.unit = state.box.mean(axis=0), float(np.ptp(state.box, axis=0).max()) / 2 or 1.0
        points = np.empty((state.rows, 3), np.float32)
        for axis, world in enumerate(state.world()):
            points[:, axis] = np.nan_to_num((world - self.origin[axis]) / self.unit, posinf=0, neginf=0)
        triangles = faces.triangles if len(kept) == len(faces.triangles) else faces.triangles[kept]
        keeps_edges = state.settings.shading == "auto"
        self.rows, normals, triangles = with_normals(points, triangles, keeps_edges, state.is_colored_by_face)
        """The row that each vertex is."""
        self.faces = np.repeat(kept, 3) if state.is_colored_by_face else None
        """The triangle of the file that each vertex is a corner of, if it is of one alone."""
        self.points = points if len(self.rows) == len(points) and self.faces is None else points[self.rows]
        self.images: list[Array | None] = [None]
        materials = np.zeros(len(kept), np.uint16)
        for material in faces.materials if state.is_textured else ():
            place = next((at for at, each in enumerate(self.images) if each is material.image), len(self.images))
            self.images[place : place + 1] = [material.image]
            materials[slice(*np.searchsorted(kept, [material.first, material.stop]))] = place
        across = _CHUNKS_ACROSS if len(kept) > _FEWEST_TO_CHUNK else 1
        steps = ((self.points + 1) * np.float32(across / 2)).astype(np.uint16).clip(0, across - 1)
        self._chunk_of, self._chunks = (steps[:, 0] * across + steps[:, 1]) * across + steps[:, 2], across**3
        boxes = np.tile(np.array([[2] * 3, [-2] * 3], np.float32), (self._chunks, 1, 1))
        _grow_boxes(self.points, triangles, chunks := self._chunk_of[triangles[:, 0]], boxes)
        self._centres, self._radii = boxes.mean(axis=1), np.linalg.norm(np.ptp(boxes, axis=1), axis=1) / 2
        self.levels = [Level(0.0, slice(None), slice(None), normals, *self._sorted(triangles, materials, chunks))]
        self._is_used = np.diff(self.levels[0].starts).any(axis=0)
        self._is_simplified = across == 1

    def _sorted(self, triangles: Array, materials: Array, chunks: Array) -> tuple[Array, Array]:
        groups = len(self.images) * self._chunks
        keys = (materials * np.uint32(self._chunks) + chunks).astype(np.min_scalar_type(groups))
        starts = np.append(0, np.bincount(keys, minlength=groups).cumsum())
        places = np.arange(len(self.images))[:, None] * self._chunks + np.arange(self._chunks + 1)
        return triangles.take(keys.argsort(kind="stable"), axis=0), starts[places]

    def _level(self, cell: float, places: Array, normals: Array, merged: Array, own: Array, materials: Array) -> Level:
        """`merged` are triangles of `places`, and `own` the same ones in the vertices that they first had."""
        chunks = self._chunk_of[places][merged]
        is_also = [chunks[:, 1] != chunks[:, 0], (chunks[:, 2] != chunks[:, 0]) & (chunks[:, 2] != chunks[:, 1])]
        listed = np.concatenate([np.arange(len(merged)), *map(np.flatnonzero, is_also)])
        chunks = np.concatenate([chunks[:, 0], chunks[is_also[0], 1], chunks[is_also[1], 2]])
        sources = places
        if len(self.images) > 1:
            sources, firsts, renumbered = np.unique(own, return_index=True, return_inverse=True)
            places, normals, merged = (
                places[merged.flat[firsts]],
                normals[merged.flat[firsts]],
                renumbered.reshape(-1, 3),
            )
        return Level(
            cell, places, sources, normals, *self._sorted(merged[listed].astype(np.uint32), materials[listed], chunks)
        )

    def simplify(self) -> None:
        """Make the coarser levels, which only moving frames need."""
        if self._is_simplified:
            return
        self._is_simplified, finest = True, self.levels[0]
        merged = own = finest.triangles
        materials = np.repeat(np.arange(len(self.images), dtype=np.uint16), np.ptp(finest.starts, axis=1))
        some = self.points[merged[:: 1 + len(merged) // 10_000]]
        cell = max(1.5 * float(np.median(np.linalg.norm(some[:, 0] - some[:, 1], axis=1))), 2e-6)
        places, normals = np.arange(len(self.points), dtype=np.uint32), finest.normals
        while len(merged) > _COARSEST and cell < 0.2:
            keys, cells = np.unique(_cell_keys(self.points[places], cell), return_inverse=True)
            chosen, normals = _merged(self.points[places], normals, cells, len(keys))
            places, merged = places[chosen], cells.astype(np.uint32)[merged]
            kept = (merged[:, 0] != merged[:, 1]) & (merged[:, 1] != merged[:, 2]) & (merged[:, 0] != merged[:, 2])
            merged, materials = merged[kept], materials[kept]
            own = own[kept] if len(self.images) > 1 else merged
            if len(merged) < 0.7 * len(self.levels[-1].triangles):
                self.levels.append(self._level(cell, places, normals, merged, own, materials))
            cell *= _GROWTH

    def choose(self, view: CameraView, pixels: float) -> Array:
        """For each chunk, the coarsest level whose cells look no larger than `pixels`; -1 if it is out of view."""
        centres = self.origin + self._centres * self.unit
        radii = (self._radii + self.levels[-1].cell) * self.unit
        is_seen = self._is_used & (centres @ view.planes[:, :3].T + view.planes[:, 3] > -radii[:, None]).all(axis=1)
        depths = view.homogeneous(centres)[:, 2] * view.camera.distance - 0.7 * self._radii * self.unit * view.squash[2]
        allowed = pixels * depths.clip(0) / view.focal / self.unit / max(np.abs(view.squash))
        return np.where(is_seen, np.searchsorted([each.cell for each in self.levels], allowed, "right") - 1, -1)

    def runs(self, level: int, material: int, chosen: Array) -> tuple[Array, Array]:
        """The first triangle and the count of each chunk that is drawn at this level."""
        starts = self.levels[level].starts[material]
        chunks = np.flatnonzero((chosen == level) & (np.diff(starts) > 0))
        return starts[chunks], starts[chunks + 1] - starts[chunks]

    def vertex_at(self, world: Array) -> int:
        """The nearest corner of the triangle that a point on the surface is in."""
        point, finest = (world - self.origin) / self.unit, self.levels[0]
        gaps = np.where(self._is_used, np.linalg.norm(self._centres - point, axis=1) - self._radii, np.inf)
        is_near = np.where(gaps <= max(gaps.min(), 0), 0, -1)
        runs = [run for at in range(len(self.images)) for run in zip(*self.runs(0, at, is_near), strict=True)]
        triangles = np.concatenate([finest.triangles[first : first + count] for first, count in runs])
        offsets = self.points[triangles] - point.astype(np.float32)
        # From a point inside a triangle, the parts between it and the sides add up to no more than the whole.
        parts = np.cross(offsets, np.roll(offsets, 1, axis=1))
        excess = np.linalg.norm(parts, axis=2).sum(axis=1) - np.linalg.norm(parts.sum(axis=1), axis=1)
        reach = np.linalg.norm(offsets, axis=2)
        best = (excess / np.linalg.norm(parts.sum(axis=1), axis=1).clip(1e-20) + 1e-3 * reach.min(axis=1)).argmin()
        return int(triangles[best, reach[best].argmin()])
