"""The frame governor: from measured frames to how many rows, and how many pixels, the next may have."""

import bisect
import math
import statistics
from collections import deque

import numpy as np

from astralview.support.types import Array

ENOUGH_ROWS_PER_PIXEL = 32.0
"""The screen-space target. More rows than this change nothing that can be seen in motion."""

TRUE_ROWS_PER_PIXEL = 4.0
"""With this many, a moving picture is true enough that a higher frame rate is worth more than more rows."""

_REFRESH_AIM = 0.85
_AIM = 0.75
"""The share of the budget that a frame is planned to take. The rest absorbs surprises."""
_LEAST_ROWS, _LEAST_SHARE = 20_000, 0.19
"""Fewer rows than fit in this share of the budget would save nothing, since their discs would have to be larger."""
_MOST_FOR_PIXELS, _FAR_TOO_SLOW, _FINER_BELOW = 0.68, 0.8, 0.6
"""Shares of the budget. A picture gets coarser after four frames over the first, or two over the second."""
_PROBATION = 12
"""A finer picture that fails within this many frames is tried less readily from then on."""
COARSENESS = (1.0, 1.5, 2.0, 3.0, 4.0)


def density_for(rows: float, counts: Array, pixels: Array) -> float:
    """The rows per pixel at which leaves with these `counts` and `pixels` give `rows` in all."""
    if counts.sum() <= rows:
        return np.inf
    counts, pixels = counts[pixels > 0], pixels[pixels > 0]
    order = (counts / pixels).argsort()
    counts, pixels = counts[order], pixels[order]
    totals = counts.cumsum() + counts / pixels * (pixels.sum() - pixels.cumsum())
    return float(np.interp(rows, np.append(0, totals), np.append(0, counts / pixels)))


def _finer_cost(level: int) -> float:
    """About how many times as long the next finer picture takes. Much of the time goes on the screen's own pixels."""
    return COARSENESS[level] / COARSENESS[level - 1]


class Governor:
    """Models a frame as a fixed time, which depends on the pixels, plus a time for each row."""

    def __init__(self, budget: float, refresh: float = 0.0) -> None:
        self.budget, self._refresh = budget, refresh
        self._rows_in_step = math.inf
        self._per_row = deque([5e-8], maxlen=5)
        self._fixed = deque([0.3 * budget], maxlen=3)
        self._for_pixels: deque[float] = deque(maxlen=4)
        self._density = 0.0
        self._level = self._on_probation = 0
        self._finer_below = _FINER_BELOW

    @property
    def coarseness(self) -> float:
        """Screen pixels across each pixel of a moving picture."""
        return COARSENESS[self._level]

    def rows(self) -> float:
        spare = max(_AIM * self.budget - statistics.median_high(self._fixed), _LEAST_SHARE * self.budget)
        return max(_LEAST_ROWS, spare / statistics.median_high(self._per_row))

    def _in_step(self, true_rows: float) -> float:
        """The rows that fit in the fewest refreshes that hold a true picture, or infinity beyond half the budget."""
        fixed, per_row = statistics.median_high(self._fixed), statistics.median_high(self._per_row)
        refreshes = math.ceil((fixed + true_rows * per_row) / (_REFRESH_AIM * self._refresh))
        if refreshes * self._refresh > self.budget / 2:
            return math.inf
        return (_REFRESH_AIM * refreshes * self._refresh - fixed) / per_row

    def density(self, counts: Array, pixels: Array, most_rows: float) -> float:
        """Rows per pixel for the next frame."""
        if self._refresh:
            self._rows_in_step = self._in_step(np.minimum(counts, TRUE_ROWS_PER_PIXEL * pixels).sum())
        rows = min(self.rows(), self._rows_in_step, most_rows)
        if counts.sum() <= rows / 2:
            return np.inf
        # Noise in the timings must not make points blink, so a density that is nearly right stays.
        if not 0.82 * rows <= np.minimum(counts, self._density * pixels).sum() <= 1.15 * rows:
            wanted = min(density_for(0.95 * rows, counts, pixels), ENOUGH_ROWS_PER_PIXEL)
            self._density = min(wanted, 2 * self._density) if self._density else wanted
        return self._density

    def record(self, rows: int, raster_seconds: float, frame_seconds: float, paging_seconds: float = 0.0) -> None:
        if rows >= _LEAST_ROWS / 2:
            # A small draw is mostly overhead, and says little about a large one unless it was quick.
            per_row = raster_seconds / rows
            if rows > min(self.rows(), self._rows_in_step) / 4 or per_row < statistics.median_high(self._per_row):
                self._per_row.append(per_row)
        self._fixed.append(max(frame_seconds - raster_seconds, 0.0))
        self._for_pixels.append(self._fixed[-1] - paging_seconds)
        self._choose_coarseness()

    def _choose_coarseness(self) -> None:
        level, shares = self._level, [seconds / self.budget for seconds in self._for_pixels]
        is_sure, lately = len(shares) == self._for_pixels.maxlen, min(shares[-2:])
        self._on_probation = max(self._on_probation - 1, 0)
        self._finer_below = min(self._finer_below * 1.001, _FINER_BELOW)
        if (len(shares) > 1 and lately > _FAR_TOO_SLOW) or (is_sure and min(shares) > _MOST_FOR_PIXELS):
            needed = self.coarseness * (lately / _MOST_FOR_PIXELS) ** 0.5
            level = min(bisect.bisect_left(COARSENESS, needed), len(COARSENESS) - 1)
            self._finer_below *= 0.8 if self._on_probation else 1
            self._on_probation = 0
        elif is_sure and level and statistics.median(shares) * _finer_cost(level) < self._finer_below:
            level, self._on_probation = level - 1, _PROBATION
        if level != self._level:
            self._level = level
            self._for_pixels.clear()
