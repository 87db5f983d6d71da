"""The ways to put glyphs on the bound framebuffer, a lot at a time."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.cpu.pillars import add_pillars
from astralview.kernels.interface import FOOT_SHADE, GLYPH, HANGING_SHADE, SIDE_LIGHT, SIDE_SHADE
from astralview.render import screen
from astralview.render.field.brush import BRUSHES, brush_texture
from astralview.render.field.eye import Eye
from astralview.render.meshes import Mesh, Texture, drawing
from astralview.render.picture import Developed
from astralview.scene.field.layer import EARTH_RADIUS, FieldLayer
from astralview.support.types import Array

# A triangle takes its flat shade from its last vertex.
_PILLAR = [1, 5, 0, 5, 4, 0, 2, 6, 1, 6, 5, 1, 3, 7, 2, 7, 6, 2, 0, 4, 3, 4, 7, 3, 5, 6, 4, 6, 7, 4, 2, 1, 8, 3, 2, 8]


class Drawing(ABC):
    def start(self, layer: FieldLayer, eye: Eye, shape: tuple[float, float], is_lit: bool) -> None:
        self._eye, self._shape, self._is_lit = eye, shape, is_lit

    @abstractmethod
    def add(self, records: Array) -> None: ...

    def finish(self) -> None:  # noqa: B027
        """After the last lot."""

    @abstractmethod
    def close(self) -> None: ...

    def _uniforms(self) -> dict[str, Any]:
        return self._eye.uniforms | {"breadth": self._shape[0], "taper": self._shape[1], "lighting": self._is_lit}


class InstancedPillars(Drawing):
    def __init__(self) -> None:
        self._mesh = Mesh("pillar.vert", "pillar.frag", GLYPH, is_instanced=True)
        self._mesh.set_triangles(np.array(_PILLAR))

    def add(self, records: Array) -> None:
        shades = (SIDE_SHADE, SIDE_LIGHT, FOOT_SHADE, HANGING_SHADE) if self._is_lit else (1, 0, 1, 1)
        with drawing(GL.GL_DEPTH_TEST, GL.GL_CULL_FACE):
            self._mesh.draw(records, self._uniforms() | {"shades": shades})

    def close(self) -> None:
        self._mesh.close()


class SoftwarePillars(Drawing):
    def __init__(self) -> None:
        self._pass, self._image = screen.ColorPass(), np.zeros((0, 0), np.uint64)

    def start(self, layer: FieldLayer, eye: Eye, shape: tuple[float, float], is_lit: bool) -> None:
        super().start(layer, eye, shape, is_lit)
        if self._image.shape != eye.view.size[::-1]:
            self._image = np.empty(eye.view.size[::-1], np.uint64)
        self._image.view(np.uint8).fill(0)

    def add(self, records: Array) -> None:
        add_pillars(records, self._eye.matrix, np.array(self._shape), self._eye.light, self._eye.near, self._image)

    def finish(self) -> None:
        uniforms = {"near": self._eye.near, "lighting": self._is_lit}
        with drawing(GL.GL_DEPTH_TEST):
            self._pass.draw(Developed(self._image, 2, "pillar_image.frag", uniforms), self._eye.view.size)

    def close(self) -> None:
        self._pass.close()


class Strokes(Drawing):
    def __init__(self) -> None:
        self._mesh, self._brush = Mesh("stroke.vert", "stroke.frag", GLYPH, is_instanced=True), Texture()
        self._mesh.set_triangles(np.array([0, 1, 2, 0, 2, 3]))
        self._brush.set(brush_texture(), mipmaps=3)

    def start(self, layer: FieldLayer, eye: Eye, shape: tuple[float, float], is_lit: bool) -> None:
        super().start(layer, eye, shape, is_lit)
        camera, self._horizon = eye.view.camera, np.array([0, 0, 0, 1.0])
        if layer.is_globe and (height := np.linalg.norm(camera.eye)) > EARTH_RADIUS:
            above = (camera.eye @ camera.target - EARTH_RADIUS**2) / camera.distance
            self._horizon = np.append(camera.eye, above) / height

    def add(self, records: Array) -> None:
        self._brush.bind()
        with drawing(GL.GL_BLEND):
            self._mesh.draw(records, self._uniforms() | {"brushes": BRUSHES, "horizon": self._horizon})

    def close(self) -> None:
        self._mesh.close()
        self._brush.close()
