"""The range where nearly all values lie."""

import numpy as np

from astralview.data.columns import finite
from astralview.support.types import Array


def bulk_range(values: Array) -> tuple[float, float]:
    """The least and greatest finite value, leaving out those far outside the middle 90%. (0, 0) if none."""
    values = finite(values)
    if not len(values):
        return 0.0, 0.0
    low, high = np.quantile(values, 0.05, method="higher"), np.quantile(values, 0.95, method="lower")
    if high > low and len(values) >= 8:
        values = values[(values >= low - (high - low)) & (values <= high + (high - low))]
    return float(values.min()), float(values.max())
