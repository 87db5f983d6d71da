"""Framebuffers, and putting the images that kernels make on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.errors import GraphicsError
from astralview.kernels.cuda import CudaMemory
from astralview.kernels.cuda.bridge import Bridge
from astralview.kernels.gl.objects import Buffer, Program, pointer
from astralview.kernels.interface import CLOSENESS, TILE_CELLS, Image
from astralview.kernels.sources import shader_text
from astralview.support.types import Array, Size

_ATTACHMENTS = (
    (GL.GL_COLOR_ATTACHMENT0, GL.GL_RGBA8, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE),
    (GL.GL_DEPTH_ATTACHMENT, GL.GL_DEPTH_COMPONENT32F, GL.GL_DEPTH_COMPONENT, GL.GL_FLOAT),
)


def longest_side() -> int:
    return min(int(GL.glGetIntegerv(limit)) for limit in (GL.GL_MAX_TEXTURE_SIZE, GL.GL_MAX_RENDERBUFFER_SIZE))


def check_size(size: Size) -> None:
    if max(size) > (most := longest_side()):
        raise GraphicsError(f"{size[0]}x{size[1]} is too large: this driver draws at most {most} pixels a side")


def program_of(vertex: str, fragment: str, **constants: int) -> Program:
    """From the names of two shader files."""
    defined = constants | {"TILE_CELLS": float(TILE_CELLS)}
    start = "#version 410 core\n" + "".join(f"#define {name} {value!r}\n" for name, value in defined.items())
    files = {GL.GL_VERTEX_SHADER: vertex, GL.GL_FRAGMENT_SHADER: fragment}
    return Program(fragment, {stage: start + shader_text(name) for stage, name in files.items()})


def _allocate(texture: int, stored: Any, given: Any, kind: Any, size: Size) -> None:
    GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
    GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, stored, *size, 0, given, kind, None)
    for direction in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
        GL.glTexParameteri(GL.GL_TEXTURE_2D, direction, GL.GL_NEAREST)


class Surface:
    """An image on the device to draw into."""

    def __init__(self, has_depth: bool = False) -> None:
        self.framebuffer = int(GL.glGenFramebuffers(1))
        self.textures = [int(GL.glGenTextures(1)) for _ in range(1 + has_depth)]
        self.size = (0, 0)
        self.depth_scale = (0.0, 0.0)
        """1 / depth is the first plus the second times the depth buffer's value."""

    def bind(self, size: Size) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self.framebuffer)
        if size != self.size:
            for texture, (attachment, stored, given, kind) in zip(self.textures, _ATTACHMENTS, strict=False):
                _allocate(texture, stored, given, kind, size)
                GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, attachment, texture, 0)
            self.size = size
        GL.glViewport(0, 0, *size)

    def copy_to(self, framebuffer: int, size: Size, left: int = 0, bottom: int = 0) -> None:
        """Stretch this image over `framebuffer`, and leave that bound."""
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self.framebuffer)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, framebuffer)
        GL.glBlitFramebuffer(
            0, 0, *self.size, left, bottom, left + size[0], bottom + size[1], GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST
        )
        GL.glViewport(0, 0, *size)

    def write(self, colors: Array) -> None:
        """(height, width) packed colours, bottom row first."""
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.textures[0])
        GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *self.size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pointer(colors))

    def write_closeness(self, closeness: Array) -> None:
        """(height, width) float32 1 / depth, bottom row first."""
        values, self.depth_scale = closeness * np.float32(CLOSENESS), (0.0, 1 / CLOSENESS)
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.textures[1])
        GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *self.size, GL.GL_DEPTH_COMPONENT, GL.GL_FLOAT, pointer(values))

    def take_depth(self, other: "Surface") -> None:
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, other.framebuffer)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self.framebuffer)
        GL.glBlitFramebuffer(0, 0, *self.size, 0, 0, *self.size, GL.GL_DEPTH_BUFFER_BIT, GL.GL_NEAREST)
        self.depth_scale = other.depth_scale

    def closeness(self, corner: tuple[int, int] = (0, 0), size: Size | None = None) -> Array:
        """1 / depth, top row first, with 0 where nothing was drawn. `corner` counts from the bottom left."""
        values = np.empty((size or self.size)[::-1], np.float32)
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self.framebuffer)
        GL.glReadPixels(*corner, *values.shape[::-1], GL.GL_DEPTH_COMPONENT, GL.GL_FLOAT, pointer(values))
        return self.depth_scale[0] + self.depth_scale[1] * values[::-1].astype(float)

    def closeness_at(self, across: float, down: float) -> float:
        """At these shares of the width and height."""
        if not (0 <= across < 1 and 0 <= down < 1):
            return 0.0
        return float(
            self.closeness((int(across * self.size[0]), self.size[1] - 1 - int(down * self.size[1])), (1, 1))[0, 0]
        )

    def read(self, channels: int = 3) -> Array:
        """(height, width, channels) uint8, top row first."""
        pixels = np.empty((self.size[1], self.size[0], 4), np.uint8)
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self.framebuffer)
        GL.glReadPixels(0, 0, *self.size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pointer(pixels))
        return np.stack([pixels[::-1, :, channel] for channel in range(channels)], axis=2)

    def close(self) -> None:
        GL.glDeleteFramebuffers(1, [self.framebuffer])
        GL.glDeleteTextures(len(self.textures), self.textures)


