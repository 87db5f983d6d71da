"""Components that give fewer rows, or plainer columns."""

import math
from dataclasses import replace

import numpy as np

from astralview.kernels.interface import Kernels
from astralview.layout.component import VECTORS_OUT, Component
from astralview.layout.ports import Extent, Port
from astralview.layout.space import NUMERIC, Densifier, Vectors
from astralview.layout.work import Slicer, Work
from astralview.support.types import Array

NUMBERS_IN = (Port("data", variables=NUMERIC),)
_ROWS_PER_CENTROID = 40


def usual_size(rows: int) -> int:
    """Enough rows to lay out first. It stops growing, so the hybrids' time stays linear."""
    return min(rows, 999, math.ceil(3 * math.sqrt(rows)))


def square_gaps(values: Array, centres: Array) -> Array:
    """(rows, centres) squared distances, less a constant for each row."""
    return np.asarray((centres**2).sum(axis=1) - 2 * (values @ centres.T))


def nearest_centres(values: Array, dense: Densifier, centres: Array) -> Work[Array]:
    labels = np.empty(len(values), np.intp)
    yield from Slicer()(
        len(values), lambda rows: square_gaps(dense(values[rows]), centres).argmin(axis=1, out=labels[rows])
    )
    return labels


def sums_by(labels: Array, values: Array, count: int) -> Work[Array]:
    """(count, columns)."""
    sums, columns = np.zeros((count, values.shape[1])), np.arange(values.shape[1])

    def add(rows: slice) -> None:
        sums.reshape(-1)[:] += np.bincount(
            (labels[rows, None] * len(columns) + columns).ravel(), values[rows].ravel(), sums.size
        )

    yield from Slicer(1024, 256)(len(labels), add)
    return sums


class Sample(Component):
    """Stochastic sampling. With no `size` it takes three times the root of the number of rows, up to 999."""

    output = VECTORS_OUT
    size: int | None = None
    seed: int = 0

    def extent(self, data: Extent) -> Extent:
        return data._replace(rows=min(data.rows, self.size or usual_size(data.rows)))

    def run(self, kernels: Kernels, data: Vectors) -> Work[Vectors]:
        yield None
        size = self.extent(Extent(len(data), 0)).rows
        return data.only(np.random.default_rng(self.seed).choice(len(data), size, replace=False))


class KMeans(Component):
    """Centroids, by Lloyd's method on up to 40 rows for each. With no `size` there are as many as `Sample` takes."""

    inputs, output, suits = NUMBERS_IN, VECTORS_OUT, ("MH", "LMH")
    size: int | None = None
    steps: int = 8
    seed: int = 0

    def extent(self, data: Extent) -> Extent:
        return Extent(min(data.rows, self.size or usual_size(data.rows)), data.columns)

    def run(self, kernels: Kernels, data: Vectors) -> Work[Vectors]:
        size, dense, random = self.extent(Extent(len(data), 0)).rows, Densifier(data), np.random.default_rng(self.seed)
        sample = dense(data.values[: max(2000, _ROWS_PER_CENTROID * size)])
        # Starts that lie far apart, as in k-means++.
        pool, chosen = sample[: max(500, 4 * size)], [int(random.integers(min(len(sample), 500)))]
        gaps, norms = np.full(len(pool), np.inf), (pool**2).sum(axis=1)
        while len(chosen) < size:
            gaps = np.minimum(gaps, norms + norms[chosen[-1]] - 2 * (pool @ pool[chosen[-1]])).clip(0)
            chosen.append(min(int(np.searchsorted(gaps.cumsum(), random.random() * gaps.sum())), len(pool) - 1))
            yield None
        centres, plain = pool[chosen], Densifier(data.with_values(sample))
        for _ in range(self.steps):
            labels = yield from nearest_centres(sample, plain, centres)
            sums, counts = (yield from sums_by(labels, sample, size)), np.bincount(labels, minlength=size)[:, None]
            before, centres = centres, np.where(counts, sums / counts.clip(1), centres).astype(np.float32)
            if np.array_equal(before, centres):
                break
        labels = yield from nearest_centres(data.values, dense, centres)
        return replace(data.with_values(centres), members=labels if data.members is None else labels[data.members])


class Numeric(Component):
    """Plain numbers: a column for each of a category's 24 commonest values, and the mean for a missing number."""

    output = VECTORS_OUT

    def run(self, kernels: Kernels, data: Vectors) -> Work[Vectors]:
        dense = Densifier(data)
        values = np.empty((len(data), dense.columns), np.float32)
        yield from Slicer()(len(data), lambda rows: np.copyto(values[rows], dense(data.values[rows])))
        return data.with_values(values)
