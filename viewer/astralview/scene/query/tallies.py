"""Counting rows by one to three keys."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from astralview.data.placement import Coordinates, Placement
from astralview.data.timeline import TimeSteps
from astralview.scene.query.pieces import Piece
from astralview.support.jit import jit
from astralview.support.types import Array, Vector


class Key(Hashable, Protocol):
    @property
    def count(self) -> int: ...

    def codes(self, piece: Piece) -> Array:
        """int16 below `count`, or -1 for a row that is left out."""


@jit
def _binned(values: Array, low: float, per_unit: float, last: float, out: Array) -> None:
    for at in range(len(out)):
        place = (values[at] - low) * per_unit
        out[at] = int(min(max(place, 0.0), last)) if place == place else -1


@dataclass(frozen=True)
class HistogramBins:
    """The end bins also take whatever lies beyond them."""

    column: str
    low: float
    high: float
    count: int
    is_whole: bool = False
    """Whether the values are whole numbers."""

    def of(self, values: Array) -> Array:
        out, values = np.empty(len(values), np.int16), np.ascontiguousarray(values).view()
        values.flags.writeable = False
        _binned(values, self.low, self.count / (self.high - self.low), self.count - 1.0, out)
        return out

    def codes(self, piece: Piece) -> Array:
        return self.of(piece.numbers(self.column))

    def value_at(self, share: float) -> float:
        return self.low + share * (self.high - self.low)

    def share_of(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Labels:
    """One more code takes every other value."""

    column: str
    labels: tuple[str | None, ...]

    @property
    def count(self) -> int:
        return len(self.labels) + 1

    def codes(self, piece: Piece) -> Array:
        (codes, texts), places = piece.labels(self.column), {label: at for at, label in enumerate(self.labels)}
        return np.array([places.get(text, len(places)) for text in texts], np.int16).take(codes)


@dataclass(frozen=True)
class Steps:
    timeline: TimeSteps

    @property
    def count(self) -> int:
        return len(self.timeline.labels)

    def codes(self, piece: Piece) -> Array:
        return self.timeline.steps_of(piece.table([self.timeline.column]))


@dataclass(frozen=True)
class Along:
    """Distance along a line in the world, for rows within `reach` of the upright plane through it."""

    placement: Placement
    start: Vector
    stop: Vector
    up: Vector
    reach: float
    count: int

    def codes(self, piece: Piece) -> Array:
        step = np.subtract(self.stop, self.start)
        step -= np.multiply(self.up, step @ self.up)
        across = np.cross(step, self.up) / (np.linalg.norm(step) * self.reach)
        world = Coordinates(piece.table(self.placement.columns), self.placement).read()
        along, off = np.array([step / (step @ step), across]) @ (world - np.array(self.start)[:, None])
        return HistogramBins("", 0, 1, self.count).of(
            np.where((np.abs(off) <= 1) & (np.abs(along - 0.5) <= 0.5), along, np.nan)
        )


class Answer(NamedTuple):
    """Each array is shaped by the keys. The sums are of the tally's `value`."""

    counts: Array
    selected: Array
    sums: Array
    selected_sums: Array
    is_exact: bool


@jit
def _combine(cells: Array, codes: Array, count: int) -> None:
    for at in range(len(cells)):
        cells[at] = -1 if (cells[at] < 0) | (codes[at] < 0) else cells[at] * count + codes[at]


@jit
def _count(cells: Array, is_selected: Array, weights: Array, values: Array, out: Array) -> None:
    """`weights` and `values` may be empty. `out` is (cells, whether selected, count or sum)."""
    for at in range(len(cells)):
        value, weight = values[at] if len(values) else 0.0, weights[at] if len(weights) else 1.0
        if cells[at] >= 0 and value * 0 == 0:
            out[cells[at], np.intp(is_selected[at]), 0] += weight
            out[cells[at], np.intp(is_selected[at]), 1] += weight * value


@dataclass(frozen=True)
class Tally:
    """Clauses on the column that it is `ignoring` do not count, so a list shows what choosing more would add."""

    keys: tuple[Key, ...]
    value: str | None = None
    ignoring: str | None = None

    def blank(self) -> Array:
        return np.zeros((math.prod(key.count for key in self.keys), 2, 2))

    def add(self, piece: Piece, is_kept: Array, is_selected: Array, totals: Array) -> None:
        cells = is_kept.astype(np.int32) - 1
        for key in self.keys:
            _combine(cells, piece.kept(key, lambda key=key: key.codes(piece)), key.count)  # type: ignore[misc]
        values = np.array(piece.numbers(self.value)) if self.value else np.empty(0)
        _count(cells, is_selected, np.empty(0) if piece.weights is None else piece.weights, values, totals)

    def answer(self, totals: Array, is_exact: bool) -> Answer:
        shaped = totals.reshape(*(key.count for key in self.keys), 2, 2)
        every, selected = shaped.sum(axis=-2), shaped[..., 1, :]
        return Answer(every[..., 0], selected[..., 0], every[..., 1], selected[..., 1], is_exact)
