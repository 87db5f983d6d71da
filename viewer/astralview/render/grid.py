"""The axes' grid, slipped under a finished image. Blending a whole image over it would take a software driver 10 ms."""

import numpy as np
from OpenGL import GL

from astralview.render.meshes import Mesh, drawing
from astralview.render.overlay.canvas import FAINT
from astralview.support.types import Array, Size

_LINE = np.dtype([("start", "f4", 2), ("stop", "f4", 2)])
_PAINT = tuple(byte / 255 for byte in FAINT.to_bytes(4, "little"))


class GridLines:
    def __init__(self) -> None:
        self._mesh = Mesh("grid.vert", "grid.frag", _LINE, is_instanced=True)
        self._mesh.set_triangles(np.array([0, 1, 2, 2, 1, 3]))

    def draw_under(self, lines: Array, size: Size, width: float, is_on_light: bool, is_clear: bool) -> None:
        """(lines, 2, 2) pixels of the bound framebuffer. They lighten it as far as its alpha leaves it open."""
        records = np.ascontiguousarray(lines + 0.5, np.float32).reshape(-1, 4).view(_LINE)
        with drawing(GL.GL_BLEND):
            GL.glBlendFunc(GL.GL_ONE_MINUS_DST_ALPHA, GL.GL_ONE)
            # A light background is darkened. A clear one gets dark paint, which merging lays over it.
            darkens = GL.GL_FUNC_REVERSE_SUBTRACT if is_on_light and not is_clear else GL.GL_FUNC_ADD
            GL.glBlendEquationSeparate(darkens, GL.GL_FUNC_ADD)
            paint = (0.0, 0.0, 0.0, _PAINT[3]) if is_on_light and is_clear else _PAINT
            self._mesh.draw(records, {"size": (*size, width), "paint": paint})
            GL.glBlendEquation(GL.GL_FUNC_ADD)

    def close(self) -> None:
        self._mesh.close()
