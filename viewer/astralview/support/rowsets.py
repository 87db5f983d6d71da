"""A set of row numbers as short text: the steps between them, as little-endian int64, deflated and in base64."""

import base64
import zlib
from typing import Any

import numpy as np

from astralview.support.types import Array


def packed(rows: Any) -> str:
    """Raises ValueError unless `rows` are row numbers or a mask."""
    rows = np.asarray(rows)
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    if rows.ndim != 1 or not len(rows) or rows.dtype.kind not in "iu" or rows.min() < 0:
        raise ValueError("not row numbers")
    return base64.b64encode(zlib.compress(np.diff(np.unique(rows), prepend=0).astype("<i8").tobytes(), 1)).decode()


def unpacked(text: str, count: int) -> Array:
    """Raises ValueError unless all are below `count`."""
    try:
        inflater = zlib.decompressobj()
        steps = np.frombuffer(inflater.decompress(base64.b64decode(text), 8 * min(count, 1 << 27) + 8), "<i8")
    except zlib.error as error:
        raise ValueError("it is damaged") from error
    if not (inflater.eof and len(steps) and 0 <= steps.min() <= steps.max() < count and steps.sum() < count):
        raise ValueError(f"it is not among the {count:,} rows")
    return np.unique(steps.cumsum())
