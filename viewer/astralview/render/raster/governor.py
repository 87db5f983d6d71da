"""The frame governor for solids: from measured frames to how large their parts must be, and then pixels."""

import math
import statistics
from collections import deque

from astralview.render.governor import COARSENESS

_QUICK, _AIM, _SLOW = 0.66, 0.7, 0.8
"""Shares of the budget."""
_SMOOTH_BELOW = 0.14
"""One pass takes at most this share of the budget if a moving frame is to have all five."""
_FEWEST, _MOST_ENLARGEMENT = 1500, 8


class RasterGovernor:
    def __init__(self, budget: float, refresh: float = 0.0) -> None:
        self.budget = budget
        self._refresh = refresh or math.inf
        self.glyphs = 200_000 * min(budget, 10)
        """How many a frame can afford."""
        self.enlargement = 1.0
        """Of the size at which cells merge, while the view moves."""
        self._level = 0
        self._recent: deque[float] = deque(maxlen=3)
        self._smooth_glyphs = 0.0
        """Up to how many there is time to smooth the edges with more passes."""

    @property
    def coarseness(self) -> float:
        return COARSENESS[self._level]

    def admits(self, glyphs: int) -> bool:
        """If not, cells have been enlarged, and must be chosen again."""
        if glyphs > 1.15 * self.glyphs and self.enlargement < _MOST_ENLARGEMENT * self.coarseness:
            self.enlargement *= min(1.15, (glyphs / self.glyphs) ** 0.5)
            return False
        if glyphs < 0.9 * self.glyphs:
            self.enlargement = max(1.0, self.enlargement / 1.05)  # slowly, so that cells unfold rather than pop
        return True

    def has_time_to_smooth(self, glyphs: int) -> bool:
        return glyphs <= self._smooth_glyphs and self.enlargement == self.coarseness == 1

    def record(self, glyphs: int, seconds: float, passes: int = 1) -> None:
        """One slow frame may be the machine's doing, so it takes two, or a very slow one."""
        smooth_time = min(self.budget, self._refresh)  # smoothing is not worth missing the display's rate for
        if passes > 1:
            self._smooth_glyphs *= seconds < _SLOW * smooth_time
            return
        if (
            len(self._recent) > 1
            and max(*self._recent, seconds / self.budget) * self.budget < _SMOOTH_BELOW * smooth_time
        ):
            self._smooth_glyphs = 1.1 * glyphs
        self._recent.append(seconds / self.budget)
        taken = min(list(self._recent)[-2:])
        if taken > _SLOW and (len(self._recent) > 1 or taken > 2):
            if self.glyphs == _FEWEST or self.enlargement > 2 * self.coarseness:
                self._level = min(self._level + 1, len(COARSENESS) - 1)
                taken = taken**0.5
            self.glyphs = max(_FEWEST, min(self.glyphs, glyphs) * max(0.5, _AIM / taken))
            self._recent.clear()
        elif len(self._recent) == self._recent.maxlen and statistics.median(self._recent) < _QUICK:
            if (
                self._level
                and self.enlargement < 1.3 * COARSENESS[self._level - 1]
                and max(self._recent) < 0.8 * _QUICK
            ):
                self._level -= 1
                self._recent.clear()
            elif glyphs > 0.6 * self.glyphs:
                self.glyphs *= 1.07
