"""A stand-in for CuPy that compiles the CUDA source with g++ and runs it on the host.

It has only the calls that the back end makes. test_cuda.py holds each to the signature that the real CuPy gives it.
"""

import ctypes
import functools
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from OpenGL import GL

from astralview.kernels import backends, cuda
from helpers import needs

FREE_BYTES, _GUARD = 3 << 29, 64
_LETTERS = {np.dtype("u4"): "u", np.dtype("i4"): "i", np.dtype("f4"): "f"}
transfers = []
"""The bytes of each copy to or from the device."""
scalars = []
"""One of each kind of value that has been passed to a kernel."""


class MemoryPointer:
    def __init__(self, contents):
        self.contents, self.ptr = contents, contents.ctypes.data

    def memset_async(self, value, size):
        assert 0 <= value < 256 and size <= len(self.contents)
        self.contents[:size] = value

    def copy_from_device_async(self, src, size):
        assert size <= min(len(self.contents), len(src.contents))
        self.contents[:size] = src.contents[:size]


class ndarray:
    def __init__(self, contents, guard=None):
        self.data, self.guard = MemoryPointer(contents), guard

    def __getitem__(self, part):
        return ndarray(self.data.contents[part])

    def _check(self, host):
        assert type(host) is np.ndarray and host.flags.c_contiguous
        assert (host.dtype, host.shape) == (self.data.contents.dtype, self.data.contents.shape)
        transfers.append(host.nbytes)

    def set(self, arr):
        self._check(arr)
        self.data.contents[:] = arr

    def get(self, *, out):
        self._check(out)
        out[:] = self.data.contents


def empty(shape, dtype):
    """Full of rubbish, and followed by a guard that shows a write past the end."""
    assert dtype is np.uint8
    room = np.full(shape + 2 * _GUARD, 0xA5, np.uint8)
    room = room[-room.ctypes.data % _GUARD :]
    return ndarray(room[:shape], room[shape:])


@functools.cache
def _library(code, name):
    with tempfile.TemporaryDirectory() as folder:
        source = f'#include "{Path(__file__).with_suffix(".h")}"\n{code}\nEXPORT({name})'
        flags = ["-O1", "-std=c++17", "-ffp-contract=off", "-Wall", "-Werror", "-shared", "-fPIC", "-fno-gnu-unique"]
        subprocess.run(
            ["g++", *flags, "-x", "c++", "-", "-o", f"{folder}/kernel.so"], input=source.encode(), check=True
        )
        library = ctypes.CDLL(f"{folder}/kernel.so")
    library.letters.restype = ctypes.c_char_p
    return library


class RawKernel:
    def __init__(self, code, name, options):
        assert type(options) is tuple
        self._library = _library(code, name)

    def __call__(self, grid, block, args):
        assert type(grid) is type(block) is type(args) is tuple
        assert all(type(side) is int for side in grid + block) and 0 < grid[0] < 2**31 and 0 < block[0] <= 1024
        letters = "".join("p" if isinstance(each, ndarray) else _LETTERS[each.dtype] for each in args)
        assert letters == self._library.letters().decode()
        values = [np.array(each.data.contents.ctypes.data if isinstance(each, ndarray) else each) for each in args]
        assert all(value.size == 1 for value in values)
        scalars[:] = {each.dtype: each for each in (*scalars, *args) if not isinstance(each, ndarray)}.values()
        self._library.launch(*grid, *block, (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values)))
        assert all((each.guard == 0xA5).all() for each in args if isinstance(each, ndarray))


def get_default_memory_pool():
    return SimpleNamespace(free_all_blocks=lambda: None)


class Event:
    def record(self):
        self.at = time.perf_counter()

    def synchronize(self):
        assert self.at


def get_elapsed_time(start_event, end_event):
    return 1000 * (end_event.at - start_event.at)


class Driver:
    """The calls of NVIDIA's library that share a buffer with OpenGL, on a mapping of that buffer."""

    def __init__(self):
        self.registered, self.copies, self.mapped = set(), 0, None

    def cuGraphicsGLRegisterBuffer(self, resource, buffer, flags):
        resource[0] = buffer
        self.registered.add(buffer)
        return 0

    def cuGraphicsUnregisterResource(self, resource):
        self.registered.remove(resource.value)
        return 0

    def cuGraphicsMapResources(self, count, resources, stream):
        assert resources[0] in self.registered and not self.mapped
        GL.glBindBuffer(GL.GL_COPY_READ_BUFFER, resources[0])
        self.mapped = int(GL.glMapBuffer(GL.GL_COPY_READ_BUFFER, GL.GL_WRITE_ONLY))
        return 0

    def cuGraphicsResourceGetMappedPointer_v2(self, address, size, resource):
        address[0], size[0] = self.mapped, int(GL.glGetBufferParameteriv(GL.GL_COPY_READ_BUFFER, GL.GL_BUFFER_SIZE))
        return 0

    def cuMemcpyDtoDAsync_v2(self, target, source, size, stream):
        ctypes.memmove(target.value, source.value, size.value)
        self.copies += 1
        return 0

    def cuGraphicsUnmapResources(self, count, resources, stream):
        self.mapped = None
        return int(not GL.glUnmapBuffer(GL.GL_COPY_READ_BUFFER))


def install(monkeypatch):
    """Make this machine seem to have a card."""
    needs(shutil.which("g++"), "g++")
    runtime = SimpleNamespace(
        getDeviceCount=lambda: 1,
        deviceSynchronize=lambda: None,
        streamQuery=lambda stream: 0,
        memGetInfo=lambda: (FREE_BYTES, 2 * FREE_BYTES),
    )
    parts = {"empty": empty, "RawKernel": RawKernel, "get_default_memory_pool": get_default_memory_pool}
    monkeypatch.setitem(
        sys.modules,
        "cupy",
        SimpleNamespace(cuda=SimpleNamespace(runtime=runtime, Event=Event, get_elapsed_time=get_elapsed_time), **parts),
    )
    monkeypatch.setattr(cuda, "driver", functools.cache(Driver))
    monkeypatch.setattr(backends, "cuda_obstacle", functools.cache(backends.cuda_obstacle.__wrapped__))
