"""How one variable's values spread over one feature. Scales are fixed from a sample, so all steps agree."""

import math
from abc import ABC, abstractmethod

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.index.grid.variables import Variable
from astralview.scene.coloring import RampColoring
from astralview.scene.settings import Settings
from astralview.support.types import Array

MOST_STEPS = {"color": 12, "luminance": 12, "height": 12, "density": 4, "regularity": 4}
_ALWAYS_STEPPED = {"density": 4, "regularity": 2}
_SHORTEST = 0.1
"""Of the tallest pillar."""


class Scale(ABC):
    steps: int | None = None
    lowest: float

    def __init__(self, variable: Variable) -> None:
        self.variable, self.title = variable, variable.title

    @abstractmethod
    def shares(self, values: Array) -> Array:
        """From 0 to 1."""

    def heights(self, values: Array) -> Array:
        """From −1 to 1."""
        return _SHORTEST + (1 - _SHORTEST) * self.shares(values)


class Continuous(Scale):
    def __init__(self, variable: Variable, sample: Array, settings: Settings) -> None:
        super().__init__(variable)
        field = pa.field(variable.name, pa.float64(), metadata={"unit": variable.unit})
        table = pa.record_batch([columns.from_numpy(sample)], schema=pa.schema([field]))
        self.ramp = RampColoring(table, variable.name, settings)
        self.ramp.is_time, self.title, self.lowest = variable.is_time, self.ramp.title, self.ramp.low

    def shares(self, values: Array) -> Array:
        return np.nan_to_num(self.ramp.shares(values)).clip(0, 1)

    def heights(self, values: Array) -> Array:
        # If nearly all would hang, little would be seen from above.
        if self.ramp.low >= 0 or self.ramp.high < -0.2 * self.ramp.low:
            return super().heights(values)
        return np.asarray((values / max(-self.ramp.low, self.ramp.high)).clip(-1, 1))


class Stepped(Scale):
    """`examples` has a value from each step. Either `labels` names the steps or `cuts` lie between them."""

    steps: int
    examples: Array
    labels: list[str] | None = None
    cuts: Array
    has_other = False
    """Whether the last step gathers the rarer categories."""

    @abstractmethod
    def step_of(self, values: Array) -> Array: ...

    def shares(self, values: Array) -> Array:
        return self.step_of(values) / (self.steps - 1) if self.steps > 1 else np.full(len(values), 0.5)


class Categories(Stepped):
    def __init__(self, variable: Variable, sample: Array, most: int) -> None:
        super().__init__(variable)
        labels = variable.labels or [""]
        self.has_other = len(labels) > most
        by_count = np.argsort(-np.bincount(sample.astype(np.int64), minlength=len(labels)), kind="stable")
        named = np.sort(by_count[: most - self.has_other])
        self.labels = [labels[code] for code in named] + (
            [f"{len(labels) - len(named):,} others"] if self.has_other else []
        )
        self.steps = len(self.labels)
        self.examples = np.append(named, by_count[-1:])[: self.steps].astype(float)
        self._steps = np.full(len(labels) + 1, self.steps - 1)
        self._steps[named] = np.arange(len(named))
        self.lowest = self.examples[0]

    def step_of(self, values: Array) -> Array:
        return self._steps.take(np.nan_to_num(values).astype(np.intp), mode="clip")


class Ranges(Stepped):
    """Steps with about equal numbers of cells, cut at round values; or one for each value, if there are few."""

    def __init__(self, variable: Variable, sample: Array, most: int, is_cut_at_zero: bool) -> None:
        super().__init__(variable)
        distinct = np.unique(sample) if len(sample) else np.zeros(1)
        if len(distinct) <= most:
            self.cuts, self.examples = distinct[:-1] / 2 + distinct[1:] / 2, distinct
            self.labels = [columns.number_as_text(value, variable.is_time, 4) for value in distinct]
        else:
            self.cuts = _even_cuts(sample, distinct, most)
            if is_cut_at_zero and distinct[0] < 0 < distinct[-1]:
                self.cuts[np.abs(self.cuts).argmin()] = 0
            self.examples = np.append(distinct[0], self.cuts)
        self.steps, self.lowest = len(self.cuts) + 1, self.examples[0]
        self._hanging = int((self.examples < 0).sum())

    def step_of(self, values: Array) -> Array:
        return np.searchsorted(self.cuts, values, "right")

    def heights(self, values: Array) -> Array:
        if not self._hanging:
            return super().heights(values)
        steps = self.step_of(values) - self._hanging
        return np.asarray((steps + (steps >= 0)) / max(self._hanging, self.steps - self._hanging))


def _even_cuts(sample: Array, distinct: Array, steps: int) -> Array:
    shares = np.arange(1, steps) / steps
    cuts = np.quantile(sample, shares, method="higher")
    if (np.diff(cuts, prepend=distinct[0]) <= 0).any():  # one value, such as no rain, fills several steps
        rest = sample[sample > distinct[0]]
        cuts = np.quantile(rest, np.arange(steps - 1) / (steps - 1), method="higher")
        if (np.diff(cuts) <= 0).any() or len(rest) > (1 - 1 / steps) * len(sample):
            cuts = distinct[np.round(shares * len(distinct)).astype(int)]
    gaps = np.diff(cuts, prepend=distinct[0], append=distinct[-1] if distinct[-1] > cuts[-1] else math.inf)
    return np.array(
        [round(cut, -math.floor(math.log10(min(gaps[at : at + 2]) / 3))) + 0.0 for at, cut in enumerate(cuts)]
    )


def make_scale(feature: str, variable: Variable, sample: Array, settings: Settings, cut: int | None) -> Scale:
    """`cut` is how many steps the user asked for."""
    most = min(cut or _ALWAYS_STEPPED.get(feature, MOST_STEPS[feature]), MOST_STEPS[feature])
    if variable.labels is not None:
        return Categories(variable, sample, min(cut or 99, MOST_STEPS[feature]))
    is_few = len(np.unique(sample)) <= min(7 if settings.color_scale != "category" else most, len(sample) / 2)
    is_asked = feature == "color" and (settings.color_range or settings.color_scale not in ("auto", "category"))
    is_category = feature == "color" and settings.color_scale == "category"
    if cut or feature in _ALWAYS_STEPPED or (is_few and not is_asked) or is_category:
        return Ranges(variable, sample, most, feature == "height")
    return Continuous(variable, sample, settings if feature == "color" else Settings())
