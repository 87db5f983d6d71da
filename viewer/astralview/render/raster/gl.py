"""Solids drawn by OpenGL."""

from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.interface import (
    ELLIPSOID,
    FACET,
    FOOT_SHADE,
    GLYPH,
    HANGING_SHADE,
    PATCH_SIDE,
    PATCH_VERTEX,
    SEGMENT,
    SIDE_LIGHT,
    SIDE_SHADE,
    SOLID_COVER,
)
from astralview.render import screen
from astralview.render.meshes import Mesh, Texture, TileTexture, close_all, drawing
from astralview.render.raster.backend import (
    GROUND_VERTEX,
    GroundMesh,
    RasterBackend,
    Shape,
    TileAtlas,
    lattice_triangles,
)
from astralview.render.raster.brush import BRUSHES, MIPMAPS, brush_texture
from astralview.scene.palettes import Color
from astralview.support.types import Array

_QUAD = np.array([0, 1, 2, 0, 2, 3])
# A triangle takes its flat shade from its last vertex.
_PILLAR = [1, 5, 0, 5, 4, 0, 2, 6, 1, 6, 5, 1, 3, 7, 2, 7, 6, 2, 0, 4, 3, 4, 7, 3, 5, 6, 4, 6, 7, 4, 2, 1, 8, 3, 2, 8]


class GlRasterBackend(RasterBackend):
    def __init__(self) -> None:
        self._pillars = Mesh("pillar.vert", "pillar.frag", GLYPH, is_instanced=True)
        self._strokes = Mesh("stroke.vert", "stroke.frag", GLYPH, is_instanced=True)
        self._ground, self._map, self._brush = Mesh("ground.vert", "ground.frag", GROUND_VERTEX), Texture(), Texture()
        self._pillars.set_triangles(np.array(_PILLAR))
        self._strokes.set_triangles(_QUAD)
        self._brush.set(brush_texture(), MIPMAPS)
        self._mapped: Array | None = None
        self._meshes: dict[str, Mesh] = {}
        self._tiles, self._patches = TileTexture(), 0

    def _mesh(self, name: str, record: np.dtype[Any], is_instanced: bool = True) -> Mesh:
        """Also binds the surface."""
        if name not in self._meshes:
            self._meshes[name] = Mesh(f"{name}.vert", f"{name}.frag", record, is_instanced)
            self._meshes[name].set_triangles(_QUAD)
        self._surface.bind(self._eye.view.size)
        return self._meshes[name]

    def _clear(self, background: Color) -> None:
        screen.clear(background)

    def add_ground(self, ground: GroundMesh, vertices: Array, opacity: float, brightness: float) -> None:
        if ground.map is not self._mapped:
            self._mapped = ground.map
            self._map.set(ground.map.view(np.uint8).reshape(*ground.map.shape, 4))
            self._ground.set_triangles(ground.triangles)
        self._surface.bind(self._eye.view.size)
        self._map.bind()
        with drawing(
            GL.GL_DEPTH_TEST, *([GL.GL_CULL_FACE] if ground.is_round else []), *([GL.GL_BLEND] if opacity < 1 else [])
        ):
            self._ground.draw(vertices, self._eye.uniforms | {"opacity": opacity, "brightness": brightness})

    def add_pillars(self, records: Array, shape: Shape) -> None:
        shades = (SIDE_SHADE, SIDE_LIGHT, FOOT_SHADE, HANGING_SHADE) if self._is_lit else (1, 0, 1, 1)
        self._surface.bind(self._eye.view.size)
        with drawing(GL.GL_DEPTH_TEST, GL.GL_CULL_FACE):
            self._pillars.draw(records, self._eye.uniforms | {"breadth": shape[0], "taper": shape[1], "shades": shades})

    def add_strokes(self, records: Array, shape: Shape) -> None:
        uniforms = {"breadth": shape[0], "taper": shape[1], "brushes": BRUSHES, "lighting": self._is_lit}
        self._surface.bind(self._eye.view.size)
        self._brush.bind()
        with drawing(GL.GL_BLEND):
            self._strokes.draw(records, self._eye.uniforms | uniforms)

    def add_facets(self, records: Array, is_sorted: bool) -> None:
        mesh = self._mesh("facet", FACET)
        with drawing(GL.GL_DEPTH_TEST, GL.GL_BLEND, nearer=GL.GL_ALWAYS if is_sorted else GL.GL_LESS):
            mesh.draw(records, self._eye.uniforms)

    def add_segments(self, records: Array, half_width: float) -> None:
        mesh, uniforms = self._mesh("segment", SEGMENT), self._eye.uniforms | {"half_width": half_width}
        for covers, is_solid in (((SOLID_COVER, 1, 0), True), ((0, SOLID_COVER, 0), False)):
            with drawing(GL.GL_DEPTH_TEST, GL.GL_BLEND, nearer=GL.GL_LEQUAL, writes_depth=is_solid):
                mesh.draw(records, uniforms | {"covers": covers})

    def add_ellipsoids(self, records: Array, is_opaque: bool) -> None:
        mesh = self._mesh("ellipsoid", ELLIPSOID)
        with drawing(GL.GL_DEPTH_TEST, GL.GL_BLEND, writes_depth=is_opaque):
            mesh.draw(records, self._eye.uniforms | {"lighting": self._is_lit})

    def add_patches(self, vertices: Array, tiles: TileAtlas, is_two_sided: bool) -> None:
        mesh, patch = self._mesh("patch", PATCH_VERTEX, False), lattice_triangles(PATCH_SIDE, PATCH_SIDE)
        if len(vertices) > self._patches:
            self._patches = 2 * len(vertices)
            mesh.set_triangles(np.add.outer(np.arange(self._patches) * PATCH_SIDE**2, patch))
        self._tiles.bind(tiles, tiles.texels, tiles.versions)
        with drawing(GL.GL_DEPTH_TEST, *([GL.GL_CULL_FACE] if not is_two_sided else [])):
            mesh.draw(vertices, self._eye.uniforms, len(vertices) * patch.size)

    def finish(self, needs_depth: bool) -> None:
        self._surface.depth_scale = 1 / self._eye.near, -1 / self._eye.near

    def close(self) -> None:
        close_all(
            self._pillars, self._strokes, self._ground, self._map, self._brush, self._tiles, *self._meshes.values()
        )
