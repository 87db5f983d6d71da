"""The kernel bodies as compute shaders. Needs a current context."""

import ctypes
from collections.abc import Sequence
from typing import Any

from OpenGL import GL
from OpenGL.raw.GL.VERSION import GL_1_5 as raw

from astralview.kernels.gl.objects import Buffer, Program
from astralview.kernels.gpu.device import Device
from astralview.kernels.interface import Stopwatch
from astralview.kernels.sources import kernel_text

_MOST_GROUPS_ACROSS = 32768
_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "basic render")


def renderer_name() -> str:
    return str(GL.glGetString(GL.GL_RENDERER).decode(errors="replace"))


def is_software() -> bool:
    return any(name in renderer_name().lower() for name in _SOFTWARE)


def why_unavailable() -> str:
    """Empty if the current context can run compute shaders."""
    version = int(GL.glGetIntegerv(GL.GL_MAJOR_VERSION)), int(GL.glGetIntegerv(GL.GL_MINOR_VERSION))
    return "" if version >= (4, 3) else "compute shaders need OpenGL 4.3 and this driver has {}.{}".format(*version)


class GlStopwatch(Stopwatch):
    def __init__(self) -> None:
        self._query = int(GL.glGenQueries(1)[0])

    def __enter__(self) -> None:
        super().__enter__()
        GL.glBeginQuery(GL.GL_TIME_ELAPSED, self._query)

    def __exit__(self, *_: object) -> None:
        GL.glEndQuery(GL.GL_TIME_ELAPSED)
        super().__exit__()

    def seconds(self) -> float:
        nanoseconds = ctypes.c_uint()
        raw.glGetQueryObjectuiv(self._query, GL.GL_QUERY_RESULT, ctypes.byref(nanoseconds))
        return max(super().seconds(), nanoseconds.value / 1e9)

    def close(self) -> None:
        GL.glDeleteQueries(1, [self._query])


class GlDevice(Device):
    name = "gl"

    def __init__(self, page_bytes: int | None = None) -> None:
        self.most_buffer_bytes = int(GL.glGetInteger64v(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE))
        self.page_bytes = page_bytes or min(self.most_buffer_bytes, 1 << 30)
        self._programs: dict[tuple[str, ...], Program] = {}

    def buffer(self, size: int) -> Buffer:
        return Buffer(size)

    def stopwatch(self) -> Stopwatch:
        """A software driver has run a kernel by the time that its launch returns."""
        return Stopwatch() if is_software() else GlStopwatch()

    def wait(self) -> None:
        GL.glFinish()

    def run(self, name: str, groups: int, buffers: Sequence[Buffer], *flags: str, **parameters: Any) -> None:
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
