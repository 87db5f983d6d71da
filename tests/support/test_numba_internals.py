"""If a new Numba fails one of these, support/numba_internals.py is the one file to mend."""

import importlib
import sys
from pathlib import Path

import numba
import numpy as np

from astralview.support.lanes import add_floats
from astralview.support.numba_internals import QuickCache


def fresh_module(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "doubling", raising=False)
    return importlib.import_module("doubling")


def test_a_dispatcher_uses_the_cache_in_its_private_attribute_and_loads_without_the_compiler(monkeypatch):
    Path("doubling.py").write_text("from astralview.support.jit import jit\n@jit\ndef double(x):\n    return 2 * x\n")
    first = fresh_module(monkeypatch).double
    assert first(2) == 4
    second = fresh_module(monkeypatch).double
    assert second(3) == 6 and sum(second.stats.cache_hits.values()) == 1, "Dispatcher._cache"
    loaded = QuickCache(second.py_func).load_quickly(first.signatures[0], second.targetctx)
    assert loaded is not None, "FunctionCache._load_overload or rtsys.initialize"


def test_an_intrinsic_finds_an_array_through_make_array():
    sums = np.zeros(4)
    numba.njit(lambda sums: add_floats(sums, 1, (1.0, 2.0), 3.0))(sums)
    assert sums.tolist() == [0, 3, 6, 0], "BaseContext.make_array"
