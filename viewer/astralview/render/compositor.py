"""Merges the images of several layers by their depth."""

from collections.abc import Sequence

import numpy as np
from OpenGL import GL

from astralview.kernels.gl.objects import Program
from astralview.render import screen
from astralview.render.frame import Color, LayerFrame
from astralview.render.meshes import close_all

_ON_TOP = 1e30


class Compositor:
    def __init__(self) -> None:
        self.surface, self._vertices = screen.Surface(), int(GL.glGenVertexArrays(1))
        self._programs: dict[int, Program] = {}

    def merge(self, layers: Sequence[tuple[LayerFrame, screen.Surface]], background: Color) -> None:
        """At the size of the largest."""
        count = len(layers)
        if count not in self._programs:
            self._programs[count] = screen.program_of("screen.vert", "stack.frag", LAYERS=count)
        program = self._programs[count]
        program.use({"background": background})
        self.surface.bind(max(surface.size for _, surface in layers))
        for kind, name in enumerate(("images", "depths")):
            units = np.arange(count, dtype=np.int32) + kind * count
            GL.glUniform1iv(GL.glGetUniformLocation(program.name, name), count, units)
            for unit, (_, surface) in zip(units.tolist(), layers, strict=True):
                GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
                GL.glBindTexture(GL.GL_TEXTURE_2D, surface.textures[kind])
        GL.glActiveTexture(GL.GL_TEXTURE0)
        numbers = [
            (*((_ON_TOP, 0) if part.is_on_top else surface.depth_scale), part.opacity) for part, surface in layers
        ]
        GL.glUniform3fv(GL.glGetUniformLocation(program.name, "layers"), count, np.array(numbers, np.float32))
        GL.glBindVertexArray(self._vertices)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        close_all(self.surface, *self._programs.values())
