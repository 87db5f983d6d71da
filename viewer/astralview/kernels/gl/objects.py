"""OpenGL buffers and programs. Each must be closed while its context is current."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
from OpenGL import GL
from OpenGL.raw.GL.VERSION import GL_1_5 as raw

from astralview.errors import GraphicsError
from astralview.kernels.gpu.device import Memory
from astralview.support.types import Array

_TARGET = GL.GL_COPY_WRITE_BUFFER


def pointer(array: Array) -> ctypes.c_void_p:
    """The address of a contiguous array, which spares PyOpenGL from guessing its type or copying it."""
    return ctypes.c_void_p(array.ctypes.data)


class Buffer(Memory):
    def __init__(self, size: int, usage: Any = GL.GL_DYNAMIC_DRAW) -> None:
        self.name, self.size = int(GL.glGenBuffers(1)), size
        GL.glBindBuffer(_TARGET, self.name)
        GL.glBufferData(_TARGET, max(size, 16), None, usage)

    def write(self, array: Array, offset: int = 0) -> None:
        array = np.ascontiguousarray(array)
        GL.glBindBuffer(_TARGET, self.name)
        GL.glBufferSubData(_TARGET, offset, array.nbytes, pointer(array))

    def replace(self, array: Array) -> None:
        array = np.ascontiguousarray(array)
        self.size = array.nbytes
        GL.glBindBuffer(_TARGET, self.name)
        raw.glBufferData(_TARGET, array.nbytes, pointer(array), GL.GL_STREAM_DRAW)

    def fill(self, word: int) -> None:
        words = np.full(4, word, np.uint32)
        GL.glBindBuffer(_TARGET, self.name)
        form = (GL.GL_R32UI, GL.GL_RED_INTEGER) if self.size % 16 else (GL.GL_RGBA32UI, GL.GL_RGBA_INTEGER)
        GL.glClearBufferData(_TARGET, *form, GL.GL_UNSIGNED_INT, pointer(words))

    def copy_from(self, other: "Buffer") -> None:
        GL.glBindBuffer(GL.GL_COPY_READ_BUFFER, other.name)
        GL.glBindBuffer(_TARGET, self.name)
        GL.glCopyBufferSubData(GL.GL_COPY_READ_BUFFER, _TARGET, 0, 0, self.size)

    def _download(self, array: Array, offset: int) -> None:
        """Through a staging buffer. A driver may move a buffer that is read directly off the card for good."""
        staging = Buffer(array.nbytes, GL.GL_STREAM_READ)
        try:
            GL.glBindBuffer(GL.GL_COPY_READ_BUFFER, self.name)
            GL.glCopyBufferSubData(GL.GL_COPY_READ_BUFFER, _TARGET, offset, 0, array.nbytes)
            GL.glGetBufferSubData(_TARGET, 0, array.nbytes, pointer(array))
        finally:
            staging.close()

    def close(self) -> None:
        GL.glDeleteBuffers(1, [self.name])


_SETTERS = {
    GL.GL_FLOAT: lambda at, value: GL.glUniform1f(at, float(value)),
    GL.GL_INT: lambda at, value: GL.glUniform1i(at, int(value)),
    GL.GL_UNSIGNED_INT: lambda at, value: GL.glUniform1ui(at, int(value)),
    GL.GL_FLOAT_VEC3: lambda at, value: GL.glUniform3f(at, *map(float, value)),
    GL.GL_FLOAT_VEC4: lambda at, value: GL.glUniform4f(at, *map(float, value)),
}


class Program:
    def __init__(self, label: str, sources: Mapping[Any, str]) -> None:
        """`sources` maps each shader stage to its text."""
        self.name = int(GL.glCreateProgram())
        logs = []
        for stage, source in sources.items():
            shader = GL.glCreateShader(stage)
            GL.glShaderSource(shader, source)
            GL.glCompileShader(shader)
            logs.append(GL.glGetShaderInfoLog(shader))
            GL.glAttachShader(self.name, shader)
            GL.glDeleteShader(shader)
        GL.glLinkProgram(self.name)
        if not GL.glGetProgramiv(self.name, GL.GL_LINK_STATUS):
            log = b" ".join(log for log in (*logs, GL.glGetProgramInfoLog(self.name)) if log)
            self.close()
            raise GraphicsError(f"the driver rejects shader {label}: {' '.join(log.decode(errors='replace').split())}")
        self._uniforms, self._values = {}, dict[str, Any]()
        for index in range(GL.glGetProgramiv(self.name, GL.GL_ACTIVE_UNIFORMS)):
            name, _, kind = GL.glGetActiveUniform(self.name, index)
            if kind in _SETTERS and b"[" not in bytes(name):
                self._uniforms[bytes(name).decode()] = GL.glGetUniformLocation(self.name, name), _SETTERS[kind]

    def use(self, uniforms: Mapping[str, Any]) -> None:
        """Every uniform but arrays must be given, so none keeps a value from an earlier use."""
        GL.glUseProgram(self.name)
        for name, (location, setter) in self._uniforms.items():
            given = uniforms[name]
            value = tuple(given.tolist()) if isinstance(given, np.ndarray) else given
            if self._values.get(name) != value:
                self._values[name] = value
                setter(location, value)

    def close(self) -> None:
        GL.glUseProgram(0)  # one that is in use would live on
        GL.glDeleteProgram(self.name)
