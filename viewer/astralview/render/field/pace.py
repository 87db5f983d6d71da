"""The frame governor for fields: from measured frames to how large cells must be, and then pixels."""

import statistics
from collections import deque

_AIM = 0.7
_FEWEST = 1500
_COARSENESS = (1.0, 1.5, 2.0, 3.0, 4.0)


class Pace:
    def __init__(self, budget: float) -> None:
        self.budget = budget
        self.glyphs = 120_000 * min(budget, 10)
        """How many a frame can afford."""
        self.enlargement = 1.0
        """Of the size at which cells merge, while the view moves."""
        self._level = 0
        self._recent: deque[float] = deque(maxlen=3)

    @property
    def coarseness(self) -> float:
        return _COARSENESS[self._level]

    def admits(self, glyphs: int) -> bool:
        """If not, cells have been enlarged, and must be chosen again."""
        if glyphs > 1.15 * self.glyphs:
            self.enlargement *= min(1.15, (glyphs / self.glyphs) ** 0.5)
            return False
        if glyphs < 0.8 * self.glyphs:
            self.enlargement = max(1.0, self.enlargement / 1.03)  # slowly, so that cells unfold rather than pop
        return True

    def record(self, glyphs: int, seconds: float) -> None:
        self._recent.append(seconds)
        spare = _AIM * self.budget / statistics.median_high(self._recent)
        if spare < 0.93 and seconds > _AIM * self.budget:
            self.glyphs = max(_FEWEST, min(self.glyphs, glyphs) * max(0.6, spare))
        elif spare > 1.07 and glyphs > 0.5 * self.glyphs:
            self.glyphs *= min(1.1, spare**0.5)
        if len(self._recent) == self._recent.maxlen:
            level = self._level
            if self.glyphs <= 2 * _FEWEST and min(self._recent) > 0.8 * self.budget:
                level = min(level + 1, len(_COARSENESS) - 1)
            elif level and spare > 1.1 * (self.coarseness / _COARSENESS[level - 1]) ** 1.5:
                level -= 1
            if level != self._level:
                self._level = level
                self._recent.clear()
