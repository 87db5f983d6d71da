"""Solids drawn by Numba."""

from collections.abc import Callable
from typing import Any

import numpy as np

from astralview.kernels.cpu import faces, segments, shading, solids
from astralview.render.raster.backend import GroundMesh, RasterBackend, Shape, TileAtlas
from astralview.render.raster.brush import BRUSHES, brush_mipmaps
from astralview.scene.palettes import Color, packed_rgba
from astralview.support.threads import CORES, parallel_map, shares
from astralview.support.types import Array


class SoftwareRasterBackend(RasterBackend):
    def __init__(self) -> None:
        self._colors, self._closeness = np.empty((0, 0), np.uint32), np.empty((0, 0), np.float32)

    def _clear(self, background: Color) -> None:
        if self._colors.shape != (shape := self._eye.view.size[::-1]):
            self._colors, self._closeness = np.empty(shape, np.uint32), np.empty(shape, np.float32)
        self._colors.fill(packed_rgba(background))
        self._closeness.fill(0)

    def add_ground(self, ground: GroundMesh, vertices: Array, opacity: float, brightness: float) -> None:
        matrix, paint = self._eye.matrix, np.array([opacity, brightness, not ground.is_round], float)
        seen = np.stack([vertices["point"] @ matrix[:, :3].T + matrix[:, 3], vertices["spot"]], axis=1)
        self._fill(faces.fill_ground, seen, ground.triangles, ground.map, paint)

    def _projected(self, records: Array, shape: Shape, count: int) -> tuple[Array, Array, Array]:
        glyphs = records.view(np.float32).reshape(-1, 3, 4)
        corners, reach = np.empty((len(glyphs), count, 3)), np.empty((len(glyphs), 2), np.float32)

        def project(share: tuple[int, int]) -> None:
            some = slice(*share)
            faces.project_glyphs(glyphs[some], self._eye.matrix, np.array(shape), corners[some], reach[some])

        parallel_map(project, shares(len(glyphs), at_least=1000))
        return glyphs, corners, reach

    def add_pillars(self, records: Array, shape: Shape) -> None:
        inputs = *self._projected(records, shape, 8), self._eye.light[: 3 * self._is_lit], self._eye.near
        self._fill(faces.fill_pillars, *inputs)

    def add_strokes(self, records: Array, shape: Shape) -> None:
        inputs = *self._projected(records, shape, 4), brush_mipmaps(), BRUSHES, self._is_lit
        parallel_map(
            lambda band: faces.fill_strokes(*inputs, *band, self._colors), shares(len(self._colors), 4 * CORES)
        )

    def _fill(self, fill: Callable[..., None], *inputs: Any, bands: int = 4) -> None:
        parallel_map(
            lambda band: fill(*inputs, *band, self._colors, self._closeness), shares(len(self._colors), bands * CORES)
        )

    def add_facets(self, records: Array, is_sorted: bool) -> None:
        corners = np.ascontiguousarray(records.view(np.float32).reshape(-1, 13)[:, :12]).reshape(-1, 4, 3)
        self._fill(solids.fill_facets, corners, records["color"].copy(), is_sorted, bands=2)

    def add_segments(self, records: Array, half_width: float) -> None:
        self._fill(segments.fill_segments, records.view(np.float32).reshape(-1, 12), half_width, bands=2)

    def add_ellipsoids(self, records: Array, is_opaque: bool) -> None:
        parts = np.ascontiguousarray(records.view(np.float32).reshape(-1, 28)[:, :27]).reshape(-1, 9, 3)
        self._fill(solids.fill_ellipsoids, parts, records["color"].copy(), self._is_lit)

    def add_patches(self, vertices: Array, tiles: TileAtlas, is_two_sided: bool) -> None:
        floats = vertices.view(np.float32).reshape(*vertices.shape, -1)
        corners, reach = np.empty((*vertices.shape, 4)), np.empty((len(vertices), 2))
        pieces = [slice(*share) for share in shares(len(vertices), at_least=30)]
        parallel_map(
            lambda some: solids.project_patches(floats[some], self._eye.matrix, corners[some], reach[some]), pieces
        )
        self._fill(solids.fill_patches, floats, corners, reach, tiles.texels.reshape(-1), is_two_sided)

    def soften(self) -> None:
        softened = np.empty_like(self._colors)
        parallel_map(lambda band: shading.soften(self._colors, *band, softened), shares(len(softened)))
        self._colors = softened

    def finish(self, needs_depth: bool) -> None:
        self._surface.write(self._colors)
        if needs_depth:
            self._surface.write_closeness(self._closeness)

    def close(self) -> None:
        del self._colors, self._closeness
