"""Trustworthiness (Venna and Kaski, 2001): whether the rows that a layout puts near each other are truly alike."""

import numpy as np

from astralview.kernels.cpu.layouts import distance
from astralview.layout.nearest import nearest_among
from astralview.layout.space import Vectors
from astralview.layout.work import finished
from astralview.support.jit import f32, loose_jit
from astralview.support.types import Array

NEIGHBOURS = 15
_MOST_COMPARED = 5000


@loose_jit
def _nearer(values: Array, caps: Array, rows: Array, shown: Array, compared: Array, counts: Array) -> None:
    """How many of the `compared` rows are nearer to each of `rows` than each that is `shown` beside it."""
    gaps = np.empty(len(compared), np.float32)
    for at in range(len(rows)):
        for place in range(len(compared)):
            gap = distance(values, rows[at], values, compared[place], caps)
            gaps[place] = gap if gap >= 0 and compared[place] != rows[at] else np.inf
        for place in range(shown.shape[1]):
            gap, count = f32(distance(values, rows[at], values, shown[at, place], caps)), 0
            for other in gaps:
                count += other < gap
            counts[at, place] = count


def sampled_trustworthiness(vectors: Vectors, which: Array, positions: Array, values: int) -> float:
    """1 is best, and 0.5 is chance. `which` are vectors in a random order. It compares about this many values."""
    rows, which = len(which), which.astype(np.int64)
    if not (count := min(NEIGHBOURS, (rows - 1) // 2)):
        return 1.0
    pairs = values // (len(vectors.caps) + 30)
    compared = which[: min(_MOST_COMPARED, max(100, int(3 * pairs**0.5)))]
    asked = min(rows, max(16, pairs // len(compared)), 1 + 300_000_000 // rows)
    points = (positions / (np.abs(positions).max() or 1)).astype(np.float32)
    near = finished(nearest_among(points[:asked], points, count + 1))
    others = np.take_along_axis(near, (near == np.arange(asked)[:, None]).argsort(axis=1, kind="stable"), 1)[:, :count]
    nearer = np.empty(others.shape)
    _nearer(vectors.values, vectors.caps, which[:asked], which[others], compared, nearer)
    excess = (nearer * rows / len(compared) + 1 - count).clip(0)
    return float(1 - 2 * excess.mean() / (2 * rows - 3 * count - 1))
