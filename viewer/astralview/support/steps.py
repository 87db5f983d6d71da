"""Round numbers for ticks and bins."""

import math
from collections.abc import Sequence

_DAY = 86_400
CLOCK_STEPS = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, _DAY, 2 * _DAY, 7 * _DAY)


def round_step(least: float, factors: Sequence[float] = (1, 2, 5)) -> float:
    """The smallest product of a factor and a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (*factors, 10, 20) if factor * power >= least * (1 - 1e-9))
