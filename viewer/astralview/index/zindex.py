"""The z-index: a random but repeatable number for each row, from its id and the sampling's name.

The hash is part of the store format. It permutes 32-bit ids, so no two of the first 2**32 rows share a z-index.
"""

import functools
import hashlib

import numpy as np

from astralview.support.jit import jit
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

ZINDEX_RANGE = 1 << 32
"""z is an integer below this. A threshold of `ZINDEX_RANGE` takes every row."""
DEFAULT_NAME = "default"

u32, u64 = np.uint32, np.uint64


def window_start(turn: int) -> int:
    """Where sample number `turn` starts. Steps of the golden ratio are as far apart on a circle as any can be."""
    return turn * 0x9E3779B9 % ZINDEX_RANGE


@functools.cache
def key_of(name: str) -> np.uint64:
    return u64(int.from_bytes(hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest(), "little"))


@jit
def _mix(bits: np.uint32) -> np.uint32:
    # The multipliers are those of Chris Wellons's public-domain lowbias32.
    bits = u32(u32(bits ^ (bits >> u32(16))) * u32(0x7FEB352D))
    bits = u32(u32(bits ^ (bits >> u32(15))) * u32(0x846CA68B))
    return u32(bits ^ (bits >> u32(16)))


@jit
def hash_of(row: np.uint64, key: np.uint64) -> np.uint32:
    """Compiled code in other files may call this, since it can never change."""
    once = _mix(u32(u32(row) + u32(key)))
    return _mix(u32(once ^ u32(key >> u64(32)) ^ _mix(u32(row >> u64(32)))))


@jit
def _hash_all(ids: Array, key: np.uint64, zindex: Array) -> None:
    for at in range(len(ids)):
        zindex[at] = hash_of(u64(ids[at]), key)


def read_only(array: Array) -> Array:
    """Numba compiles again for writable arrays, so ids always go in read-only."""
    view = array.view()
    view.flags.writeable = False
    return view


def z_index(ids: Array, name: str = DEFAULT_NAME) -> Array:
    """uint32 z-index for each unsigned row id."""
    ids, zindex = read_only(np.ascontiguousarray(ids)), np.empty(len(ids), u32)
    parallel_map(
        lambda s: _hash_all(ids[slice(*s)], key_of(name), zindex[slice(*s)]), shares(len(zindex), at_least=1 << 20)
    )
    return zindex


@jit
def ranks_below(ids: Array, key: np.uint64, starts: Array, counts: Array, limits: Array, ranks: Array) -> None:
    """Count each sorted run's rows with a z-index below its limit. A limit past the range goes round again."""
    for at in range(len(starts)):
        limit = limits[at] % ZINDEX_RANGE
        low, high = 0, counts[at] if limit else 0
        # z-index is uniform, so the answer is near `expected`. Probing either side of it touches few pages of a store.
        expected = limit / ZINDEX_RANGE * high
        for probe in (int(expected + 3 * expected**0.5 + 8), int(expected - 3 * expected**0.5)):
            if low <= probe < high:
                low, high = (probe + 1, high) if hash_of(u64(ids[starts[at] + probe]), key) < limit else (low, probe)
        while low < high:
            middle = (low + high) // 2
            if hash_of(u64(ids[starts[at] + middle]), key) < limit:
                low = middle + 1
            else:
                high = middle
        ranks[at] = low + limits[at] // ZINDEX_RANGE * counts[at]
