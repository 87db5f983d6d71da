"""Merges the images of several layers by their depth."""

from collections.abc import Sequence

import numpy as np
from OpenGL import GL

from astralview.kernels.gl.objects import Program
from astralview.render import screen
from astralview.render.frame import LayerFrame
from astralview.render.meshes import close_all
from astralview.scene.palettes import Color, is_light

_ON_TOP = 1e30
_MOST_BOUND = 8
"""Each layer takes two of the 16 texture units that every driver has. More layers are copied into array textures."""


class Compositor:
    def __init__(self) -> None:
        self.surface, self._vertices = screen.Surface(), int(GL.glGenVertexArrays(1))
        self._programs: dict[int, Program] = {}
        self._array = screen.SurfaceArray()

    def _bind(self, program: Program, surfaces: Sequence[screen.Surface]) -> None:
        """Their colours as `images`, and their depths as `depths`."""
        is_array = len(surfaces) > _MOST_BOUND
        holders: Sequence[screen.Surface | screen.SurfaceArray] = [self._array] if is_array else surfaces
        for attachment, name in enumerate(("images", "depths")):
            units = np.arange(len(holders), dtype=np.int32) + attachment * len(holders)
            GL.glUniform1iv(GL.glGetUniformLocation(program.name, name), len(units), units)
            for unit, holder in zip(units.tolist(), holders, strict=True):
                GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
                GL.glBindTexture(GL.GL_TEXTURE_2D_ARRAY if is_array else GL.GL_TEXTURE_2D, holder.textures[attachment])
        GL.glActiveTexture(GL.GL_TEXTURE0)

    def merge(self, layers: Sequence[tuple[LayerFrame, screen.Surface]], background: Color) -> None:
        """At the size of the largest."""
        count, surfaces = len(layers), [surface for _, surface in layers]
        if count not in self._programs:
            constants = {"LAYERS": count, "IS_ARRAY": int(count > _MOST_BOUND)}
            self._programs[count] = screen.program_of("screen.vert", "composite.frag", **constants)
        program = self._programs[count]
        program.use({"background": background})
        if count > _MOST_BOUND:
            self._array.fill(surfaces)
        self.surface.bind(max(surface.size for surface in surfaces))
        self._bind(program, surfaces)
        numbers = np.empty((count, 4), np.float32)
        for own, (part, surface) in zip(numbers, layers, strict=True):
            own[:2] = (_ON_TOP, 0) if part.is_on_top else surface.depth_scale
            own[2:] = part.opacity, is_light(background) and not (part.frame.state.is_solid or part.is_backdrop)
        GL.glUniform4fv(GL.glGetUniformLocation(program.name, "layers"), count, numbers)
        GL.glBindVertexArray(self._vertices)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        close_all(self.surface, self._array, *self._programs.values())
