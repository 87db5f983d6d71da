"""The search: try the most promising hint next, until a stop condition holds."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from astralview.advisor.engines import NEAR_IMPORTANCE, Fault, Hint, Pair, evaluate
from astralview.advisor.spec import FEATURES, Spec
from astralview.errors import OptionError

State = frozenset[Pair]
Permission = Callable[[str, str], int]
"""For a kind of change and an attribute: 0 if it is ruled out. For "discretise", otherwise the fewest values."""

_NATURAL_ORDER = ("color", "height", "luminance", "density", "regularity")
"""Breaks ties: earlier attributes go to earlier features."""
_UNHINTED = -0.1
"""The gain assumed of a swap that no engine asked for. Such swaps cross plateaus and find the runners-up."""


@dataclass(frozen=True)
class Stop:
    """`patience` is how many states may pass with no better mapping."""

    seconds: float = math.inf
    states: int = 20_000
    patience: int = 400


class Scored(NamedTuple):
    state: State
    faults: list[Fault]
    total: float


def scored(state: State, spec: Spec) -> Scored:
    pairs = {pair.feature: pair for pair in sorted(state, key=lambda pair: FEATURES.index(pair.feature))}
    faults = evaluate(pairs, spec.attributes)
    return Scored(state, faults, round(len(FEATURES) - sum(fault.cost for fault in faults), 9))


class Search:
    """With more attributes than features, the most important are shown, and it chooses among those that tie."""

    def __init__(self, spec: Spec, permission: Permission) -> None:
        self._spec, self._permission = spec, permission
        self._features = [feature for feature in _NATURAL_ORDER if feature in spec.features]
        self._places = {name: at for at, name in enumerate(spec.attributes)}
        ranked = sorted(spec.attributes, key=lambda name: -spec.attributes[name].importance)
        self._count = min(len(ranked), len(self._features))
        self._cutoff = spec.attributes[ranked[self._count - 1]].importance
        self._candidates = [name for name in ranked if spec.attributes[name].importance >= self._cutoff]
        self.states = 0

    def _fresh(self, name: str, feature: str) -> Pair:
        return Pair.of(name, feature, self._spec.attributes[name])

    def _start(self) -> State:
        """Each attribute in order of importance takes a free feature, moving earlier ones if constraints require."""
        owners: dict[str, str] = {}

        def place(name: str, tried: set[str]) -> bool:
            for feature in sorted(self._features, key=owners.__contains__):
                if feature in self._spec.attributes[name].features and feature not in tried:
                    tried.add(feature)
                    if feature not in owners or place(owners[feature], tried):
                        owners[feature] = name
                        return True
            return False

        left_out = [name for name in self._candidates if len(owners) < self._count and not place(name, set())]
        if left_out and (len(owners) < self._count or self._spec.attributes[left_out[0]].importance > self._cutoff):
            raise OptionError(f"the constraints leave no feature for {left_out[0]!r}")
        return frozenset(self._fresh(name, feature) for feature, name in owners.items())

    def _followed(self, pairs: dict[str, Pair], hint: Hint) -> State | None:
        """The state after `hint`; None if the user has ruled that out."""
        pair, detail = pairs[hint.feature], hint.detail
        if isinstance(detail, str):
            if detail not in self._features:
                return None
            # Changes were made for an attribute's old feature, so a swap undoes them.
            moved = {self._fresh(pair.name, detail)}
            if detail in pairs:
                moved.add(self._fresh(pairs[detail].name, pair.feature))
            return frozenset(
                moved.union(other for other in pairs.values() if other.feature not in (pair.feature, detail))
            )
        if not (fewest := self._permission(hint.kind, pair.name)):
            return None
        change: dict[str, Any]
        if isinstance(detail, frozenset):
            change = {"tasks": detail}
        elif hint.kind == "discretise":
            change = {"values": min(max(int(detail), fewest), pair.values or 1 << 62)}
        elif detail - self._spec.attributes[pair.name].importance <= NEAR_IMPORTANCE:
            change = {"importance": detail}
        else:
            return None
        return frozenset((pairs | {pair.feature: pair._replace(**change)}).values())

    def _neighbours(self, found: Scored) -> Iterator[tuple[float, State | None]]:
        pairs = {pair.feature: pair for pair in sorted(found.state, key=lambda pair: pair.feature)}
        for fault in found.faults:
            for hint in fault.hints:
                # A swap may trade one fault for another, whereas the other hints only mend.
                yield fault.cost * (0.3 if hint.kind == "swap" else 1), self._followed(pairs, hint)
        shown = {pair.name for pair in found.state}
        for feature, pair in pairs.items():
            for other in self._features:
                if other > feature or other not in pairs:
                    yield _UNHINTED, self._followed(pairs, Hint("swap", feature, other))
            if self._spec.attributes[pair.name].importance == self._cutoff:
                for name in self._candidates:
                    if name not in shown:
                        yield _UNHINTED, found.state - {pair} | {self._fresh(name, feature)}

    def _breaches(self, state: State) -> int:
        return sum(pair.feature not in self._spec.attributes[pair.name].features for pair in state)

    def rank(self, found: Scored) -> tuple[Any, ...]:
        """Less is better: by score, then fewest changes, then the natural order."""
        changes = sum(pair != self._fresh(pair.name, pair.feature) for pair in found.state)
        places = {pair.feature: self._places[pair.name] for pair in found.state}
        order = [places.get(feature, len(self._places)) for feature in _NATURAL_ORDER]
        return -found.total, changes, sorted(places.values()), order

    def _mended(self, found: Scored, seen: set[State]) -> Scored:
        """A runner-up with the changes that the search did not get round to."""
        pairs = {pair.feature: pair for pair in found.state}
        for hint in (hint for fault in found.faults for hint in fault.hints if hint.kind != "swap"):
            if (state := self._followed(pairs, hint)) and state not in seen:
                seen.add(state)
                self.states += 1
                if (changed := scored(state, self._spec)).total > found.total:
                    return self._mended(changed, seen)
        return found

    def run(self, stop: Stop, wanted: int) -> list[Scored]:
        """The best form of each of the `wanted` best mappings met."""
        deadline, tickets, seen = time.monotonic() + stop.seconds, itertools.count(), set[State]()
        queue = [(0.0, 0, self._start())]
        kept: dict[frozenset[tuple[str, str]], Scored] = {}
        best, waited = -1.0, 0
        while queue:
            if (state := heapq.heappop(queue)[2]) in seen:
                continue
            seen.add(state)
            found = scored(state, self._spec)
            self.states, waited = self.states + 1, waited + 1
            # A mapping that breaks a constraint is never offered, but the way to a good one may lead through it.
            if not (breaches := self._breaches(state)):
                key = frozenset(pair[:2] for pair in state)
                kept[key] = min(kept.get(key, found), found, key=self.rank)
                if found.total > best:
                    best, waited = found.total, 0
            is_perfect = found.total == len(FEATURES) and sum(each.total == best for each in kept.values()) >= wanted
            if len(seen) >= stop.states or time.monotonic() > deadline:
                return sorted(kept.values(), key=self.rank)[:wanted]
            if is_perfect or waited >= stop.patience:
                break
            for gain, neighbour in self._neighbours(found):
                if neighbour and neighbour not in seen:
                    heapq.heappush(queue, (breaches / 4 - found.total - gain, next(tickets), neighbour))
        return sorted(
            (self._mended(each, seen) for each in sorted(kept.values(), key=self.rank)[:wanted]), key=self.rank
        )
