"""Clusters of an array of points."""

import math
import time
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from astralview.cluster import loops
from astralview.cluster.bins import PIECE, Bins, bin_points, relative
from astralview.cluster.method import Division
from astralview.cluster.shapes import moments, shapes_of
from astralview.errors import DataError, OptionError
from astralview.support.threads import parallel_map, ranges
from astralview.support.types import Array

MOST_CLUSTERS = 4096
_BINS_PER_CLUSTER, _FEWEST_LEVELS, _MOST_LEVELS, _MOST_MOVES = 64, 12, 16, 60


def _transposed(points: Any) -> Array:
    """(3, count), without a copy if it can be."""
    points = np.asarray(points)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "iuf":
        raise DataError(f"points are numbers of shape (count, 3) or (count, 2), not {points.dtype} {points.shape}")
    return (points if points.shape[1] == 3 else np.pad(points, [(0, 0), (0, 1)])).T


@dataclass(frozen=True, eq=False)
class Clustering:
    """Arrays have a row for each cluster, the largest first. Counts go by whole bins."""

    centers: Array
    counts: Array
    shapes: list[str]
    axes: Array
    covariances: Array
    _seeds: Bins = field(repr=False)
    """The centres before any were joined. Their `weights` say which cluster each belongs to."""

    def __len__(self) -> int:
        return len(self.counts)

    def labels(self, points: Any) -> Array:
        """The cluster of each of these points; -1 for one that is not finite."""
        given, (centres, owners, origin, unit) = _transposed(points), self._seeds
        labels = np.empty(given.shape[1], np.int64)

        def label(share: tuple[int, int]) -> None:
            own = labels[slice(*share)]
            loops.nearest(relative(given[:, slice(*share)], origin, unit), centres, own, np.empty(len(own)))
            own[:] = np.append(owners, -1)[own]

        parallel_map(label, ranges(len(labels), 4 * PIECE))
        return labels


def levels_for(clusters: int) -> int:
    return min(max(math.ceil(math.log2(_BINS_PER_CLUSTER * clusters)), _FEWEST_LEVELS), _MOST_LEVELS)


def cluster_bins(
    bins: Bins, k: int, error: float = 0.0, deadline: float = math.inf, join: bool = False, is_careful: bool = True
) -> Clustering:
    points, weights, origin, unit = bins
    division = Division(points, weights)
    division.divide(k, (error / unit) ** 2, deadline)
    division.polish(min(k, _MOST_MOVES) * is_careful, deadline)
    groups = division.groups() if join else np.arange(len(division))
    groups = (-np.bincount(groups[division.labels], weights)).argsort(kind="stable").argsort()[groups]
    labels, count = groups[division.labels], int(groups.max()) + 1
    totals, centres, covariances = moments(points, weights, labels, count)
    shapes, seeds = shapes_of(points, weights, labels, count), Bins(division.centres, groups, origin, unit)
    return Clustering(centres * unit + origin, totals, shapes.names, shapes.axes, covariances * unit * unit, seeds)


def find_clusters(
    points: Any,
    k: int,
    *,
    weights: Any = None,
    error: float | None = None,
    seconds: float | None = None,
    join: bool = False,
) -> Clustering:
    """Up to `k` clusters of (count, 3) or (count, 2) points.

    Splitting stops sooner if the root mean square distance to the centres falls to `error`, or after `seconds`.
    `join` unites neighbours that have no valley in the density between them.
    """
    deadline, given = time.perf_counter(), _transposed(points)
    if not (isinstance(k, Integral) and 1 <= k <= MOST_CLUSTERS):
        raise OptionError(f"the number of clusters must be a whole number from 1 to {MOST_CLUSTERS}, not {k!r}")
    if not all(limit is None or (isinstance(limit, Real) and limit >= 0) for limit in (error, seconds)):
        raise OptionError("error and seconds must be numbers, 0 or more")
    if weights is not None:
        weights = np.asarray(weights, float)
        if weights.shape != given.shape[1:] or not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
            raise DataError("weights must be one for each point, none negative and some above 0")
    deadline += math.inf if seconds is None else seconds
    return cluster_bins(bin_points(given, weights, levels_for(k)), int(k), error or 0.0, deadline, join)
