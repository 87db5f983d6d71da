"""Which kernels to run. Needs a current context."""

from OpenGL import GL

from astralview.errors import GraphicsError
from astralview.kernels import gl
from astralview.kernels.cpu import CpuKernels
from astralview.kernels.interface import Kernels

_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "basic render")


def renderer_name() -> str:
    return str(GL.glGetString(GL.GL_RENDERER).decode(errors="replace"))


def is_software() -> bool:
    return any(name in renderer_name().lower() for name in _SOFTWARE)


def obstacles() -> dict[str, str]:
    """Why each back end cannot run here; empty if it can."""
    return {"gl": gl.why_unavailable(), "cuda": "this release has no CUDA back end", "cpu": ""}


def make_kernels(backend: str) -> Kernels:
    if backend == "auto":
        # A software driver runs compute shaders on the same cores as Numba, more slowly.
        backend = "cpu" if is_software() or obstacles()["gl"] else "gl"
    if obstacle := obstacles()[backend]:
        raise GraphicsError(f"back end {backend} is not available: {obstacle}")
    return gl.GlKernels() if backend == "gl" else CpuKernels()
