"""Draws context: a backdrop that is merged with the layers by depth, and lines over the finished picture."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.data.globe import EARTH_RADIUS
from astralview.kernels.gl.objects import Program
from astralview.kernels.interface import SEGMENT
from astralview.render import screen
from astralview.render.context import earth, sky
from astralview.render.frame import FrameState
from astralview.render.meshes import Mesh, Texture, close_all, drawing
from astralview.render.raster.eye import Eye
from astralview.render.raster.polylines import Polylines
from astralview.scene.state import LayerState
from astralview.support.resources import ASSETS
from astralview.support.types import Array

_COLORS = {"coast": 0x88D0B8A0, "borders": 0x48C8B8A8, "graticule": 0x28D0C0B0, "constellations": 0xC0F0B070}
_ON_LIGHT = {"coast": 0xD0483830, "borders": 0x68584840, "graticule": 0x30403830, "constellations": 0xA0A05820}
_TOLERANCE, _NEAR = 0.8, 1e-4


class ContextPainter:
    def __init__(self) -> None:
        self.backdrop = screen.Surface(has_depth=True)
        self.backdrop.depth_scale = 1 / _NEAR, -1 / _NEAR
        self._mesh = Mesh("segment.vert", "segment.frag", SEGMENT, is_instanced=True)
        self._mesh.set_triangles(np.array([0, 1, 2, 0, 2, 3]))
        self._vertices, self._programs = int(GL.glGenVertexArrays(1)), dict[tuple[int, int], Program]()
        self._image: Texture | None = None
        self._kept: dict[str, tuple[Hashable, Polylines]] = {}
        self._space: object = None
        self._extent: tuple[Any, ...] = ()

    def _made(self, state: LayerState, name: str, color: int, grid: tuple[float, ...]) -> Polylines:
        if state.placement.sky:
            return (sky.grid if name == "graticule" else sky.figures)(state, color)
        if not grid:
            return earth.in_world(state, earth.outlines(name), self._extent[0], self._extent[1], color)
        low, high = np.reshape(grid[1:], (2, 2))
        return earth.in_world(state, earth.graticule(grid[0], low, high), low, high, color)

    def _lines(self, frame: FrameState, name: str) -> Polylines:
        state, color = frame.state, (_ON_LIGHT if frame.is_light else _COLORS)[name]
        if (space := (state.placement, state.box.tobytes(), state.is_flat)) != self._space:
            self._space, self._kept = space, {}
            self._extent = () if state.placement.sky else earth.extent(state)
        is_fitted = name == "graticule" and not state.placement.sky
        grid = earth.graticule_for(state, frame.view.leader, *self._extent) if is_fitted else ()
        if name not in self._kept or self._kept[name][0] != (color, grid):
            self._kept[name] = (color, grid), self._made(state, name, color, grid)
        return self._kept[name][1]

    def draw_lines(self, frame: FrameState) -> None:
        """On the bound framebuffer."""
        state, view = frame.state, frame.view
        strength = (sky if state.placement.sky else earth).strength(state, view.leader)
        if not strength:
            return
        eye, lots = Eye(state, view), list[Array]()
        eye.near = _NEAR
        for name in (name for name in reversed(_COLORS) if name in frame.context):
            if name == "graticule" and state.placement.projection == "map" and state.kind.visual.draws_grid:
                continue  # the axes' grid is the same
            lines = self._lines(frame, name)
            if state.placement.projection == "globe":
                lines = lines.only(lines.points @ view.camera.eye > EARTH_RADIUS**2)
            lots += lines.segments(eye, lines.in_view(view), _TOLERANCE)
        if not lots:
            return
        records = np.concatenate(lots)
        for name in ("start_color", "stop_color") if strength < 1 else ():
            records[name] = records[name] & 0xFFFFFF | ((records[name] >> 24) * strength).astype(np.uint32) << 24
        with drawing(GL.GL_BLEND):
            self._mesh.draw(records, eye.uniforms | {"half_width": 0.5 * frame.scale, "covers": (0, 1, 0)})

    def draw_backdrop(self, frame: FrameState) -> None:
        """The Earth's picture, or a plain globe that hides what is on the far side."""
        from PIL import Image

        state, view = frame.state, frame.view
        is_globe, has_image = state.placement.projection == "globe", "earth" in frame.context
        if has_image and not self._image:
            self._image = Texture()
            with Image.open(ASSETS / "context" / "earth.jpg") as image:
                self._image.set(np.asarray(image.convert("RGBA")), mipmaps=1, repeats=True)
        if self._image:
            self._image.bind()
        if (key := (int(is_globe), int(has_image))) not in self._programs:
            self._programs[key] = screen.program_of("screen.vert", "backdrop.frag", IS_GLOBE=key[0], HAS_IMAGE=key[1])
        # A globe is measured in its radius, and a map in degrees from sea level.
        unit = np.full(3, EARTH_RADIUS) if is_globe else np.array([*state.placement.stretch[:2], view.camera.distance])
        target = np.subtract(view.camera.target, [0, 0, 0 if is_globe else earth.sea_level(state)])
        ways = np.linalg.inv(view.matrix) / unit[:, None]
        if state.is_flat:
            ways[2], target[2] = [0, 0, -1], 0
        uniforms = {
            "middle": target / unit, "per_u": ways[:, 0], "per_v": ways[:, 1], "ahead": ways @ view.centre,
            "screen": (view.centre[0], view.size[1] - view.centre[1], _NEAR),
            "bounds": np.concatenate(earth.extent(state)),
            "sea": (0.86, 0.89, 0.93) if frame.is_light else (0.07, 0.1, 0.15),
        }  # fmt: skip
        self.backdrop.bind(view.size)
        screen.clear((0, 0, 0, 0))
        self._programs[key].use(uniforms)
        GL.glBindVertexArray(self._vertices)
        with drawing(GL.GL_DEPTH_TEST, nearer=GL.GL_ALWAYS):
            GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        close_all(self.backdrop, self._mesh, *self._programs.values(), *filter(None, [self._image]))
