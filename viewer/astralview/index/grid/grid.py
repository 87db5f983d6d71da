"""What every grid provides."""

import math
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.data.source import spread
from astralview.index.grid.axes import Axis
from astralview.index.grid.variables import Variable, variables_of
from astralview.support.types import Array

MOST_CELLS = 1 << 26
_KEPT_BYTES = 256 << 20
_SAMPLED_STEPS, _SAMPLED_CELLS = 12, 1 << 21
_PATCH = 96


@dataclass(frozen=True)
class GridSpec:
    """Everything that a grid depends on, apart from the rows."""

    x: str | None = None
    y: str | None = None
    time: str | None = None
    level: float | None = None
    cells: int | None = None
    where: str | None = None
    derive: tuple[tuple[str, str], ...] = ()


class Grid(ABC):
    """Arrays of cells are (len(y), len(x)). With no time axis there is one step. Safe to use from any thread."""

    def __init__(self, name: str, x: Axis, y: Axis, time: Axis | None, sample: pa.RecordBatch) -> None:
        self.name, self.x, self.y, self.time = name, x, y, time
        self.steps = len(time) if time else 1
        self.variables = variables_of(sample)
        taken = {axis.name for axis in (x, y, time) if axis}
        self.candidates = [
            name
            for name in self.variables
            if name not in taken and (name not in sample.schema.names or guess.is_worth_showing(sample, name))
        ]
        """The variables that may be shown unasked."""
        self.notes: list[str] = []
        """How the cells were made, for the caption."""
        self.levels, self.level_at = np.empty(0), 0
        """The values that `GridSpec.level` chooses between, and which one this is."""
        self._kept: dict[tuple[str, int], Array] = {}
        self._lock = threading.Lock()

    @property
    def is_geographic(self) -> bool:
        is_numeric = self.x.labels is None and self.y.labels is None
        return (
            is_numeric
            and guess.are_degrees(self.x.field, self.y.field)
            and np.abs(self.y.edges[1:-1]).max(initial=0) <= 90
        )

    @property
    def aspect(self) -> float:
        """The length of 1 along x, in lengths of 1 along y."""
        if self.is_geographic:
            is_regional = self.y.edges[-1] - self.y.edges[0] < 100
            return max(0.1, math.cos(math.radians(self.y.edges[[0, -1]].mean()))) if is_regional else 1.0
        is_space = self.x.labels is None and self.y.labels is None and guess.share_a_unit(self.x.field, self.y.field)
        return 1.0 if is_space and 0.25 < self.y.step / self.x.step < 4 else self.y.step / self.x.step

    @property
    def is_cyclic(self) -> bool:
        """Whether the last step leads on to the first."""
        return self.time is not None and (
            self.time.labels == columns.MONTHS or (self.time.name.lower(), self.steps) in (("month", 12), ("hour", 24))
        )

    @abstractmethod
    def _values(self, variable: Variable, step: int) -> Array: ...

    def values(self, variable: Variable, step: int) -> Array:
        """float64, with NaN where missing. Do not change it."""
        with self._lock:
            key = variable.name, step
            found = self._kept[key] = self._kept.pop(key) if key in self._kept else self._values(variable, step)
            while len(self._kept) > max(1, _KEPT_BYTES // found.nbytes):
                del self._kept[next(iter(self._kept))]
            return found

    def _sampled(self, variable: Variable) -> list[Array]:
        steps = max(2, min(_SAMPLED_STEPS, _SAMPLED_CELLS // (len(self.x) * len(self.y))))
        return [self.values(variable, int(step)) for step in spread(self.steps, steps)]

    def sample(self, variable: Variable) -> Array:
        """Finite values from all over the grid and from several steps."""
        picks = spread(len(self.x) * len(self.y), 1 << 16)
        return columns.finite(np.concatenate([cells.take(picks) for cells in self._sampled(variable)]))

    def patches(self, variable: Variable) -> Array:
        """A stack of stretches of neighbouring cells, from several places and steps."""
        sampled, height, width = self._sampled(variable), min(len(self.y), _PATCH), min(len(self.x), _PATCH)
        tops, lefts = (
            np.linspace(0, spare, min(3, 1 + -(-spare // _PATCH)), dtype=int)
            for spare in (len(self.y) - height, len(self.x) - width)
        )
        places = [np.s_[top : top + height, left : left + width] for top in tops for left in lefts]
        count = max(len(places), min(4, len(sampled)))
        return np.stack([sampled[at * len(sampled) // count][places[at % len(places)]] for at in range(count)])
