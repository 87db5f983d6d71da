"""Components that give fewer columns without springs."""

from collections.abc import Callable

import numpy as np

from astralview.kernels.interface import Kernels
from astralview.layout import loops
from astralview.layout.component import VECTORS_OUT, Component
from astralview.layout.reductions import NUMBERS_IN, nearest_centres, square_gaps, sums_by
from astralview.layout.space import Densifier, Layout, PrincipalAxes, Vectors
from astralview.layout.work import Slicer, Work
from astralview.support.types import Array

_TRAINING_VALUES = 1 << 20
_WATCHED_ROWS = 5000


def _mapped(data: Vectors, columns: int, convert: Callable[[Array], Array]) -> Work[Array]:
    result, dense = np.empty((len(data), columns), np.float32), Densifier(data)
    yield from Slicer()(len(data), lambda rows: np.copyto(result[rows], convert(dense(data.values[rows])), "unsafe"))
    return result


def _training(data: Vectors) -> Array:
    return Densifier(data)(data.values[: max(2000, _TRAINING_VALUES // max(len(data.caps), 50))])


class NeuralPCA(Component):
    """Principal axes, learnt by Oja's rule from `updates` rows, one at a time."""

    inputs = NUMBERS_IN
    dimensions: int = 3
    updates: int = 100_000
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors) -> Work[Layout]:
        sample = _training(data)
        mean = sample.mean(axis=0)
        sample = sample - mean
        squares = (sample**2).sum(axis=1, dtype=float) + 1e-30
        axes = np.random.default_rng(self.seed).normal(size=(self.dimensions, len(mean))) / np.sqrt(len(mean))

        def learn(some: slice) -> None:
            turns = np.arange(some.start, some.stop)
            rates = 0.2 * 0.004 ** (turns / self.updates) / squares.mean()
            # A far outlier must not throw the axes about.
            loops.oja(sample, axes, np.minimum(rates, 0.3 / squares[turns % len(sample)]), some.start)

        def peek(most: int) -> Layout:
            count = min(most, len(sample), _WATCHED_ROWS)
            return Layout(data.only(slice(count)), sample[:count] @ axes.T)

        for _ in Slicer()(self.updates, learn):
            yield peek
        square = np.linalg.qr(axes.T)[0]
        square = np.pad(square, [(0, 0), (0, self.dimensions - square.shape[1])]).astype(np.float32)
        return Layout(data, (yield from _mapped(data, self.dimensions, lambda values: (values - mean) @ square)))


class RandomMapping(Component):
    """Fewer columns, through a random matrix that keeps distances on average."""

    inputs, output, suits = NUMBERS_IN, VECTORS_OUT, ("LMH", "H")
    dimensions: int = 100
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors) -> Work[Vectors]:
        matrix = np.random.default_rng(self.seed).normal(size=(len(data.caps), self.dimensions)).astype(np.float32)
        matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
        return data.with_values((yield from _mapped(data, self.dimensions, lambda values: values @ matrix)))


class SelfOrganisingMap(Component):
    """Kohonen's map, trained in batches. A row lies near its best unit, drawn towards the next best.

    With no `side` it has 20 by 20 units, or 8 by 8 by 8.
    """

    inputs = NUMBERS_IN
    dimensions: int = 3
    side: int | None = None
    steps: int = 25
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors) -> Work[Layout]:
        sample, side = _training(data), max(2, self.side or (20 if self.dimensions == 2 else 8))
        plain, random = data.with_values(sample), np.random.default_rng(self.seed)
        grid = np.indices([side] * self.dimensions).reshape(self.dimensions, -1).T.astype(np.float32) - (side - 1) / 2
        apart = square_gaps(grid, grid) + (grid**2).sum(axis=1)[:, None]
        along = PrincipalAxes(plain, self.dimensions)(sample)
        along = along / (along.std(axis=0) + 1e-20) * side / 4 + random.normal(0, 0.3, along.shape)
        labels = np.ravel_multi_index(
            tuple(np.rint(along + (side - 1) / 2).astype(int).T), [side] * self.dimensions, "clip"
        )
        # The grid is made as large as the data, so that its distances mean something.
        scale = float(np.sqrt(sample.var(axis=0).sum() / grid.var(axis=0).sum()))
        for radius in np.geomspace(side / 4, 0.7, self.steps):
            pull = np.exp(-np.minimum(apart / (2 * radius**2), 60))
            sums = yield from sums_by(labels, sample, len(grid))
            units = (
                pull @ sums.astype(np.float32) / (pull @ np.bincount(labels, minlength=len(grid)))[:, None]
            ).astype(np.float32)
            labels = yield from nearest_centres(sample, Densifier(plain), units)
            watched = Layout(data.only(slice(len(sample))), grid[labels] * scale)
            yield lambda most, watched=watched: watched  # type: ignore[misc]
        softness = np.float32(((units[1::side] - units[::side]) ** 2).sum(axis=1).mean() + 1e-20)

        def place(values: Array) -> Array:
            gaps = square_gaps(values, units)
            weights = (
                np.exp(np.maximum((gaps.min(axis=1, keepdims=True) - gaps) / softness, -20))
                * pull[gaps.argmin(axis=1)] ** 0.25
            )
            return np.asarray(weights @ grid * scale / weights.sum(axis=1, keepdims=True))

        return Layout(data, (yield from _mapped(data, self.dimensions, place)))