class SurfaceArray:
    """Copies of the colours and depths of many surfaces, as the layers of two array textures."""

    def __init__(self) -> None:
        self._framebuffer, self._shape = int(GL.glGenFramebuffers(1)), (0, 0, 0)
        self.textures = [int(GL.glGenTextures(1)) for _ in _ATTACHMENTS]

    def fill(self, surfaces: Sequence[Surface]) -> None:
        """Each is stretched to the size of the largest."""
        size, target = max(surface.size for surface in surfaces), GL.GL_TEXTURE_2D_ARRAY
        if (shape := (*size, len(surfaces))) != self._shape:
            self._shape = shape
            for texture, (_, stored, given, kind) in zip(self.textures, _ATTACHMENTS, strict=True):
                GL.glBindTexture(target, texture)
                GL.glTexImage3D(target, 0, stored, *shape, 0, given, kind, None)
                for direction in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
                    GL.glTexParameteri(target, direction, GL.GL_NEAREST)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self._framebuffer)
        for layer, surface in enumerate(surfaces):
            for texture, (attachment, *_) in zip(self.textures, _ATTACHMENTS, strict=True):
                GL.glFramebufferTextureLayer(GL.GL_DRAW_FRAMEBUFFER, attachment, texture, 0, layer)
            GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, surface.framebuffer)
            both = GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT
            GL.glBlitFramebuffer(0, 0, *surface.size, 0, 0, *size, both, GL.GL_NEAREST)

    def close(self) -> None:
        GL.glDeleteFramebuffers(1, [self._framebuffer])
        GL.glDeleteTextures(len(self.textures), self.textures)


def clear(color: tuple[float, float, float, float], depth: float = 1.0) -> None:
    GL.glClearColor(*color)
    GL.glClearDepth(depth)
    GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)


class Mixer:
    def __init__(self, shader: str = "blend.frag") -> None:
        self._program, self._vertices = program_of("screen.vert", shader), int(GL.glGenVertexArrays(1))

    def mix(self, surface: Surface, share: float) -> None:
        """Mix this share of `surface` into the bound framebuffer, which has its size."""
        GL.glBindTexture(GL.GL_TEXTURE_2D, surface.textures[0])
        self._program.use({})
        GL.glBindVertexArray(self._vertices)
        GL.glBlendColor(0, 0, 0, share)
        GL.glBlendFunc(GL.GL_CONSTANT_ALPHA, GL.GL_ONE_MINUS_CONSTANT_ALPHA)
        GL.glEnable(GL.GL_BLEND)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)
        GL.glDisable(GL.GL_BLEND)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        self._program.close()


class ImageWriter:
    """Copies an image from wherever the kernels left it."""

    def __init__(self) -> None:
        self._bridge = Bridge()

    def _upload(self, plane: Any, surface: Surface, attachment: int) -> None:
        plane = self._bridge.carried(plane) if isinstance(plane, CudaMemory) else plane
        buffer, source = (plane.name, None) if isinstance(plane, Buffer) else (0, pointer(plane))
        GL.glBindTexture(GL.GL_TEXTURE_2D, surface.textures[attachment])
        GL.glBindBuffer(GL.GL_PIXEL_UNPACK_BUFFER, buffer)
        GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *surface.size, *_ATTACHMENTS[attachment][2:], source)
        GL.glBindBuffer(GL.GL_PIXEL_UNPACK_BUFFER, 0)

    def write(self, image: Image, surface: Surface) -> None:
        """Replace the surface's colours, and its depth if it has any."""
        for attachment, plane in enumerate(image[: len(surface.textures)]):
            self._upload(plane, surface, attachment)

    def close(self) -> None:
        self._bridge.close()
