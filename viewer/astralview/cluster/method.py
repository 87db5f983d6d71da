"""Divide weighted bins into clusters: split the worst, let its neighbours adjust, and polish at the end."""

import time

import numpy as np

from astralview.cluster import loops
from astralview.cluster.shapes import moments, parts_of, principal, sums_by
from astralview.support.types import Array

_NEIGHBOURS, _LOCAL_ROUNDS, _FINAL_ROUNDS, _MOST_FAILURES = 6, 4, 40, 4
_NEGLIGIBLE = 1e-24
_WINDOW, _DEEPEST_VALLEY = 0.14, 0.5


def iterated(points: Array, weights: Array, centres: Array, rounds: int) -> tuple[Array, Array, Array]:
    """The moved centres, and each point's label and squared distance."""
    centres, labels, squares = np.array(centres, order="C"), np.empty(len(weights), np.int64), np.empty(len(weights))
    loops.iterate(points, weights, centres, rounds, labels, squares)
    return centres, labels, squares


class Division:
    def __init__(self, points: Array, weights: Array) -> None:
        self.points, self.weights = points, weights
        self.centres, self.labels, self._squares = iterated(points, weights, points[:, :1], 2)

    def __len__(self) -> int:
        return int(self.centres.shape[1])

    @property
    def error(self) -> float:
        """The mean squared distance from a bin to its centre."""
        return float(self._squares @ self.weights / self.weights.sum())

    def _parts(self, cluster: int, most: int) -> Array:
        members = np.flatnonzero(self.labels == cluster)
        return parts_of(self.points.take(members, axis=1), self.weights[members], most)

    def divide(self, most: int, enough: float, deadline: float) -> None:
        """Until there are `most` clusters, the error is `enough`, or the clock reaches `deadline`."""
        for _ in range(4 * most):
            # Weight times squared extent, the paper's priority, is a cluster's share of the error.
            priorities = np.bincount(self.labels, self._squares * self.weights, len(self))
            if len(self) >= most or self.error <= max(enough, _NEGLIGIBLE) or time.perf_counter() > deadline:
                break
            self._split(int(priorities.argmax()), most - len(self) + 1)
            self._drop_empty()

    def _split(self, cluster: int, most: int) -> None:
        parts = self._parts(cluster, most)
        near = ((self.centres.T - self.centres[:, cluster]) ** 2).sum(axis=1).argsort(kind="stable")[: _NEIGHBOURS + 1]
        near = np.concatenate([np.union1d(near, [cluster]), len(self) + np.arange(parts.shape[1] - 1)])
        self.centres = np.concatenate([self.centres, parts[:, 1:]], axis=1)
        self.centres[:, cluster] = parts[:, 0]
        local = np.flatnonzero(np.bincount(near, minlength=len(self))[self.labels])
        self.centres[:, near], labels, self._squares[local] = iterated(
            self.points.take(local, axis=1), self.weights[local], self.centres[:, near], _LOCAL_ROUNDS
        )
        self.labels[local] = near[labels]

    def _drop_empty(self) -> None:
        is_used = np.bincount(self.labels, minlength=len(self)) > 0
        if not is_used.all():
            self.centres, self.labels = self.centres.compress(is_used, axis=1), (is_used.cumsum() - 1)[self.labels]

    def _runners_up(self) -> tuple[Array, Array]:
        seconds, squares = np.empty_like(self.labels), np.empty_like(self._squares)
        loops.second_nearest(self.points, self.centres, self.labels, seconds, squares)
        return seconds, squares

    def _gains(self) -> Array:
        """How far halving each cluster would lower the error."""
        totals, centres, covariances = moments(self.points, self.weights, self.labels, len(self))
        offsets = self.points - centres[self.labels].T
        ahead = self.weights * ((offsets * principal(covariances)[1][self.labels, 0].T).sum(axis=0) > 0)
        held, sums = np.bincount(self.labels, ahead, len(self)), sums_by(self.labels, offsets * ahead, len(self))
        return np.asarray((sums**2).sum(axis=1) * totals / (held * (totals - held)).clip(1e-12 * totals**2))

    def _adopt(self, centres: Array, rounds: int) -> bool:
        """Only if they do better and all have bins."""
        moved, labels, squares = iterated(self.points, self.weights, centres, rounds)
        is_better = squares @ self.weights < self._squares @ self.weights * (1 - 1e-9)
        if is_better := bool(is_better and np.bincount(labels, minlength=len(self)).all()):
            self.centres, self.labels, self._squares = moved, labels, squares
        return is_better

    def polish(self, moves: int, deadline: float) -> None:
        """Early splits can leave a centre where it is hardly needed. Such a one moves to where it helps most."""
        self._adopt(self.centres, _FINAL_ROUNDS // 4)
        failures = 0
        for _ in range(moves if len(self) > 2 else 0):
            if failures == _MOST_FAILURES or time.perf_counter() > deadline:
                break
            if not failures:
                costs = np.bincount(self.labels, (self._runners_up()[1] - self._squares) * self.weights, len(self))
                spare, needy = costs.argsort(kind="stable"), (-self._gains()).argsort(kind="stable")
            taker = int(needy[failures // 2])
            giver, parts, centres = spare[spare != taker][failures % 2], self._parts(taker, 2), self.centres.copy()
            centres[:, [taker, giver]] = parts[:, [0, -1]]
            failures = 0 if self._adopt(centres, _LOCAL_ROUNDS) else failures + 1
        if time.perf_counter() < deadline:
            self._adopt(self.centres, _FINAL_ROUNDS)

    def groups(self) -> Array:
        """A number for each cluster, shared by neighbours that have no valley in the density between them."""
        groups = np.arange(len(self))
        pairs = np.unique(np.sort([self.labels, self._runners_up()[0]], axis=0), axis=1)
        for first, second in pairs.T[pairs[0] != pairs[1]].tolist():
            members = np.flatnonzero((self.labels == first) | (self.labels == second))
            start, step = self.centres[:, first], self.centres[:, second] - self.centres[:, first]
            along = step @ (self.points[:, members] - start[:, None]) / (step @ step)
            held = (np.abs(along - np.linspace(0, 1, 5)[:, None]) < _WINDOW) @ self.weights[members]
            if held[1:-1].min() > _DEEPEST_VALLEY * min(held[0], held[-1]):
                groups[groups == groups[second]] = groups[first]
        return np.unique(groups, return_inverse=True)[1]
