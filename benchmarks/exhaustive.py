"""Random advisor specs, and their true optimum by trying every state. The tests use this too."""

import itertools
import random
from collections.abc import Iterator

from astralview.advisor import Attribute, Spec
from astralview.advisor.engines import ENGINES, NEAR_IMPORTANCE, UNIMPORTANT, Pair
from astralview.advisor.search import scored
from astralview.advisor.spec import CHANGES, FEATURES, TASKS


def random_spec(seed: int, count: int | None = None) -> Spec:
    draw = random.Random(seed)

    def attribute() -> Attribute:
        values = draw.choice([None, None, None, 2, 3, 4, 5, 7, 8, 10, 31])
        return Attribute(
            domain="discrete" if values else "continuous",
            values=values,
            frequency=draw.choice(["low", "low", "high"]),
            importance=draw.choice([0.1, 0.15, 0.2, 0.25, 0.5, 0.5, 0.55, 0.75, 0.95, 1]),
            tasks=draw.sample(TASKS, draw.randrange(3)),
            min_values=draw.choice([None, None, 2, 3, 5, 7]),
        )

    attributes = {f"a{at}": attribute() for at in range(count or draw.randint(2, 6))}
    features = FEATURES if count else draw.sample(FEATURES, draw.choice([3, 4, 5, 5, 5]))
    return Spec(attributes, features, [change for change in CHANGES if draw.random() < 0.4])


def _forms(spec: Spec, name: str, feature: str) -> Iterator[Pair]:
    """An attribute as it is, and after every permitted change that could help on this feature."""
    given = spec.attributes[name]
    fewest = given.min_values or 2 * ("discretise" in spec.allow)
    cuts = {given.values}
    if fewest:
        cuts.add(min(max(ENGINES[feature].most_values, fewest), given.values or 1000))
    others = (other.importance for other in spec.attributes.values() if "importance" in spec.allow)
    importances = {given.importance, *(other for other in others if 0 < other - given.importance <= NEAR_IMPORTANCE)}
    for values, importance in itertools.product(cuts, importances):
        tasks = {frozenset(given.tasks)}
        if "task" in spec.allow and given.importance < UNIMPORTANT:
            tasks.add(frozenset(given.tasks).intersection(ENGINES[feature].supports(values)))
        yield from (Pair(name, feature, values, importance, kept) for kept in tasks)


def optimum(spec: Spec) -> tuple[float, int]:
    """The best total, and how many states there are."""
    count = min(len(spec.attributes), len(spec.features))
    greatest = sorted(attribute.importance for attribute in spec.attributes.values())[-count:]
    totals: list[float] = []
    for names in itertools.combinations(spec.attributes, count):
        if sorted(spec.attributes[name].importance for name in names) == greatest:
            for features in itertools.permutations(spec.features, count):
                pairs = list(zip(names, features, strict=True))
                if all(feature in spec.attributes[name].features for name, feature in pairs):
                    states = itertools.product(*(_forms(spec, *pair) for pair in pairs))
                    totals += (scored(frozenset(state), spec).total for state in states)
    return max(totals), len(totals)
