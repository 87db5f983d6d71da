"""Which kernels to run. OpenGL and CuPy are imported only if they are wanted."""

import contextlib
import functools
import logging
from collections.abc import Iterator

from astralview.errors import GraphicsError, OptionError
from astralview.kernels import cuda
from astralview.kernels.cpu import CpuKernels
from astralview.kernels.gpu import GpuKernels
from astralview.kernels.interface import Kernels
from astralview.support.text import cause

NAMES = ("cuda", "gl", "vertex", "cpu")
_MATCHES = "matches"
log = logging.getLogger("astralview")


def unchecked(backend: str) -> Kernels:
    """`gl` and `vertex` need a current OpenGL context."""
    if backend == "cuda":
        return GpuKernels(cuda.CudaDevice())
    if backend == "gl":
        from astralview.kernels.gl.device import GlDevice

        return GpuKernels(GlDevice())
    if backend == "vertex":
        from astralview.kernels.vertex import VertexKernels

        return VertexKernels()
    return CpuKernels()


def mistake_of(backend: str) -> str:
    """Empty if a small case of every kernel matches the reference."""
    from astralview.kernels.check import first_mistake

    try:
        with contextlib.closing(unchecked(backend)) as kernels:
            mistake = first_mistake(kernels)
    except Exception as error:  # whatever a driver or compiler may raise
        return f"its kernels do not run: {cause(error)}"
    return f"its {mistake} does not match the reference" if mistake else ""


@functools.cache
def cuda_obstacle() -> str:
    """Why `cuda` cannot be used; empty once it has matched the reference. A card that fails is worth a warning."""
    if absence := cuda.why_absent():
        return absence
    if mistake := mistake_of("cuda"):
        log.warning("not using CUDA: %s", mistake)
    return mistake


def absence_of(backend: str) -> str:
    """Why this machine lacks what a back end needs; empty if it has it."""
    if backend == "gl":
        from astralview.kernels.gl.device import why_unavailable

        return why_unavailable()
    return cuda.why_absent() if backend == "cuda" else ""


def obstacle_to(backend: str) -> str:
    """Why it cannot be used. A driver that passes its check is not checked again."""
    if backend in ("cuda", "cpu"):
        return cuda_obstacle() if backend == "cuda" else ""
    from astralview.kernels.gl.trust import remembered

    verdict = absence_of(backend) or remembered(backend, lambda: mistake_of(backend) or _MATCHES, _MATCHES.__eq__)
    return "" if verdict == _MATCHES else verdict


def _works(backend: str) -> bool:
    if absence_of(backend):
        return False
    if obstacle := obstacle_to(backend):
        log.warning("not using back end %s: %s", backend, obstacle)
    return not obstacle


def _quicker_rasteriser() -> str:
    from astralview.kernels.check import raster_seconds

    def seconds(backend: str) -> float:
        with contextlib.closing(unchecked(backend)) as kernels:
            return raster_seconds(kernels)

    return min(("vertex", "cpu"), key=seconds)


def automatic() -> str:
    """The back end that `auto` stands for. Without CUDA, it needs a current OpenGL context."""
    if not cuda_obstacle():
        return "cuda"
    from astralview.kernels.gl import device, trust

    if device.is_software():  # it runs shaders on the same cores as Numba, more slowly
        return "cpu"
    if _works("gl"):
        return "gl"
    if _works("vertex"):
        return trust.remembered("quicker rasteriser", _quicker_rasteriser, NAMES.__contains__)
    return "cpu"


def make_kernels(backend: str) -> Kernels:
    backend = automatic() if backend == "auto" else backend
    if obstacle := obstacle_to(backend):
        raise GraphicsError(f"back end {backend} is not available: {obstacle}")
    return unchecked(backend)


@contextlib.contextmanager
def working_kernels(backend: str) -> Iterator[Kernels]:
    """For work that draws nothing, such as an index or a layout. Only `gl` starts OpenGL for it."""
    if backend not in ("auto", *NAMES):
        raise OptionError(f"no back end {backend!r}; choose from auto, gl, cuda, vertex and cpu")
    if backend == "vertex" or (backend == "auto" and cuda_obstacle()):
        backend = "cpu"
    with contextlib.ExitStack() as stack:
        if backend == "gl":
            from astralview.kernels.gl.context import headless

            stack.enter_context(headless())
        yield stack.enter_context(contextlib.closing(make_kernels(backend)))
