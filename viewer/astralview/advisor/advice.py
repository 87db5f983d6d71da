"""Ranked mappings, and the questions that the advisor asks on the way."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral, Real

from astralview.advisor.engines import Pair
from astralview.advisor.search import Scored, Search, Stop, scored
from astralview.advisor.spec import FEATURES, Attribute, Spec
from astralview.errors import OptionError
from astralview.support.text import suggestion

MOST_MAPPINGS = 25


@dataclass(frozen=True)
class Question:
    """May the advisor make this change? `default` is the answer that the spec gives."""

    kind: str
    attribute: str
    text: str
    default: bool


@dataclass(frozen=True)
class Suggestion:
    """`mapping` gives each attribute's feature. The last three fields are the changes that the score relies on."""

    mapping: dict[str, str]
    total: float
    mean: float
    warnings: list[str]
    discretise: dict[str, int]
    importance: dict[str, float]
    dropped_tasks: dict[str, list[str]]


@dataclass(frozen=True)
class Advice:
    """`mappings` has the best first. `states` is how many the search scored."""

    mappings: list[Suggestion]
    states: int


def _suggestion(found: Scored, spec: Spec) -> Suggestion:
    by_name = {pair.name: pair for pair in found.state}
    pairs = [(by_name[name], attribute) for name, attribute in spec.attributes.items() if name in by_name]
    warnings = [fault.warning for fault in found.faults]
    if hidden := [name for name in spec.attributes if name not in by_name]:
        warnings.append(
            f"not shown: {', '.join(hidden[:8])}" + (f" and {len(hidden) - 8} more" if len(hidden) > 8 else "")
        )
    return Suggestion(
        {pair.name: pair.feature for pair, _ in pairs},
        round(found.total, 6),
        round((found.total - len(FEATURES)) / len(pairs) + 1, 6),
        warnings,
        {pair.name: pair.values for pair, given in pairs if pair.values and pair.values != given.values},
        {pair.name: pair.importance for pair, given in pairs if pair.importance != given.importance},
        {pair.name: sorted(dropped) for pair, given in pairs if (dropped := set(given.tasks) - pair.tasks)},
    )


def _allowance(spec: Spec, kind: str, name: str) -> int:
    """What the spec alone permits."""
    if kind == "discretise":
        return spec.attributes[name].min_values or 2 * (kind in spec.allow)
    return int(kind in spec.allow)


def _changes(best: Suggestion) -> Iterator[tuple[str, str, int, str]]:
    """Kind, attribute, the permission that it needs, and the question."""
    for name, values in best.discretise.items():
        yield (
            "discretise",
            name,
            values,
            f"Cut {name} to {values} values, so that {best.mapping[name]} shows it clearly?",
        )
    for name, importance in best.importance.items():
        yield "importance", name, 1, f"Raise the importance of {name} to {importance:g}, so that it may stand out?"
    for name, tasks in best.dropped_tasks.items():
        yield (
            "task",
            name,
            1,
            f"Drop the task {' and '.join(tasks)} for {name}, which {best.mapping[name]} suits poorly?",
        )


def suggest(
    spec: Spec,
    ask: Callable[[Question], bool] | None = None,
    *,
    top: int = MOST_MAPPINGS,
    seconds: float = math.inf,
    states: int = Stop.states,
    patience: int = Stop.patience,
) -> Advice:
    """Search for the best mappings. `ask` hears only of the changes that the best would need, each once."""
    if not all(isinstance(count, Integral) and count > 0 for count in (top, states, patience)) or top > MOST_MAPPINGS:
        raise OptionError(f"top, states and patience are whole numbers above 0, and top is at most {MOST_MAPPINGS}")
    if not (isinstance(seconds, Real) and seconds > 0):
        raise OptionError(f"the time for the search must be above 0 seconds, not {seconds!r}")
    answers: dict[tuple[str, str], int] = {}
    tried, left = 0, float(seconds)

    def search(unasked: Callable[[str, str], int], wanted: int) -> list[Suggestion]:
        nonlocal tried, left
        start, running = time.monotonic(), Search(spec, lambda *change: answers.get(change, unasked(*change)))
        found = running.run(Stop(left / 2 if ask else left, states, patience), wanted)
        tried, left = tried + running.states, left - (time.monotonic() - start)
        return [_suggestion(each, spec) for each in found]

    if ask is None:
        return Advice(search(lambda kind, name: _allowance(spec, kind, name), top), tried)
    while True:
        (best,) = search(lambda kind, name: _allowance(spec, kind, name) or 2, 1)
        for kind, name, needed, text in _changes(best):
            if (kind, name) not in answers:
                is_granted = ask(Question(kind, name, text, bool(_allowance(spec, kind, name))))
                answers[kind, name] = needed if is_granted else 0
                if not is_granted:
                    break
        else:
            others = [each for each in search(lambda kind, name: 0, top) if each.mapping != best.mapping]
            return Advice(sorted([best, *others], key=lambda each: -each.total)[:top], tried)


def score(spec: Spec, mapping: Mapping[str, str], discretise: Mapping[str, int] | None = None) -> Suggestion:
    """Score one mapping of attributes to features, with some attributes cut to fewer values."""
    pairs = {}
    for wanted, feature in mapping.items():
        if feature not in FEATURES:
            raise OptionError(f"no feature {feature!r}; {suggestion(str(feature), FEATURES)}")
        name = spec.named(wanted)
        pairs[name] = Pair.of(name, feature, spec.attributes[name])
    if not pairs or len({pair.feature for pair in pairs.values()}) < len(mapping):
        raise OptionError("a mapping has at least one attribute, and uses no attribute or feature twice")
    for wanted, values in (discretise or {}).items():
        Attribute(domain="discrete", values=values)
        if (name := spec.named(wanted)) in pairs:
            pairs[name] = pairs[name]._replace(values=min(values, pairs[name].values or values))
    return _suggestion(scored(frozenset(pairs.values()), spec), spec)
