"""An octree of statistics over weighted rows. Which cells are divided is only an array of flags."""

import numpy as np

from astralview.index.excerpt import Excerpt
from astralview.index.leaves import morton_keys
from astralview.support.jit import jit
from astralview.support.types import Array

DEEPEST, _FEWEST_DIVIDED = 20, 8
CELL = np.dtype(
    [("code", "i8"), *((name, "i4") for name in ("level", "x", "y", "z", "start", "stop", "child", "children"))]
)
"""`code` is a 1 followed by three bits for each level. Its rows are a run in Morton order; so are its children."""


@jit
def _grow(keys: Array, cells: Array) -> int:
    """Breadth first. Returns how many cells there are, or -1 if there is no room."""
    cells[0]["code"], cells[0]["stop"], made, at = 1, len(keys), 1, 0
    while at < made:
        cell, start = cells[at], cells[at]["start"]
        cell["child"], shift, at = made, 3 * (DEEPEST - 1 - cell["level"]), at + 1
        if shift < 0 or cell["stop"] - start < _FEWEST_DIVIDED or keys[start] == keys[cell["stop"] - 1]:
            continue
        if made + 8 > len(cells):
            return -1
        while start < cell["stop"]:
            octant, child = keys[start] >> shift & 7, cells[made]
            stop = start + np.searchsorted(keys[start : cell["stop"]], (keys[start] >> shift) + 1 << shift)
            child["code"] = cell["code"] << 3 | octant
            child["level"] = cell["level"] + 1
            child["start"] = start
            child["stop"] = stop
            child["x"], child["y"] = 2 * cell["x"] + (octant & 1), 2 * cell["y"] + (octant >> 1 & 1)
            child["z"] = 2 * cell["z"] + (octant >> 2)
            cell["children"] += 1
            start, made = stop, made + 1
    return made


def cube_round(box: Array) -> tuple[Array, float]:
    """The low corner and side of the root."""
    return box[0], float(np.clip((box[1] / 2 - box[0] / 2).max(), 1e-100, 1e300)) * 2.000001


def box_of(code: int, low: Array, side: float) -> Array:
    level = (code.bit_length() - 1) // 3
    place = [sum((code >> 3 * at + axis & 1) << at for at in range(level)) for axis in range(3)]
    return np.asarray(low + np.add(place, [[0], [1]]) * side / 2**level)


class CellTree:
    """`order` lists the excerpt's rows in Morton order. A flat tree is a quadtree at one height."""

    def __init__(self, excerpt: Excerpt, low: Array, side: float, is_flat: bool) -> None:
        self.excerpt, self.low, self.side = excerpt, low, side
        keys = morton_keys(excerpt.positions, low, np.array([1, 1, not is_flat]) * 2**DEEPEST / side)
        self.order = keys.argsort()
        keys, room = keys[self.order], len(keys) // 2 + 200
        while (made := _grow(keys, cells := np.zeros(room, CELL))) < 0:
            room *= 2
        self.cells = cells[:made]
        self._starts, self._stops = (self.cells[name].astype(np.intp) for name in ("start", "stop"))
        self.counts = self.sums(1.0)

    def sums(self, values: Array | float) -> Array:
        """The weighted sum in each cell of a value for each row of the excerpt."""
        running = np.zeros(len(self.order) + 1)
        np.cumsum((self.excerpt.weights * values).take(self.order), out=running[1:])
        return running.take(self._stops) - running.take(self._starts)

    def moments(self, values: Array) -> tuple[Array, Array]:
        """Each cell's mean and variance; NaN if it has no values."""
        is_known = np.isfinite(values)
        middle = float(np.median(values[is_known][:: 1 + len(values) // 1000])) if is_known.any() else 0.0
        offsets, known = np.where(is_known, values - middle, 0), self.counts if is_known.all() else self.sums(is_known)
        with np.errstate(all="ignore"):
            known = np.where(known > 0.5, known, np.nan)
            means, squares = self.sums(offsets) / known, self.sums(offsets**2) / known
            variances = squares - means**2
            return means + middle, np.where(variances < 1e-9 * squares, 0, variances)

    def places(self, codes: Array) -> Array:
        """Of those of these cells that exist. Breadth first is also the order of the codes."""
        found = np.searchsorted(self.cells["code"], codes).clip(0, len(self.cells) - 1)
        return found[self.cells["code"][found] == codes]
