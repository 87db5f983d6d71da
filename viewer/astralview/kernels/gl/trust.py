"""Checks on the driver of the current context, and what is remembered of their results."""

import contextlib
import functools
import hashlib
from collections.abc import Callable

import numpy as np
from OpenGL import GL

from astralview.errors import GraphicsError, OutputError
from astralview.kernels.gl.device import renderer_name
from astralview.kernels.gl.objects import Program, pointer
from astralview.kernels.sources import stage_text
from astralview.support.files import cache_folder, replacing
from astralview.support.resources import SHADERS

_SIDE = 8
_verdicts: dict[str, str] = {}


def driver() -> str:
    names = (GL.glGetString(name).decode(errors="replace") for name in (GL.GL_VENDOR, GL.GL_RENDERER, GL.GL_VERSION))
    return ", ".join(names)


@functools.cache
def _shaders_digest() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(SHADERS.rglob("*.*")))).hexdigest()


def remembered(question: str, answer: Callable[[], str], lasting: Callable[[str], bool] = bool) -> str:
    """`answer()`, asked once in a process. A `lasting` one is kept until the driver or our shaders change."""
    key = hashlib.sha256(f"{question}\n{driver()}\n{_shaders_digest()}".encode()).hexdigest()[:24]
    if key not in _verdicts:
        path = cache_folder() / "drivers" / key
        with contextlib.suppress(OSError, ValueError):
            if lasting(kept := path.read_text("utf-8")):
                return _verdicts.setdefault(key, kept)
        _verdicts[key] = answer()
        if lasting(_verdicts[key]):
            with contextlib.suppress(OSError, OutputError):  # it is only asked again
                path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                with replacing(path) as temporary:
                    temporary.write_text(_verdicts[key], "utf-8")
    return _verdicts[key]


def _draws_a_texture() -> bool:
    sent = np.random.default_rng(0).integers(0, 2**32, (_SIDE, _SIDE), np.uint32)
    blank, received = np.zeros_like(sent), np.zeros_like(sent)
    stages = {GL.GL_VERTEX_SHADER: stage_text("screen.vert"), GL.GL_FRAGMENT_SHADER: stage_text("blend.frag")}
    target, source = map(int, GL.glGenTextures(2))
    framebuffer, vertices = int(GL.glGenFramebuffers(1)), int(GL.glGenVertexArrays(1))
    try:
        for texture, pixels in ((target, blank), (source, sent)):
            GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
            form = GL.GL_RGBA, GL.GL_UNSIGNED_BYTE
            GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_RGBA8, _SIDE, _SIDE, 0, *form, pointer(pixels))
            GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_NEAREST)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, framebuffer)
        GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, target, 0)
        GL.glViewport(0, 0, _SIDE, _SIDE)
        GL.glBindVertexArray(vertices)
        with contextlib.closing(Program("blend.frag", stages)) as program:
            program.use({})
            GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)
        GL.glReadPixels(0, 0, _SIDE, _SIDE, *form, pointer(received))
    finally:
        GL.glDeleteFramebuffers(1, [framebuffer])
        GL.glDeleteVertexArrays(1, [vertices])
        GL.glDeleteTextures(2, [target, source])
    return np.array_equal(received, sent)


def check_drawing() -> None:
    """Every back end needs this much. It is quick, so each process asks again."""
    if not remembered("drawing", lambda: "works" if _draws_a_texture() else "", lasting=lambda _: False):
        raise GraphicsError(f"the graphics driver ({renderer_name()}) does not draw a test picture; update it")
