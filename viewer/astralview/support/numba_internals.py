"""Every use of what Numba does not document. tests/support/test_numba_internals.py names whichever one breaks."""

import contextlib
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class QuickCache(FunctionCache):
    """Numba readies its whole compiler before it looks in the cache, which takes a second. Only a miss needs that."""

    def load_quickly(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # the usual way then loads it, or reports the fault
            if (found := self.load_quickly(signature, context)) is not None:
                return found
        return super().load_overload(signature, context)


def cache_on_disk(compiled: Any) -> None:
    compiled._cache = QuickCache(compiled.py_func)


def data_pointer(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    """Inside an intrinsic: where an array's first item is."""
    return context.make_array(array_type)(context, builder, array).data
