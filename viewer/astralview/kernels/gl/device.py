"""The kernel bodies as compute shaders. Needs a current context."""

import ctypes
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from OpenGL import GL
from OpenGL.raw.GL.VERSION import GL_1_1
from OpenGL.raw.GL.VERSION import GL_1_5 as raw

from astralview.kernels.gl.objects import Buffer, Program
from astralview.kernels.gpu.device import Device
from astralview.kernels.interface import Stopwatch
from astralview.kernels.sources import SOFTWARE_GROUP_SIZE, kernel_text

_MOST_GROUPS_ACROSS = 32768
_MEMORY_QUESTIONS = {b"GL_NVX_gpu_memory_info": 0x9049, b"GL_ATI_meminfo": 0x87FB}
_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "basic render")


def renderer_name() -> str:
    return str(GL.glGetString(GL.GL_RENDERER).decode(errors="replace"))


def is_software() -> bool:
    return any(name in renderer_name().lower() for name in _SOFTWARE)


def why_unavailable() -> str:
    """Empty if the current context can run compute shaders."""
    version = int(GL.glGetIntegerv(GL.GL_MAJOR_VERSION)), int(GL.glGetIntegerv(GL.GL_MINOR_VERSION))
    return "" if version >= (4, 3) else "compute shaders need OpenGL 4.3 and this driver has {}.{}".format(*version)


def free_bytes() -> int | None:
    """Of the card's own memory, if the driver tells."""
    if is_software():
        return None
    extensions = {GL.glGetStringi(GL.GL_EXTENSIONS, at) for at in range(GL.glGetIntegerv(GL.GL_NUM_EXTENSIONS))}
    for extension, question in _MEMORY_QUESTIONS.items():
        if extension in extensions:
            kibibytes = (ctypes.c_int * 4)()
            GL_1_1.glGetIntegerv(question, kibibytes)
            return 1024 * kibibytes[0] or None
    return None


class GlStopwatch(Stopwatch):
    def __init__(self) -> None:
        self._queries = deque(int(query) for query in GL.glGenQueries(3))
        """Used in turn, since a frame's is read after the next has been sent."""

    def __enter__(self) -> None:
        super().__enter__()
        self._queries.rotate()
        GL.glBeginQuery(GL.GL_TIME_ELAPSED, self._queries[0])

    def __exit__(self, *_: object) -> None:
        GL.glEndQuery(GL.GL_TIME_ELAPSED)
        super().__exit__()

    def lap(self) -> Callable[[], float]:
        on_host, query = super().lap(), self._queries[0]

        def seconds() -> float:
            nanoseconds = ctypes.c_uint()
            if self._queries:
                raw.glGetQueryObjectuiv(query, GL.GL_QUERY_RESULT, ctypes.byref(nanoseconds))
            return max(on_host(), nanoseconds.value / 1e9)

        return seconds

    def close(self) -> None:
        while self._queries:
            GL.glDeleteQueries(1, [self._queries.pop()])


class GlDevice(Device):
    name = "gl"

    def __init__(self, page_bytes: int | None = None) -> None:
        self.most_buffer_bytes = int(GL.glGetInteger64v(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE))
        self.page_bytes = page_bytes or min(self.most_buffer_bytes, 1 << 30)
        self._programs: dict[tuple[str, ...], Program] = {}
        if is_software():
            self.group_size = SOFTWARE_GROUP_SIZE

    def free_bytes(self) -> int | None:
        return free_bytes()

    def submit(self) -> None:
        GL.glFlush()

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
            text = "#version 430\n" + kernel_text(name, "glsl", flags, self.group_size)
            self._programs[name, *flags] = Program(name, {GL.GL_COMPUTE_SHADER: text})
        self._programs[name, *flags].use(parameters)
        for slot, buffer in enumerate(buffers):
            GL.glBindBufferBase(GL.GL_SHADER_STORAGE_BUFFER, slot, buffer.name)
        GL.glDispatchCompute(min(groups, _MOST_GROUPS_ACROSS), -(-groups // _MOST_GROUPS_ACROSS), 1)
        GL.glMemoryBarrier(GL.GL_ALL_BARRIER_BITS)

    def close(self) -> None:
        while self._programs:
            self._programs.popitem()[1].close()
