"""The depth of a whole picture, from those of its layers."""

from collections.abc import Sequence

from OpenGL import GL

from astralview.render import screen


class DepthMerger:
    def __init__(self) -> None:
        self._program, self._vertices = screen.program_of("screen.vert", "depth.frag"), int(GL.glGenVertexArrays(1))

    def merge(self, surfaces: Sequence[screen.Surface], near: float, far: float) -> None:
        """Into the bound framebuffer, as OpenGL's usual depths. `near` and `far` are depths, with the target at 1."""
        per_closeness = 1 / (1 / far - 1 / near)
        GL.glClearDepth(1.0)
        GL.glClear(GL.GL_DEPTH_BUFFER_BIT)
        GL.glBindVertexArray(self._vertices)
        GL.glColorMask(False, False, False, False)
        GL.glEnable(GL.GL_DEPTH_TEST)
        GL.glDepthFunc(GL.GL_LESS)
        for surface in surfaces:
            GL.glBindTexture(GL.GL_TEXTURE_2D, surface.textures[1])
            self._program.use({"scales": (*surface.depth_scale, -per_closeness / near, per_closeness)})
            GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)
        GL.glDisable(GL.GL_DEPTH_TEST)
        GL.glColorMask(True, True, True, True)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        self._program.close()
