"""What the GPU kernels need of OpenGL or CUDA: memory, and a way to launch a body from shaders/kernels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from astralview.kernels.interface import Stopwatch
from astralview.kernels.sources import GROUP_SIZE
from astralview.support.types import Array


class Memory(ABC):
    """Sizes and offsets are in bytes."""

    size: int

    @abstractmethod
    def write(self, array: Array, offset: int = 0) -> None: ...

    @abstractmethod
    def replace(self, array: Array) -> None:
        """Hold `array` in fresh storage, without waiting for work that reads the old contents."""

    @abstractmethod
    def fill(self, word: int) -> None:
        """`word` is 0 or EMPTY."""

    @abstractmethod
    def copy_from(self, other: Any) -> None:
        """Fill this from the start of another, without leaving the device."""

    @abstractmethod
    def _download(self, array: Array, offset: int) -> None: ...

    def read(self, dtype: npt.DTypeLike, start: int = 0, stop: int | None = None) -> Array:
        """Items `start` to `stop`. Waits for the device."""
        item = np.dtype(dtype).itemsize
        array = np.empty((self.size // item if stop is None else stop) - start, dtype)
        self._download(array, start * item)
        return array

    @abstractmethod
    def close(self) -> None: ...


class Device(ABC):
    name: str
    most_buffer_bytes: int
    page_bytes: int
    """Larger data is cut into buffers of this size."""
    group_size = GROUP_SIZE

    def groups_for(self, threads: int) -> int:
        return -(-threads // self.group_size)

    @abstractmethod
    def free_bytes(self) -> int | None:
        """Of the card's own memory, if the driver tells."""

    @abstractmethod
    def submit(self) -> None:
        """Send the launches so far, without waiting. Windows resets a card that takes two seconds over one lot."""

    @abstractmethod
    def buffer(self, size: int) -> Memory: ...

    def holding(self, array: Array) -> Memory:
        buffer = self.buffer(array.nbytes)
        buffer.write(array)
        return buffer

    @abstractmethod
    def run(self, name: str, groups: int, buffers: Sequence[Any], *flags: str, **parameters: Any) -> None:
        """Run `groups` groups of the kernel `name`, with `buffers` in its slots in order. Compiles it on first use."""

    @abstractmethod
    def stopwatch(self) -> Stopwatch: ...

    @abstractmethod
    def wait(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...
