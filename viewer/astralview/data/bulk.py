"""The range where nearly all values lie."""

import numpy as np

from astralview.data.columns import finite
from astralview.support.types import Array


def bulk_range(values: Array) -> tuple[float, float]:
    """The least and greatest finite value, leaving out strays. (0, 0) if none.

    A stray is well outside the middle 90%, and either among the outermost 1% or very far away.
    """
    values = finite(values)
    if not len(values):
        return 0.0, 0.0
    low, high = float(np.quantile(values, 0.05, method="higher")), float(np.quantile(values, 0.95, method="lower"))
    if high > low and len(values) >= 8:
        span, (first, last) = high - low, np.quantile(values, [0.01, 0.99], method="nearest")
        least = min(low - span, first if first > low - 4 * span else low)
        most = max(high + span, last if last < high + 4 * span else high)
        values = values[(values >= least) & (values <= most)]
    return float(values.min()), float(values.max())
