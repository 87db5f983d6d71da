"""The block cache's loops over every block, which run in most frames."""

import numpy as np

from astralview.support.jit import jit
from astralview.support.types import Array

FREE = -1
SLOT = np.dtype(
    [("leaf", "i4"), ("count", "i4"), ("zindex_first", "u4"), ("zindex_last", "u4"), ("is_stale", "?")], align=True
)
"""What is in a block of the pool. A stale one has its old colours."""


@jit
def rebuild(
    slots: Array, earlier: Array, added: Array, is_changed: Array, starts: Array, held: Array, usable: Array
) -> Array:
    """The slots in use, by leaf and then z-index, from those that were and those since `added` to the ends of leaves.

    Also updates where each leaf `starts` among them. For a changed leaf it counts the rows `held`, and lowers `usable`
    to the first stale z-index.
    """
    is_added = np.zeros(len(slots), np.bool_)
    for slot in added:
        is_added[slot] = True
    used, count, new = np.empty(len(slots), np.int64), 0, 0
    for leaf in range(len(held)):
        first, starts[leaf] = starts[leaf], count
        for at in range(first, starts[leaf + 1]):
            if not is_changed[leaf] or (not is_added[earlier[at]] and slots[earlier[at]]["leaf"] != FREE):
                used[count], count = earlier[at], count + 1
        if not is_changed[leaf]:
            continue
        while new < len(added) and slots[added[new]]["leaf"] == leaf:
            used[count], count, new = added[new], count + 1, new + 1
        held[leaf] = 0
        for at in range(starts[leaf], count):
            held[leaf] += slots[used[at]]["count"]
            if slots[used[at]]["is_stale"]:
                usable[leaf] = min(usable[leaf], slots[used[at]]["zindex_first"])
    starts[len(held)] = count
    return used[:count]


@jit
def list_draws(
    slots: Array, used: Array, starts: Array, low: Array, high: Array, offsets: Array, gains: Array, draws: Array
) -> tuple[int, int]:
    """Returns how many `draws` it filled in, and their rows. In a block that is cut, z-index is taken as even."""
    made = rows = 0
    for leaf in range(len(low)):
        for at in range(starts[leaf], starts[leaf + 1] if high[leaf] > low[leaf] else 0):
            slot = slots[used[at]]
            first, last, count = np.int64(slot["zindex_first"]), np.int64(slot["zindex_last"]), np.int64(slot["count"])
            if first >= high[leaf]:
                break
            if last < max(low[leaf], first):
                continue
            draw, end, made = draws[made], min(high[leaf] - 1, last), made + 1
            draw["block"], draw["count"], draw["leaf"], draw["gain"] = used[at], count, leaf, gains[leaf]
            draw["zindex_low"], draw["zindex_high"] = low[leaf], end
            for axis in range(3):
                draw["offset"][axis] = offsets[leaf, axis]
            rows += int(count) if end == last else int((end + 1 - first) / (last + 1 - first) * count)
            rows -= int((low[leaf] - first) / (last + 1 - first) * count) if low[leaf] > first else 0
    return made, rows
