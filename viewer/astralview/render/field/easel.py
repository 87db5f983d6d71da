"""What a field is drawn on: OpenGL, or Numba where OpenGL would run on the same cores."""

from abc import ABC, abstractmethod

import numpy as np
from OpenGL import GL

from astralview.kernels.cpu import faces
from astralview.kernels.interface import FOOT_SHADE, GLYPH, HANGING_SHADE, SIDE_LIGHT, SIDE_SHADE
from astralview.render import screen
from astralview.render.field.brush import BRUSHES, MIPMAPS, brush_mipmaps, brush_texture
from astralview.render.field.eye import Eye
from astralview.render.field.ground import VERTEX, Ground
from astralview.render.meshes import Mesh, Texture, drawing
from astralview.scene.palettes import packed
from astralview.support.threads import CORES, parallel_map, shares
from astralview.support.types import Array

Shape = tuple[float, float]

# A triangle takes its flat shade from its last vertex.
_PILLAR = [1, 5, 0, 5, 4, 0, 2, 6, 1, 6, 5, 1, 3, 7, 2, 7, 6, 2, 0, 4, 3, 4, 7, 3, 5, 6, 4, 6, 7, 4, 2, 1, 8, 3, 2, 8]


class Easel(ABC):
    """Between `start` and `finish`, other framebuffers may be used."""

    def start(self, surface: screen.Surface, eye: Eye, background: tuple[float, float, float], is_lit: bool) -> None:
        self._surface, self._eye, self._is_lit = surface, eye, is_lit
        surface.bind(eye.view.size)
        self._clear(background)

    @abstractmethod
    def _clear(self, background: tuple[float, float, float]) -> None: ...

    @abstractmethod
    def add_ground(self, ground: Ground, vertices: Array, opacity: float, brightness: float) -> None: ...

    @abstractmethod
    def add_pillars(self, records: Array, shape: Shape) -> None: ...

    @abstractmethod
    def add_strokes(self, records: Array, shape: Shape) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """Leave the picture on the surface."""

    @abstractmethod
    def close(self) -> None: ...


class GlEasel(Easel):
    def __init__(self) -> None:
        self._pillars = Mesh("pillar.vert", "pillar.frag", GLYPH, is_instanced=True)
        self._strokes = Mesh("stroke.vert", "stroke.frag", GLYPH, is_instanced=True)
        self._ground, self._map, self._brush = Mesh("ground.vert", "ground.frag", VERTEX), Texture(), Texture()
        self._pillars.set_triangles(np.array(_PILLAR))
        self._strokes.set_triangles(np.array([0, 1, 2, 0, 2, 3]))
        self._brush.set(brush_texture(), MIPMAPS)
        self._mapped: Array | None = None

    def _clear(self, background: tuple[float, float, float]) -> None:
        screen.clear(background)

    def add_ground(self, ground: Ground, vertices: Array, opacity: float, brightness: float) -> None:
        if ground.map is not self._mapped:
            self._mapped = ground.map
            self._map.set(ground.map.view(np.uint8).reshape(*ground.map.shape, 4))
            self._ground.set_triangles(ground.triangles)
        self._surface.bind(self._eye.view.size)
        self._map.bind()
        with drawing(GL.GL_DEPTH_TEST, *[GL.GL_CULL_FACE] * ground.is_round, *[GL.GL_BLEND] * (opacity < 1)):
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

    def finish(self) -> None:
        """It is there already."""

    def close(self) -> None:
        for part in (self._pillars, self._strokes, self._ground, self._map, self._brush):
            part.close()


class SoftwareEasel(Easel):
    def __init__(self) -> None:
        self._colors, self._closeness = np.empty((0, 0), np.uint32), np.empty((0, 0), np.float32)

    def _clear(self, background: tuple[float, float, float]) -> None:
        if self._colors.shape != (shape := self._eye.view.size[::-1]):
            self._colors, self._closeness = np.empty(shape, np.uint32), np.empty(shape, np.float32)
        self._colors.fill(packed(np.array(background)))
        self._closeness.fill(0)
        self._bands = shares(len(self._colors), 4 * CORES)

    def add_ground(self, ground: Ground, vertices: Array, opacity: float, brightness: float) -> None:
        matrix, paint = self._eye.matrix, np.array([opacity, brightness, not ground.is_round], float)
        seen = np.stack([vertices["point"] @ matrix[:, :3].T + matrix[:, 3], vertices["spot"]], axis=1)
        targets = self._colors, self._closeness
        parallel_map(
            lambda band: faces.fill_ground(seen, ground.triangles, ground.map, paint, *band, *targets), self._bands
        )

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
        parallel_map(lambda band: faces.fill_pillars(*inputs, *band, self._colors, self._closeness), self._bands)

    def add_strokes(self, records: Array, shape: Shape) -> None:
        inputs = *self._projected(records, shape, 4), brush_mipmaps(), BRUSHES, self._is_lit
        parallel_map(lambda band: faces.fill_strokes(*inputs, *band, self._colors), self._bands)

    def finish(self) -> None:
        self._surface.write(self._colors)

    def close(self) -> None:
        del self._colors, self._closeness
