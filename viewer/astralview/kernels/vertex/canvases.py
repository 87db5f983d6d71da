"""The `cpu` back end's canvases, with rows rasterised on the card and then merged into them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.cpu.raster import CpuLightCanvas, CpuNearestCanvas
from astralview.kernels.gl.objects import pointer
from astralview.kernels.gpu.raster import view_parameters
from astralview.kernels.interface import EMPTY, Starlight
from astralview.kernels.vertex import merging
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

_WORDS = GL.GL_RGBA32UI, GL.GL_RGBA_INTEGER, GL.GL_UNSIGNED_INT
_FLOATS = GL.GL_RGBA32F, GL.GL_RGBA, GL.GL_FLOAT


class _Target:
    """A framebuffer with four numbers on each pixel of each plane. Its first row is the top of the image."""

    def __init__(self, size: tuple[int, int], form: tuple[Any, Any, Any], planes: int = 1) -> None:
        self._size, self._form, self._has_depth = size, form, form is _WORDS
        self._framebuffer = int(GL.glGenFramebuffers(1))
        self._storage = [int(GL.glGenRenderbuffers(1)) for _ in range(planes + self._has_depth)]
        self._planes = [GL.GL_COLOR_ATTACHMENT0 + at for at in range(planes)]
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        for storage, attachment in zip(self._storage, [*self._planes, GL.GL_DEPTH_ATTACHMENT], strict=False):
            GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, storage)
            stored = GL.GL_DEPTH_COMPONENT32F if attachment == GL.GL_DEPTH_ATTACHMENT else form[0]
            GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, stored, *size)
            GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, attachment, GL.GL_RENDERBUFFER, storage)
        GL.glDrawBuffers(planes, self._planes)
        self._copies = np.empty((planes, size[1], size[0], 4), np.uint32 if self._has_depth else np.float32)

    @contextlib.contextmanager
    def drawing(self) -> Iterator[None]:
        """From blank. Words keep the first of the nearest points on each pixel, and floats add up."""
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glViewport(0, 0, *self._size)
        if self._has_depth:
            GL.glClearBufferuiv(GL.GL_COLOR, 0, np.full(4, EMPTY, np.uint32))
            GL.glClearBufferfv(GL.GL_DEPTH, 0, np.ones(1, np.float32))
            GL.glDepthFunc(GL.GL_LESS)
        else:
            GL.glClearBufferfv(GL.GL_COLOR, 0, np.zeros(4, np.float32))
            GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE)
        switches = GL.GL_PROGRAM_POINT_SIZE, GL.GL_DEPTH_TEST if self._has_depth else GL.GL_BLEND
        for switch in switches:
            GL.glEnable(switch)
        try:
            yield
        finally:
            for switch in switches:
                GL.glDisable(switch)

    def read(self, plane: int = 0) -> Array:
        """(height, width, 4), until the next read."""
        GL.glReadBuffer(self._planes[plane])
        GL.glReadPixels(0, 0, *self._size, *self._form[1:], pointer(self._copies[plane]))
        return self._copies[plane]

    def close(self) -> None:
        GL.glDeleteFramebuffers(1, [self._framebuffer])
        GL.glDeleteRenderbuffers(len(self._storage), self._storage)


class VertexNearestCanvas(CpuNearestCanvas):
    def __init__(self, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        self._target = _Target((self.shape[1], self.shape[0]), _WORDS, planes=2)

    def _merge(self) -> None:
        seeds = self._target.read().reshape(-1, 4)
        places = self._target.read(1).view(np.float32).reshape(-1, 4) if self._has_places else np.empty((0, 4), "f4")
        parallel_map(lambda band: merging.keep_nearer(seeds, places, *band, *self._seeds.flat), shares(len(seeds)))

    def add(self, pool: Any, projection: Array) -> None:
        # A page at a time, since only within one does the order of drawing settle ties rightly.
        for page, draws in pool.pages():
            with self._target.drawing():
                pool.draw("nearest", view_parameters(self, projection), page, draws)
            self._merge()

    def close(self) -> None:
        super().close()
        self._target.close()


class VertexLightCanvas(CpuLightCanvas):
    def __init__(self, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        self._stars = _Target((self.shape[1], self.shape[0]), _FLOATS)
        # The levels of the haze, each below the one before.
        self._cells = _Target((int(self._layout[0, 1]), int(self._layout[:, 2].sum())), _FLOATS)
        self._most_reach = (int(GL.glGetFloatv(GL.GL_POINT_SIZE_RANGE)[1]) - 1) // 2

    def _drawn(self, target: _Target, shader: str, pool: Any, uniforms: dict[str, Any]) -> Array:
        with target.drawing():
            for page, draws in pool.pages():
                pool.draw(shader, uniforms, page, draws)
        self._await_clear()
        return target.read()

    def add(self, pool: Any, projection: Array, starlight: Starlight) -> None:
        uniforms = view_parameters(self, projection) | starlight._asdict() | {"most_reach": self._most_reach}
        light, sums = self._drawn(self._stars, "light_rows", pool, uniforms), self._light
        parallel_map(lambda band: merging.add_light(light, self.margin, self.margin, *band, sums), shares(self.height))

    def add_cells(self, pool: Any, projection: Array, starlight: Starlight, focal: float) -> None:
        uniforms = view_parameters(self, projection) | starlight._asdict() | {"focal": focal}
        light, top = self._drawn(self._cells, "light_cells", pool, uniforms), 0
        for first, wide, tall in self._layout[:-1].tolist():
            sums = self._sums[0, 4 * first : 4 * (first + wide * tall)].view(np.uint32).reshape(tall, wide, 4)
            merging.add_light(light, 0, top, 0, tall, sums)
            top += tall
        self._has_haze = True

    def close(self) -> None:
        super().close()
        self._stars.close()
        self._cells.close()
