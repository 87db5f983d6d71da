"""Hands a finished image from CUDA to OpenGL without leaving the card. CuPy has no call for it, but the driver has."""

import ctypes
import logging

import numpy as np

from astralview.kernels import cuda
from astralview.kernels.gl.objects import Buffer
from astralview.support.types import Array

_WRITE_DISCARD = 2


class Bridge:
    """It goes through host memory if the driver refuses, as when OpenGL is on another card. Needs a current context."""

    def __init__(self) -> None:
        self._driver, self._resource = cuda.driver(), ctypes.c_void_p()
        self._buffer: Buffer | None = None
        self._is_refused = False

    def carried(self, image: cuda.CudaMemory) -> Buffer | Array:
        if not self._is_refused:
            is_ready = self._buffer and self._buffer.size == image.size
            if (self._copy(image) if is_ready else self._open(image)) and self._buffer:
                return self._buffer
            self.close()
            self._is_refused = True
            logging.getLogger("astralview").info("CUDA cannot share memory with OpenGL here, so images are copied")
        return image.read(np.uint32)

    def _open(self, image: cuda.CudaMemory) -> bool:
        """The first image is read back both ways, before the driver is trusted."""
        self.close()
        self._buffer = buffer = Buffer(image.size)
        if self._driver.cuGraphicsGLRegisterBuffer(ctypes.pointer(self._resource), buffer.name, _WRITE_DISCARD):
            self._resource = ctypes.c_void_p()
            return False
        return self._copy(image) and np.array_equal(buffer.read(np.uint32), image.read(np.uint32))

    def _copy(self, image: cuda.CudaMemory) -> bool:
        """Each call returns 0 if it succeeds. All are on the default stream, as CuPy's launches are."""
        driver, resources = self._driver, ctypes.pointer(self._resource)
        if driver.cuGraphicsMapResources(1, resources, None):
            return False
        target, room = ctypes.c_uint64(), ctypes.c_size_t()
        source, size = ctypes.c_uint64(image.array.data.ptr), ctypes.c_size_t(image.size)
        has_failed = (
            driver.cuGraphicsResourceGetMappedPointer_v2(ctypes.pointer(target), ctypes.pointer(room), self._resource)
            or room.value < image.size
            or driver.cuMemcpyDtoDAsync_v2(target, source, size, None)
        )
        return not (driver.cuGraphicsUnmapResources(1, resources, None) or has_failed)

    def close(self) -> None:
        if self._resource:
            self._driver.cuGraphicsUnregisterResource(self._resource)
        if self._buffer:
            self._buffer.close()
        self._resource, self._buffer = ctypes.c_void_p(), None
