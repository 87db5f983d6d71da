"""A cluster's shape and axis from its 27 sub-boxes, and where to put the parts when it is split."""

from typing import NamedTuple

import numpy as np

from astralview.support.types import Array

RULES = (
    # The shape; the most that the second and third spreads may be, as shares of the one before; which is its axis.
    ("long", 0.5, 1.0, 0),
    ("flat", 1.0, 0.45, 2),
    ("round", 1.0, 1.0, 0),
)
_MIDDLE_BOX = 0.6
"""Half its side, in standard deviations of the cluster's widest direction."""
_THREE_WAY_THINNESS, _THREE_WAY_SHARE = 0.3, 0.25


class Shapes(NamedTuple):
    names: list[str]
    axes: Array
    """(clusters, 3): along a long or round cluster, and across a flat one."""
    spreads: Array
    directions: Array
    """(clusters, 3) standard deviations of the sub-boxes' centroids, the greatest first, and (clusters, 3, 3) rows."""
    weights: Array
    offsets: Array
    """(clusters, 27) and (clusters, 27, 3): each sub-box's weight, and its centroid from the cluster's."""


def sums_by(labels: Array, values: Array, count: int) -> Array:
    """(count, len(values)) sums of each row of `values`."""
    return np.array([np.bincount(labels, row, count) for row in values]).T


def moments(points: Array, weights: Array, labels: Array, count: int) -> tuple[Array, Array, Array]:
    """Each cluster's weight, (count, 3) centroid and (count, 3, 3) covariance."""
    totals = np.bincount(labels, weights, count)
    shares = weights / totals[labels]
    centres = sums_by(labels, points * shares, count)
    offsets = points - centres[labels].T
    return (
        totals,
        centres,
        sums_by(labels, (offsets[:, None] * offsets * shares).reshape(9, -1), count).reshape(-1, 3, 3),
    )


def principal(covariances: Array) -> tuple[Array, Array]:
    """Standard deviations, the greatest first, and their directions as rows whose largest part is positive."""
    variances, vectors = np.linalg.eigh(covariances)
    rows = vectors.swapaxes(1, 2)[:, ::-1]
    signs = np.sign(np.take_along_axis(rows, np.abs(rows).argmax(axis=2)[..., None], axis=2))
    return np.sqrt(variances[:, ::-1].clip(0)), rows * signs


def shapes_of(points: Array, weights: Array, labels: Array, count: int) -> Shapes:
    totals, centres, covariances = moments(points, weights, labels, count)
    offsets = points - centres[labels].T
    # The sub-boxes are cubes, or a cluster that lies along an axis would look round.
    half = _MIDDLE_BOX * np.sqrt(covariances.diagonal(axis1=1, axis2=2).max(axis=1))[labels]
    boxes = 27 * labels + np.array([9, 3, 1]) @ (1 + (offsets > half).astype(int) - (offsets < -half))
    held = np.bincount(boxes, weights, 27 * count).reshape(count, 27)
    centroids = sums_by(boxes, offsets * weights, 27 * count).reshape(count, 27, 3) / held.clip(1e-300)[..., None]
    scatter = (centroids.swapaxes(1, 2) * (held / totals.clip(1e-300)[:, None])[:, None]) @ centroids
    spreads, directions = principal(scatter)
    rules = [
        next(rule for rule in RULES[0 if first else -1 :] if second <= rule[1] * first and third <= rule[2] * second)
        for first, second, third in spreads.tolist()
    ]
    axes = directions[np.arange(count), [rule[3] for rule in rules]]
    return Shapes([rule[0] for rule in rules], axes, spreads, directions, held, centroids)


def parts_of(points: Array, weights: Array, most: int) -> Array:
    """(3, parts) centres: three along a thin cluster whose middle and ends are all heavy, and otherwise two."""
    shapes = shapes_of(points, weights, np.zeros(len(weights), np.int64), 1)
    (first, second, _), held, offsets = shapes.spreads[0], shapes.weights[0], shapes.offsets[0]
    along = offsets @ shapes.directions[0, 0]
    groups = np.digitize(along, [-_MIDDLE_BOX * first, _MIDDLE_BOX * first])
    is_even = np.bincount(groups, held, 3).min() >= _THREE_WAY_SHARE * held.sum()
    if not (most > 2 and second < _THREE_WAY_THINNESS * first and is_even):
        groups = (along > 0).astype(int)
    totals = np.bincount(groups, held)
    centres = sums_by(groups, offsets.T * held, len(totals))[totals > 0] / totals[totals > 0, None]
    return np.asarray((centres + points @ weights / weights.sum()).T)
