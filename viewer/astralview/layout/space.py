"""The structures that flow through a pipeline. Components pass them on by reference and never change them."""

from dataclasses import dataclass, field, replace

import numpy as np

from astralview.kernels.interface import NO_VALUE
from astralview.support.types import Array

NUMERIC = frozenset({"real", "integer", "date"})
VARIABLES = NUMERIC | {"category"}

_COMMONEST = 24
_FITTED_VALUES = 400_000


@dataclass(frozen=True, eq=False)
class Vectors:
    """Rows in a random order, so that any first part is a fair sample.

    `values` is (rows, columns) float32, in lengths of `unit`, with NO_VALUE where missing. A column adds its squared
    difference to a squared distance, but no more than its entry in `caps`, which makes all categories equally unlike.
    """

    values: Array
    caps: Array
    rows: Array
    """The table's row for each vector. For centroids it is the rows that they stand for."""
    unit: float = 1.0
    members: Array | None = None
    """For centroids: which one stands for each of `rows`."""

    def __len__(self) -> int:
        return len(self.values)

    def only(self, which: Array | slice) -> "Vectors":
        if self.members is None:
            return replace(self, values=self.values[which], rows=self.rows[which])
        places = np.full(len(self), -1)
        places[which] = np.arange(len(places[which]))
        is_kept = places[self.members] >= 0
        return replace(self, values=self.values[which], rows=self.rows[is_kept], members=places[self.members[is_kept]])

    def with_values(self, values: Array) -> "Vectors":
        """The same rows, described by other plain numbers."""
        return replace(
            self, values=np.ascontiguousarray(values, np.float32), caps=np.full(values.shape[1], NO_VALUE, np.float32)
        )

    def distances(self, first: Array | slice, second: Array | slice) -> Array:
        """Between pairs of vectors. The columns that both have stand in for the rest; NaN if there are none."""
        one, other = self.values[first], self.values[second]
        is_known = np.maximum(one, other) < NO_VALUE
        squares = np.minimum(np.where(is_known, one - other, 0) ** 2, self.caps).sum(axis=-1, dtype=np.float64)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.sqrt(squares * len(self.caps) / is_known.sum(axis=-1)))


@dataclass(frozen=True, eq=False)
class Graph(Vectors):
    """Vectors with their `neighbours`, the nearest first. One that lacks some is its own, at an infinite gap."""

    neighbours: Array = field(default_factory=lambda: np.empty((0, 0), np.int32))
    gaps: Array = field(default_factory=lambda: np.empty((0, 0), np.float32))

    def only(self, which: Array | slice) -> Vectors:
        return Vectors(self.values, self.caps, self.rows, self.unit, self.members).only(which)


@dataclass(frozen=True, eq=False)
class Layout:
    """`positions` is (vectors, 2 or 3), in the vectors' order and unit."""

    vectors: Vectors
    positions: Array

    def placed(self, most: int | None = None) -> tuple[Array, Array]:
        """Up to `most` of the table's rows, and their positions in the data's own lengths."""
        members, rows = self.vectors.members, self.vectors.rows[:most]
        return rows, self.positions[slice(most) if members is None else members[:most]].astype(
            np.float64
        ) * self.vectors.unit

    def in_order(self, rows: int) -> Array:
        """(rows, dimensions) in the table's order, with NaN for rows that are not in the layout."""
        (which, positions), result = self.placed(), np.full((rows, self.positions.shape[1]), np.nan)
        result[which] = positions
        return result


class Densifier:
    """Turns vectors into plain numbers: a column for each common category, and the mean for a missing number."""

    def __init__(self, vectors: Vectors) -> None:
        self._caps, self._is_number = vectors.caps, vectors.caps >= NO_VALUE
        self._categories = []
        for column in np.flatnonzero(~self._is_number):
            codes, counts = np.unique(vectors.values[:20_000, column], return_counts=True)
            counts[codes >= NO_VALUE] = 0
            self._categories.append(
                (column, codes[np.argsort(-counts, kind="stable")[: min(_COMMONEST, np.count_nonzero(counts))]])
            )
        self.columns = int(self._is_number.sum()) + sum(len(codes) for _, codes in self._categories)

    def __call__(self, values: Array) -> Array:
        numbers = values if self._is_number.all() else values[:, self._is_number]
        if numbers.max(initial=0) >= NO_VALUE:
            numbers = np.where(numbers < NO_VALUE, numbers, np.float32(0))  # numbers are centred
        flags = [
            (values[:, column, None] == codes) * np.sqrt(self._caps[column] / 2) for column, codes in self._categories
        ]
        return np.hstack([numbers, *flags], dtype=np.float32) if flags else numbers


class PrincipalAxes:
    """A quick projection, for a first picture and for springs to start from."""

    def __init__(self, vectors: Vectors, dimensions: int) -> None:
        self._dense = Densifier(vectors)
        sample = self._dense(vectors.values[: max(500, _FITTED_VALUES // max(self._dense.columns, 20))])
        self._mean = sample.mean(axis=0)
        sample, axes = sample - self._mean, np.random.default_rng(0).normal(size=(len(self._mean), dimensions + 6))
        for _ in range(5):
            axes = np.linalg.qr(sample.T @ (sample @ axes.astype(np.float32)))[0]
        along = sample @ axes
        axes = axes @ np.linalg.eigh(along.T.astype(float) @ along)[1][:, ::-1][:, :dimensions]
        # With a rule for their signs, two samples of one table give the same picture.
        axes *= np.where((axes**3).sum(axis=0) < 0, -1, 1)
        self._axes = np.pad(axes, [(0, 0), (0, dimensions - axes.shape[1])]).astype(np.float32)

    def __call__(self, values: Array) -> Array:
        return np.asarray(self._dense(values) @ self._axes - self._mean @ self._axes)


def as_layout(result: Vectors | Layout, most: int | None = None) -> Layout:
    """Any result as something to look at. Vectors of more than three columns show their principal axes."""
    if isinstance(result, Layout):
        return result
    some = result.only(slice(most)) if result.members is None else result
    if len(result.caps) in (2, 3) and (result.caps >= NO_VALUE).all():
        return Layout(some, Densifier(result)(some.values))
    return Layout(some, PrincipalAxes(result, 3)(some.values))
