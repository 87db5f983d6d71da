"""Compiles kernel bodies on first use and dispatches them."""

from collections.abc import Sequence
from typing import Any

from OpenGL import GL

from astralview.kernels.gl.objects import Buffer, Program
from astralview.kernels.sources import GROUP_SIZE, kernel_text

_MOST_GROUPS_ACROSS = 32768


def groups_for(threads: int) -> int:
    return -(-threads // GROUP_SIZE)


class Launcher:
    def __init__(self, page_bytes: int | None) -> None:
        self.most_buffer_bytes = int(GL.glGetInteger64v(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE))
        self.page_bytes = page_bytes or min(self.most_buffer_bytes, 1 << 30)
        self._programs: dict[tuple[str, ...], Program] = {}

    def run(self, name: str, groups: int, buffers: Sequence[Buffer], *flags: str, **parameters: Any) -> None:
        """Run `groups` groups of the kernel `name`, with `buffers` in its slots in order."""
        if not groups:
            return
        if (name, *flags) not in self._programs:
            text = "#version 430\n" + kernel_text(name, "glsl", flags)
            self._programs[name, *flags] = Program(name, {GL.GL_COMPUTE_SHADER: text})
        self._programs[name, *flags].use(parameters)
        for slot, buffer in enumerate(buffers):
            GL.glBindBufferBase(GL.GL_SHADER_STORAGE_BUFFER, slot, buffer.name)
        GL.glDispatchCompute(min(groups, _MOST_GROUPS_ACROSS), -(-groups // _MOST_GROUPS_ACROSS), 1)
        GL.glMemoryBarrier(GL.GL_ALL_BARRIER_BITS)

    def close(self) -> None:
        while self._programs:
            self._programs.popitem()[1].close()
