"""Triangles and textures. Each must be closed while its context is current."""

import contextlib
import ctypes
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.gl.objects import Buffer, pointer
from astralview.render.screen import program_of
from astralview.support.types import Array


def close_all(*parts: Any) -> None:
    for part in parts:
        part.close()


@contextlib.contextmanager
def drawing(*switches: Any, nearer: Any = GL.GL_LESS, writes_depth: bool = True) -> Iterator[None]:
    """With these OpenGL capabilities on. Blending takes colours that are already multiplied by their alpha."""
    GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
    GL.glDepthFunc(nearer)
    GL.glDepthMask(writes_depth)
    for switch in switches:
        GL.glEnable(switch)
    try:
        yield
    finally:
        GL.glDepthMask(True)
        for switch in switches:
            GL.glDisable(switch)


def _vertex_array(record: np.dtype[Any], records: Buffer, indices: Buffer, is_instanced: bool) -> int:
    array = int(GL.glGenVertexArrays(1))
    GL.glBindVertexArray(array)
    GL.glBindBuffer(GL.GL_ARRAY_BUFFER, records.name)
    GL.glBindBuffer(GL.GL_ELEMENT_ARRAY_BUFFER, indices.name)
    for location, (kind, offset, *_) in enumerate((record.fields or {}).values()):
        form = (kind.itemsize // 4, GL.GL_FLOAT, False) if kind.base.kind == "f" else (4, GL.GL_UNSIGNED_BYTE, True)
        GL.glEnableVertexAttribArray(location)
        GL.glVertexAttribPointer(location, *form, record.itemsize, ctypes.c_void_p(offset))
        GL.glVertexAttribDivisor(location, int(is_instanced))
    GL.glBindVertexArray(0)
    return array


class StaticMesh:
    """Vertices and (triangles, 3) uint32 that stay on the device, for whichever program is in use."""

    def __init__(self, record: np.dtype[Any], vertices: int, triangles: Array) -> None:
        self._buffers = [Buffer(size, GL.GL_STATIC_DRAW) for size in (vertices * record.itemsize, triangles.nbytes)]
        self._buffers[1].write(triangles)
        self._array = _vertex_array(record, self._buffers[0], self._buffers[1], False)

    def write_vertices(self, first: int, records: Array) -> None:
        self._buffers[0].write(records, first * records.itemsize)

    def draw_runs(self, firsts: Array, counts: Array) -> None:
        """Of triangles."""
        offsets, indices = (12 * firsts).astype(np.uintp), (3 * counts).astype(np.int32)
        GL.glBindVertexArray(self._array)
        places = offsets.ctypes.data_as(ctypes.POINTER(ctypes.c_void_p))
        GL.glMultiDrawElements(GL.GL_TRIANGLES, indices, GL.GL_UNSIGNED_INT, places, len(indices))
        GL.glBindVertexArray(0)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._array])
        close_all(*self._buffers)


class Mesh:
    """The fields of `record` are the vertex shader's inputs, in order: floats, or uint32 for a colour."""

    def __init__(self, vertex: str, fragment: str, record: np.dtype[Any], is_instanced: bool = False) -> None:
        self._program, self._is_instanced = program_of(vertex, fragment), is_instanced
        self._records, self._indices = Buffer(0), Buffer(0)
        self._array = _vertex_array(record, self._records, self._indices, is_instanced)

    def set_triangles(self, indices: Array) -> None:
        self._indices.replace(indices.astype(np.uint32))

    def draw(self, records: Array, uniforms: Mapping[str, Any], indices: int | None = None) -> None:
        """With all of the triangles, or this many of their `indices`."""
        self._records.replace(records)
        self._program.use(uniforms)
        GL.glBindVertexArray(self._array)
        instances = len(records) if self._is_instanced else 1
        GL.glDrawElementsInstanced(
            GL.GL_TRIANGLES,
            self._indices.size // 4 if indices is None else indices,
            GL.GL_UNSIGNED_INT,
            None,
            instances,
        )
        GL.glBindVertexArray(0)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._array])
        for part in (self._program, self._records, self._indices):
            part.close()


class TileTexture:
    """A layer for each slot of a set of tiles. It grows as more slots are used."""

    def __init__(self) -> None:
        self._name, self._versions, self._owner = int(GL.glGenTextures(1)), np.empty(0, np.int64), object()

    def bind(self, owner: object, texels: Array, versions: Array) -> None:
        """Also sends the slots whose version has changed. Version 0 is an unused slot."""
        target, side, used = GL.GL_TEXTURE_2D_ARRAY, texels.shape[1], int(np.flatnonzero(versions)[-1]) + 1
        GL.glActiveTexture(GL.GL_TEXTURE0)
        GL.glBindTexture(target, self._name)
        if owner is not self._owner or used > len(self._versions):
            self._owner, self._versions = owner, np.zeros(min(max(256, 2 * used), len(versions)), np.int64)
            GL.glTexImage3D(
                target, 0, GL.GL_RGBA8, side, side, len(self._versions), 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, None
            )
            for name in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
                GL.glTexParameteri(target, name, GL.GL_LINEAR)
        for slot in np.flatnonzero(versions[:used] != self._versions[:used]).tolist():
            GL.glTexSubImage3D(
                target, 0, 0, 0, slot, side, side, 1, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pointer(texels[slot])
            )
        self._versions[:used] = versions[:used]

    def close(self) -> None:
        GL.glDeleteTextures(1, [self._name])


class Texture:
    def __init__(self) -> None:
        self.name = int(GL.glGenTextures(1))

    def bind(self) -> None:
        GL.glActiveTexture(GL.GL_TEXTURE0)
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.name)

    def set(self, pixels: Array, mipmaps: int = 0, repeats: bool = False) -> None:
        """(height, width, 4) uint8. With no `mipmaps`, texels keep their sharp edges."""
        pixels, target = np.ascontiguousarray(pixels), GL.GL_TEXTURE_2D
        self.bind()
        GL.glTexImage2D(
            target, 0, GL.GL_RGBA8, *pixels.shape[1::-1], 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pointer(pixels)
        )
        GL.glTexParameteri(target, GL.GL_TEXTURE_MAX_LEVEL, mipmaps)
        GL.glTexParameteri(target, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_NEAREST if mipmaps else GL.GL_NEAREST)
        GL.glTexParameteri(target, GL.GL_TEXTURE_MAG_FILTER, GL.GL_LINEAR if mipmaps else GL.GL_NEAREST)
        for direction in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
            GL.glTexParameteri(target, direction, GL.GL_REPEAT if repeats else GL.GL_CLAMP_TO_EDGE)
        if mipmaps:
            GL.glGenerateMipmap(target)

    def close(self) -> None:
        GL.glDeleteTextures(1, [self.name])
