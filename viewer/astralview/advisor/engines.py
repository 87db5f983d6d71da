"""The five evaluation engines. Each gives a pair four checks, and hints at how to mend those that fail."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from astralview.advisor.spec import FEATURES, TASKS, Attribute

UNIMPORTANT = 0.25
"""Below this importance, a task may be dropped."""
NEAR_IMPORTANCE = 0.1 + 1e-9
"""Importances this close may be made equal."""

_UNSUPPORTED_TASK = 0.25
_PURPOSES = {"search": "searching", "boundary": "finding boundaries", "estimate": "estimating", "track": "tracking"}


class Pair(NamedTuple):
    """An attribute on a feature, after any changes to it. `values` is None while it is continuous."""

    name: str
    feature: str
    values: int | None
    importance: float
    tasks: frozenset[str]

    @classmethod
    def of(cls, name: str, feature: str, attribute: Attribute) -> "Pair":
        return cls(name, feature, attribute.values, attribute.importance, frozenset(attribute.tasks))


class Hint(NamedTuple):
    """Change the pair on `feature`. `detail` is the other feature, or the new values, importance or tasks."""

    kind: str
    feature: str
    detail: str | float | frozenset[str]


class Fault(NamedTuple):
    """`cost` is what the pair would gain without it."""

    cost: float
    warning: str
    hints: list[Hint]


def _hue_spacing(values: int) -> float:
    """Colour distance and linear separation on a circle, against those of seven colours."""
    distance = math.sin(math.pi / values) / math.sin(math.pi / 7)
    separation = (1 - math.cos(2 * math.pi / values)) / (1 - math.cos(2 * math.pi / 7))
    return (2 * distance + separation) / 3


@dataclass(frozen=True)
class Engine:
    most_values: int
    crowded: Callable[[int], float]
    """The domain score for more values than that."""
    is_continuous: bool
    is_fine: bool
    """Whether it can show detail that changes from cell to cell."""
    discrete_tasks: tuple[str, ...] = TASKS
    continuous_tasks: tuple[str, ...] = ("boundary", "track")

    def supports(self, values: int | None) -> tuple[str, ...]:
        return self.discrete_tasks if values else self.continuous_tasks

    def faults(self, pair: Pair, attribute: Attribute, pairs: Mapping[str, Pair]) -> Iterator[Fault]:
        yield from self._domain(pair)
        yield from self._frequency(pair, attribute)
        yield from self._interference(pair, pairs)
        yield from self._tasks(pair, attribute)

    def _discretise(self, pair: Pair) -> Hint:
        return Hint("discretise", pair.feature, self.most_values)

    def _domain(self, pair: Pair) -> Iterator[Fault]:
        if self.is_continuous if pair.values is None else pair.values <= self.most_values:
            return
        has = f"has {pair.values:,} values" if pair.values else "is continuous"
        warning = f"{pair.name} {has}, but people tell only {self.most_values} steps of {pair.feature} apart"
        roomier = _swaps(pair, lambda other: other.most_values > self.most_values and other.is_continuous)
        yield Fault(
            (1 - (self.crowded(pair.values) if pair.values else 0)) / 4, warning, [self._discretise(pair), *roomier]
        )

    def _frequency(self, pair: Pair, attribute: Attribute) -> Iterator[Fault]:
        if attribute.frequency == "high" and not self.is_fine:
            warning = f"{pair.name} changes from cell to cell, and {pair.feature} shows only broad regions well"
            yield Fault(1 / 4, warning, _swaps(pair, lambda other: other.is_fine))

    def _interference(self, pair: Pair, pairs: Mapping[str, Pair]) -> Iterator[Fault]:
        louder = (pairs.get(feature) for feature in FEATURES[: FEATURES.index(pair.feature)])
        if rivals := [other for other in louder if other and other.importance < pair.importance]:
            named = " and ".join(f"{other.name} ({other.feature})" for other in rivals)
            hints = [Hint("swap", pair.feature, other.feature) for other in rivals]
            hints += [
                Hint("importance", other.feature, pair.importance)
                for other in rivals
                if pair.importance - other.importance <= NEAR_IMPORTANCE
            ]
            yield Fault(1 / 4, f"{pair.name} ({pair.feature}) is masked by the less important {named}", hints)

    def _tasks(self, pair: Pair, attribute: Attribute) -> Iterator[Fault]:
        if unsupported := pair.tasks.difference(self.supports(pair.values)):
            hints = _swaps(pair, lambda other: pair.tasks <= set(other.supports(pair.values)))
            if pair.values is None and pair.tasks <= set(self.discrete_tasks):
                hints.append(self._discretise(pair))
            if attribute.importance < UNIMPORTANT:
                hints.append(Hint("task", pair.feature, pair.tasks - unsupported))
            purposes = " or ".join(_PURPOSES[task] for task in TASKS if task in unsupported)
            scale = pair.feature if pair.values else f"a continuous scale of {pair.feature}"
            yield Fault((1 - _UNSUPPORTED_TASK) / 4, f"{pair.name}: {scale} is poor for {purposes}", hints)


ENGINES = {
    "luminance": Engine(3, lambda values: max(0, 1 - values / 25), is_continuous=True, is_fine=True),
    "color": Engine(7, _hue_spacing, is_continuous=True, is_fine=False),
    "height": Engine(5, lambda values: max(0, 1 - values / 25), is_continuous=True, is_fine=True),
    "density": Engine(4, lambda values: 0, is_continuous=False, is_fine=False),
    "regularity": Engine(2, lambda values: max(0, 1 - values / 4), False, False, ("boundary", "track"), ("track",)),
}


def _swaps(pair: Pair, suits: Callable[[Engine], bool]) -> list[Hint]:
    return [
        Hint("swap", pair.feature, name) for name, other in ENGINES.items() if name != pair.feature and suits(other)
    ]


def evaluate(pairs: Mapping[str, Pair], attributes: Mapping[str, Attribute]) -> list[Fault]:
    """The faults of a mapping, given by feature. Each pair scores 1 less the cost of its faults."""
    faults, hue = [], pairs.get("color")
    for feature, pair in pairs.items():
        if feature == "luminance" and hue and hue.values is None:
            warning = f"{pair.name} (luminance) is confused with the continuous colours of {hue.name}"
            hints = [Hint("discretise", "color", ENGINES["color"].most_values), *_swaps(pair, lambda other: True)]
            faults.append(Fault(1, warning, hints + _swaps(hue, lambda other: True)))
        else:
            faults += ENGINES[feature].faults(pair, attributes[pair.name], pairs)
    return faults
