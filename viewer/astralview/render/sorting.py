"""The kernels that build an index, which needs OpenGL only if they do."""

import contextlib
from collections.abc import Iterator

from astralview.kernels.cpu import CpuKernels
from astralview.kernels.interface import Kernels


@contextlib.contextmanager
def sorting_kernels(backend: str) -> Iterator[Kernels]:
    """`auto` is `cpu`, since the rows start on the host and the index ends there."""
    if backend in ("auto", "cpu"):
        yield CpuKernels()
        return
    from astralview.render.backends import make_kernels
    from astralview.render.context import headless

    with headless(), contextlib.closing(make_kernels(backend)) as kernels:
        yield kernels
