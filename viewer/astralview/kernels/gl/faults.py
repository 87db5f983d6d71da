"""What a driver says when it runs out of memory or is reset, as errors of our own."""

import contextlib
from collections.abc import Iterator

from astralview.errors import DeviceFault, OutOfDeviceMemory

_OUT_OF_MEMORY, _CONTEXT_LOST = 0x505, 0x507


@contextlib.contextmanager
def device_faults() -> Iterator[None]:
    """Any other error of OpenGL is a mistake of ours, and stays as it is."""
    try:
        yield
    except Exception as error:
        code = getattr(error, "err", None)  # as PyOpenGL's GLError has it
        if code == _OUT_OF_MEMORY:
            raise OutOfDeviceMemory from error
        if code == _CONTEXT_LOST:
            raise DeviceFault("the graphics driver was reset") from error
        raise
