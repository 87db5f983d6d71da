"""Whether a column forms a pattern in space, or is speckle."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import spread

_MOST_ROWS, _BITS = 20_000, 10


def smoothness(sample: pa.RecordBatch, axes: Sequence[str], name: str) -> float:
    """1 if rows that are neighbours have the same value, and about 0 if they are no more alike than any two."""
    few = columns.take(sample.select(list(dict.fromkeys([*axes, name]))), spread(len(sample), _MOST_ROWS))
    values = np.array([columns.numbers(few, each) for each in (*axes, name)])
    *places, values = values[:, np.isfinite(values).all(axis=0)]
    if len(values) < 2:
        return 0.0
    # Rows that follow one another along a Morton curve are near in space.
    side, code = max(np.ptp(along / 2) for along in places) or 1.0, np.zeros(len(values), np.int64)
    cells = [((along / 2 - along.min() / 2) / side * (2**_BITS - 1)).astype(np.int64) for along in places]
    for bit in reversed(range(_BITS)):
        for cell in cells:
            code = code << 1 | cell >> bit & 1
    ranks = np.asarray(np.searchsorted(np.sort(values), values))
    shuffled = np.random.default_rng(0).permutation(ranks)
    near, far = (np.abs(np.diff(each)).mean() for each in (ranks[code.argsort(kind="stable")], shuffled))
    return float(1 - near / far) if far else 0.0
