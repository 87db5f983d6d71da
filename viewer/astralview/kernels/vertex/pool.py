"""Blocks in buffer textures. Each draw is an instance, with a vertex for each row of its block."""

import ctypes
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels import interface
from astralview.kernels.gl.objects import Buffer, Program
from astralview.kernels.interface import BLOCK, DRAW, EMPTY
from astralview.kernels.sources import stage_text
from astralview.support.threads import ranges
from astralview.support.types import Array

_MOST_PAGE_BYTES = 1 << 30


class _Page:
    """Some blocks' points, as float bits and then the z-index, and their colours."""

    def __init__(self, blocks: int) -> None:
        self.points, self.colors = Buffer(16 * BLOCK * blocks), Buffer(4 * BLOCK * blocks)
        self.textures = [int(name) for name in GL.glGenTextures(2)]
        forms = (self.points, GL.GL_RGBA32UI), (self.colors, GL.GL_R32UI)
        for texture, (buffer, form) in zip(self.textures, forms, strict=True):
            GL.glBindTexture(GL.GL_TEXTURE_BUFFER, texture)
            GL.glTexBuffer(GL.GL_TEXTURE_BUFFER, form, buffer.name)

    def bind(self) -> None:
        for unit, texture in reversed(list(enumerate(self.textures))):
            GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
            GL.glBindTexture(GL.GL_TEXTURE_BUFFER, texture)

    def close(self) -> None:
        GL.glDeleteTextures(2, self.textures)
        self.points.close()
        self.colors.close()


class VertexPool(interface.Pool):
    def __init__(self, blocks: int, page_bytes: int | None) -> None:
        most_bytes = min(16 * int(GL.glGetIntegerv(GL.GL_MAX_TEXTURE_BUFFER_SIZE)), _MOST_PAGE_BYTES)
        self._page_blocks = (page_bytes or most_bytes) // (16 * BLOCK)
        self._pages = [_Page(stop - start) for start, stop in ranges(blocks, self._page_blocks)]
        self._draws, self._instances = np.empty(0, DRAW), Buffer(0)
        self._programs: dict[str, Program] = {}
        self._array = int(GL.glGenVertexArrays(1))
        GL.glBindVertexArray(self._array)
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, self._instances.name)
        for location in range(DRAW.itemsize // 16):
            GL.glEnableVertexAttribArray(location)
            GL.glVertexAttribIPointer(location, 4, GL.GL_UNSIGNED_INT, DRAW.itemsize, ctypes.c_void_p(16 * location))
            GL.glVertexAttribDivisor(location, 1)
        GL.glBindVertexArray(0)

    def _write(self, buffers: list[Buffer], blocks: Array, words: Array) -> None:
        """One upload for each run of neighbouring blocks."""
        pages, places = np.divmod(blocks, self._page_blocks)
        starts = np.flatnonzero((np.diff(blocks, prepend=-2) != 1) | (places == 0)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(blocks)], strict=False):
            buffers[pages[start]].write(words[start:stop], int(places[start]) * words[0].nbytes)

    def write_points(self, blocks: Array, positions: Array, zindex: Array) -> None:
        words, width = np.zeros((len(blocks), BLOCK, 4), np.uint32), zindex.shape[1]
        words[:, :width, :3] = positions.view(np.uint32).swapaxes(1, 2)
        words[:, :width, 3] = zindex
        self._write([page.points for page in self._pages], blocks, words)

    def write_colors(self, blocks: Array, colors: Array) -> None:
        words = np.pad(colors, [(0, 0), (0, BLOCK - colors.shape[1])])
        self._write([page.colors for page in self._pages], blocks, words)

    def cull(self, draws: Array) -> None:
        """The vertex shader does it, as it draws."""
        self._draws = draws.copy()
        self._draws["first"], self._draws["stop"] = 0, draws["count"]

    def choose(self, draws: Array) -> None:
        self._draws = draws.copy()
        self._draws["zindex_low"], self._draws["zindex_high"] = 0, EMPTY

    def culled_rows(self) -> int:
        rows = 0
        for draw in self._draws:
            page, place = divmod(int(draw["block"]), self._page_blocks)
            words = self._pages[page].points.read(np.uint32, 4 * BLOCK * place, 4 * BLOCK * (place + 1))
            zindex = words[3::4][draw["first"] : draw["stop"]]
            rows += int(((draw["zindex_low"] <= zindex) & (zindex <= draw["zindex_high"])).sum())
        return rows

    def _program(self, name: str) -> Program:
        if name not in self._programs:
            stages = {GL.GL_VERTEX_SHADER: f"vertex/{name}.vert", GL.GL_FRAGMENT_SHADER: f"vertex/{name}.frag"}
            self._programs[name] = program = Program(name, {stage: stage_text(file) for stage, file in stages.items()})
            GL.glProgramUniform1i(program.name, GL.glGetUniformLocation(program.name, "colors"), 1)
        return self._programs[name]

    def pages(self) -> Iterator[tuple[int, Array]]:
        """Each page that has any of the chosen draws, with those draws in their order."""
        pages = self._draws["block"] // self._page_blocks
        for page in np.unique(pages).tolist():
            yield page, self._draws.compress(pages == page)

    def draw(self, shader: str, uniforms: Mapping[str, Any], page: int, draws: Array) -> None:
        """Into the bound framebuffer."""
        self._program(shader).use({**uniforms, "page_blocks": self._page_blocks})
        self._pages[page].bind()
        self._instances.replace(draws)
        GL.glBindVertexArray(self._array)
        GL.glDrawArraysInstanced(GL.GL_POINTS, 0, int(draws["stop"].max()), len(draws))
        GL.glBindVertexArray(0)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._array])
        for page in self._pages:
            page.close()
        for program in self._programs.values():
            program.close()
        self._instances.close()
