"""The range where nearly all values lie."""

import math

import numpy as np

from astralview.data.columns import finite
from astralview.support.types import Array


def bulk_range(values: Array) -> tuple[float, float]:
    """The least and greatest finite value, leaving out strays. (0, 0) if none.

    A stray is well outside the middle 90%, and either among the outermost 1% or very far away.
    """
    values = np.sort(finite(values))  # faster than several quantiles
    if not len(values):
        return 0.0, 0.0
    last_place = len(values) - 1
    low, high = float(values[math.ceil(0.05 * last_place)]), float(values[math.floor(0.95 * last_place)])
    if high > low and len(values) >= 8:
        span, first, last = high - low, values[round(0.01 * last_place)], values[round(0.99 * last_place)]
        least = min(low - span, first if first > low - 4 * span else low)
        most = max(high + span, last if last < high + 4 * span else high)
        values = values[np.searchsorted(values, least) : np.searchsorted(values, most, "right")]
    return float(values[0]), float(values[-1])
