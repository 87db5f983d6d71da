"""The one way Numba is used here: cached on disk, and free of the GIL so that threads scale."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from astralview.support.numba_internals import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])
_LOOSE = {"contract", "reassoc", "arcp", "nsz", "afn"}

# For casts in compiled loops. Numba's rules for mixing types are not NumPy's, so the type checker is kept out of them.
f32: Any = np.float32
i32: Any = np.int32
u32: Any = np.uint32
u64: Any = np.uint64


class _FirstRunNotice(event.Listener):
    """Numba announces only real compilations, not loads from its cache."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("astralview."):
            self.given = True
            logging.getLogger("astralview").info("compiling kernels on their first use; later runs skip this")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstRunNotice())


def _cached(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    cache_on_disk(compiled)
    return cast(Function, compiled)


def jit(function: Function) -> Function:
    """Compile `function`. It may call only compiled functions of its own file, or its cache goes stale."""
    return _cached(function)


def loose_jit(function: Function) -> Function:
    """As `jit`, for arithmetic whose last bits do not matter. NaN and infinity still work."""
    return _cached(function, fastmath=_LOOSE)


def _inner(function: Function, **options: Any) -> Function:
    """It gets no wrapper for calls from Python, which would take longer to compile than it does."""
    return cast(Function, register_jitable(error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """A small helper, as loose, for compiled functions of its own file."""
    return _inner(function, forceinline=True, fastmath=_LOOSE)


def exactly_inlined(function: Function) -> Function:
    """As `inlined`, for arithmetic that must round as a GPU's does."""
    return _inner(function, forceinline=True)
