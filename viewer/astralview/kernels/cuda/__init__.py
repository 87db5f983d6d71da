"""The `cuda` back end's device, through CuPy."""

import ctypes
import functools
import importlib
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from astralview.errors import OutOfDeviceMemory
from astralview.kernels.gpu.device import Device, Memory
from astralview.kernels.interface import Stopwatch
from astralview.kernels.sources import GROUP_SIZE, kernel_text
from astralview.support.text import cause
from astralview.support.types import Array

OPTIONS = ("--fmad=false",)
"""No fused multiply-add, so that every back end puts a point on the same pixel."""
_PARAMETER = re.compile(r"^\s+(?:VECTOR_)?PARAMETER\((?:(\w+), )?(\w+)\)", re.MULTILINE)
# CuPy passes each argument's bytes unchecked, and would pass a Python number as 64 bits.
_TYPES: dict[str, Any] = {"int": np.int32, "uint": np.uint32, "float": np.float32, "": np.float32}


def driver() -> Any:
    """NVIDIA's library, or None."""
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def why_absent() -> str:
    """Empty if there is a card and CuPy can reach it."""
    if not driver():  # asked first, since importing CuPy takes a second
        return "there is no NVIDIA driver"
    try:
        return "" if importlib.import_module("cupy").cuda.runtime.getDeviceCount() else "there is no CUDA device"
    except ModuleNotFoundError:
        return 'CuPy is not installed: pip install "astralview[cuda]"'
    except Exception as error:  # CuPy's type depends on which library is missing
        return f"CuPy cannot reach a device: {cause(error)}"


def _bytes_of(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


class CudaMemory(Memory):
    def __init__(self, cupy: Any, size: int) -> None:
        self._cupy = cupy
        self._allocate(size)

    def _allocate(self, size: int) -> None:
        try:
            self.size, self.array = size, self._cupy.empty(max(size, 16), np.uint8)
        except MemoryError as error:
            raise OutOfDeviceMemory from error

    def write(self, array: Array, offset: int = 0) -> None:
        if array.nbytes:
            self.array[offset : offset + array.nbytes].set(_bytes_of(array))

    def replace(self, array: Array) -> None:
        self._allocate(array.nbytes)
        self.write(array)

    def fill(self, word: int) -> None:
        self.array.data.memset_async(word & 255, self.size)

    def copy_from(self, other: "CudaMemory") -> None:
        self.array.data.copy_from_device_async(other.array.data, self.size)

    def _download(self, array: Array, offset: int) -> None:
        if array.nbytes:
            self.array[offset : offset + array.nbytes].get(out=_bytes_of(array))

    def close(self) -> None:
        self.array = None


class CudaStopwatch(Stopwatch):
    def __init__(self, cuda: Any) -> None:
        self._cuda, self._start, self._stop = cuda, cuda.Event(), cuda.Event()

    def __enter__(self) -> None:
        super().__enter__()
        self._start, self._stop = self._cuda.Event(), self._cuda.Event()
        self._start.record()

    def __exit__(self, *_: object) -> None:
        self._stop.record()
        super().__exit__()

    def lap(self) -> Callable[[], float]:
        on_host, start, stop = super().lap(), self._start, self._stop

        def seconds() -> float:
            stop.synchronize()
            return max(on_host(), float(self._cuda.get_elapsed_time(start, stop)) / 1000)

        return seconds


class CudaDevice(Device):
    name = "cuda"
    most_buffer_bytes = 1 << 32

    def __init__(self, page_bytes: int = 1 << 30) -> None:
        self._cupy, self.page_bytes = importlib.import_module("cupy"), page_bytes
        self._kernel = functools.cache(self._compiled)

    def buffer(self, size: int) -> CudaMemory:
        return CudaMemory(self._cupy, size)

    def _compiled(self, name: str, *flags: str) -> tuple[Any, list[tuple[str, str]]]:
        """The kernel, and the type and name of each parameter in order. A vector has no type."""
        text = kernel_text(name, "cuh", flags)
        return self._cupy.RawKernel(text, name, OPTIONS), _PARAMETER.findall(text)

    def run(self, name: str, groups: int, buffers: Sequence[CudaMemory], *flags: str, **parameters: Any) -> None:
        if groups:
            kernel, declared = self._kernel(name, *flags)
            scalars = (_TYPES[kind](part) for kind, parameter in declared for part in np.ravel(parameters[parameter]))
            kernel((int(groups),), (GROUP_SIZE,), (*(buffer.array for buffer in buffers), *scalars, np.int32(0)))

    def stopwatch(self) -> Stopwatch:
        return CudaStopwatch(self._cupy.cuda)

    def free_bytes(self) -> int:
        return int(self._cupy.cuda.runtime.memGetInfo()[0])

    def submit(self) -> None:
        self._cupy.cuda.runtime.streamQuery(0)  # asking makes the driver send what it has queued

    def wait(self) -> None:
        self._cupy.cuda.runtime.deviceSynchronize()

    def close(self) -> None:
        self._kernel.cache_clear()
        self._cupy.get_default_memory_pool().free_all_blocks()
