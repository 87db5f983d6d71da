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


@functools.cache
def cuda_obstacle() -> str:
    """Why `cuda` cannot be used; empty once it has matched the reference. A card that fails is worth a warning."""
    if absence := cuda.why_absent():
        return absence
    from astralview.kernels.check import first_mistake

    try:
        with contextlib.closing(GpuKernels(cuda.CudaDevice())) as kernels:
            mistake = first_mistake(kernels)
        obstacle = mistake and f"its {mistake} does not match the reference"
    except Exception as error:  # whatever a driver or compiler may raise
        obstacle = f"its kernels do not run: {cause(error)}"
    if obstacle:
        logging.getLogger("astralview").warning("not using CUDA: %s", obstacle)
    return obstacle


def make_kernels(backend: str) -> Kernels:
    """`gl`, and `auto` without CUDA, need a current OpenGL context."""
    if backend == "cpu":
        return CpuKernels()
    if backend == "cuda" or (backend == "auto" and not cuda_obstacle()):
        if obstacle := cuda_obstacle():
            raise GraphicsError(f"back end cuda is not available: {obstacle}")
        return GpuKernels(cuda.CudaDevice())
    from astralview.kernels.gl import device

    # A software driver runs compute shaders on the same cores as Numba, more slowly.
    if backend == "auto" and (device.is_software() or device.why_unavailable()):
        return CpuKernels()
    if obstacle := device.why_unavailable():
        raise GraphicsError(f"back end gl is not available: {obstacle}")
    return GpuKernels(device.GlDevice())


@contextlib.contextmanager
def working_kernels(backend: str) -> Iterator[Kernels]:
    """For work that draws nothing, such as an index or a layout. `auto` does not start OpenGL for it."""
    if backend not in ("auto", "cpu", "gl", "cuda"):
        raise OptionError(f"no back end {backend!r}; choose from auto, gl, cuda and cpu")
    with contextlib.ExitStack() as stack:
        if backend == "gl":
            from astralview.kernels.gl.context import headless

            stack.enter_context(headless())
        is_cpu = backend == "auto" and cuda_obstacle()
        yield stack.enter_context(contextlib.closing(make_kernels("cpu" if is_cpu else backend)))
