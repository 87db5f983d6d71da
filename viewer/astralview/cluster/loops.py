"""The compiled loops of clustering. Points and centres are (3, count)."""

import numpy as np

from astralview.support.jit import loose_jit
from astralview.support.types import Array

_PIECE = 256


@loose_jit
def grow_tree(points: Array, levels: int, axes: Array, splits: Array) -> None:
    """A k-d tree that cuts each node at its mean, across its widest direction."""
    nodes = np.ones(points.shape[1], np.int64)
    for level in range(levels):
        first = 1 << level
        sums = np.zeros((first, 7))
        for at in range(len(nodes)):
            own = nodes[at] - first
            sums[own, 0] += 1
            for axis in range(3):
                sums[own, 1 + axis] += points[axis, at]
                sums[own, 4 + axis] += points[axis, at] ** 2
        for own in range(first):
            widest, count = -np.inf, max(sums[own, 0], 1)
            for axis in range(3):
                spread = sums[own, 4 + axis] - sums[own, 1 + axis] ** 2 / count
                if spread > widest:
                    widest, axes[first + own], splits[first + own] = spread, axis, sums[own, 1 + axis] / count
        for at in range(len(nodes)):
            node = nodes[at]
            nodes[at] = 2 * node + (points[axes[node], at] > splits[node])


@loose_jit
def add_to_bins(points: Array, weights: Array, bins: Array, reach: float, sums: Array, strays: Array) -> int:
    """Points beyond `reach` are listed in `strays` while there is room. Returns how many were."""
    found = 0
    for at in range(len(bins)):
        x, y, z, weight, own = points[0, at], points[1, at], points[2, at], weights[at], bins[at]
        far = abs(x) + abs(y) + abs(z)
        if not far < np.inf:
            continue
        if far > reach and found < len(strays):
            strays[found] = at
            found += 1
            continue
        sums[own, 0] += weight * x
        sums[own, 1] += weight * y
        sums[own, 2] += weight * z
        sums[own, 3] += weight
    return found


@loose_jit
def nearest(points: Array, centres: Array, labels: Array, squares: Array) -> None:
    """Each point's nearest centre and its squared distance. The label of a point that is not finite is -1."""
    x, y, z, best, owner = np.empty(_PIECE), np.empty(_PIECE), np.empty(_PIECE), np.empty(_PIECE), np.empty(_PIECE)
    for start in range(0, points.shape[1], _PIECE):
        count = min(_PIECE, points.shape[1] - start)
        for at in range(count):
            x[at], y[at], z[at] = points[0, start + at], points[1, start + at], points[2, start + at]
            best[at], owner[at] = np.inf, -1.0
        for centre in range(centres.shape[1]):
            cx, cy, cz, number = centres[0, centre], centres[1, centre], centres[2, centre], float(centre)
            for at in range(count):
                square = (x[at] - cx) ** 2 + (y[at] - cy) ** 2 + (z[at] - cz) ** 2
                is_nearer = square < best[at]
                owner[at] = number if is_nearer else owner[at]
                best[at] = square if is_nearer else best[at]
        for at in range(count):
            labels[start + at], squares[start + at] = int(owner[at]), best[at]


@loose_jit
def second_nearest(points: Array, centres: Array, labels: Array, seconds: Array, squares: Array) -> None:
    for at in range(points.shape[1]):
        best, owner = np.inf, labels[at]
        for centre in range(centres.shape[1]):
            square = 0.0
            for axis in range(3):
                square += (points[axis, at] - centres[axis, centre]) ** 2
            if square < best and centre != labels[at]:
                best, owner = square, centre
        seconds[at], squares[at] = owner, best


@loose_jit
def iterate(points: Array, weights: Array, centres: Array, rounds: int, labels: Array, squares: Array) -> None:
    """Move each centre to the mean of the points nearest it, until they stay or `rounds` are done."""
    before = np.inf
    for done in range(rounds + 1):
        nearest(points, centres, labels, squares)
        sums, error = np.zeros((centres.shape[1], 4)), 0.0
        for at in range(len(weights)):
            error += weights[at] * squares[at]
            sums[labels[at], 3] += weights[at]
            for axis in range(3):
                sums[labels[at], axis] += weights[at] * points[axis, at]
        if done == rounds or error >= before * (1 - 1e-4):
            return
        before = error
        for centre in range(len(sums)):
            for axis in range(3 if sums[centre, 3] else 0):
                centres[axis, centre] = sums[centre, axis] / sums[centre, 3]
