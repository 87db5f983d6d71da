"""Sending rows down a balanced k-d tree."""

import numpy as np

from astralview.support.jit import jit
from astralview.support.types import Array

_STRIDE = 256


@jit
def descend(world: Array, axes: Array, splits: Array, levels: int, buckets: Array) -> None:
    """`world` is (axes, rows). Node 1 is the root, and node n has the children 2n and 2n + 1.

    It goes level by level, so that no row waits for the one before.
    """
    rows, flat, nodes = world.shape[1], world.reshape(-1), np.empty(_STRIDE, np.uint64)
    offsets = axes * np.uint64(rows)
    for start in range(0, rows, _STRIDE):
        count, rest = min(_STRIDE, rows - start), flat[start:]
        nodes[:] = 1
        for _ in range(levels):
            for at in range(count):
                node = nodes[np.uint64(at)]
                nodes[np.uint64(at)] = node + node + np.uint64(rest[offsets[node] + np.uint64(at)] > splits[node])
        for at in range(count):
            buckets[np.uint64(start + at)] = nodes[np.uint64(at)] - np.uint64(1 << levels)
