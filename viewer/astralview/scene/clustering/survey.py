"""The clusters of a cloud at each step, with their summaries and histories."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from astralview.cluster import Clustering, Event, follow
from astralview.cluster.bins import bin_points
from astralview.cluster.clustering import cluster_bins, levels_for
from astralview.errors import DataError
from astralview.index.weighted import Weighted, measured_columns, weighted_bins
from astralview.scene.cloud_state import CloudState
from astralview.support.progress import progress
from astralview.support.types import Array

_FEWEST_BINS_EACH = 20


@dataclass(frozen=True)
class Goal:
    """`rows` is about how many of each step are read, where a store's statistics will not do."""

    clusters: int
    rows: float
    join: bool = False
    error: float = 0.0
    seconds: float = math.inf


def summaries(
    base: CloudState, found: Clustering, points: Weighted, labels: Array, means: bool = True
) -> list[dict[str, Any]]:
    """In data coordinates. Counts, extents and means are of the `points` with each label."""
    placement, count, sides = base.placement, len(found), len(base.placement.columns)
    low, high = np.full((3, count), np.inf), np.full((3, count), -np.inf)
    for axis in range(3):
        np.minimum.at(low[axis], labels, points.low[axis])
        np.maximum.at(high[axis], labels, points.high[axis])
    extents, axes = (high - low).T.clip(0) / np.abs(placement.stretch), found.axes / placement.stretch
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    held = np.bincount(labels, points.weights, count)
    counts = np.diff(held.cumsum().round(), prepend=0).astype(int)  # rounded so that they still add up
    told: list[dict[str, Any]] = [
        {"center": center[:sides], "count": rows, "shape": shape, "axis": axis, "extent": extent[:sides], "means": {}}
        for center, rows, shape, axis, extent in zip(
            placement.to_data(found.centers).tolist(),
            counts.tolist(),
            found.shapes,
            axes.tolist(),
            extents.tolist(),
            strict=True,
        )
    ]
    for name in points.names if means else ():
        values, weights = points.column(name)
        totals, known = np.bincount(labels, values * weights, count), np.bincount(labels, weights, count)
        for each, total, rows in zip(told, totals.tolist(), known.tolist(), strict=True):
            each["means"][name] = total / rows if rows else None
    return told


class CloudClusters:
    def __init__(self, base: CloudState, goal: Goal) -> None:
        self._base, self._goal, self.source = base, goal, "every row"
        self.names = measured_columns(base.sample.schema, base.placement)
        self._statistics = base.cloud.statistics() if base.cloud.statistics and base.selector.is_plain else None
        self.clusterings: list[Clustering | None] = []
        self._summaries: dict[int, list[dict[str, Any]]] = {}
        with progress("Clustering", base.steps) as advance:
            for step in range(base.steps):
                self._last = step, self._points(step)
                self.clusterings.append(self._clustered(self._last[1]))
                advance(1)
        if not any(self.clusterings):
            raise DataError(f"{base.name}: there are no rows to cluster")

    def _points(self, step: int) -> Weighted:
        if self._statistics is not None:
            bins = weighted_bins(self._statistics, step)
            if len(bins.weights) >= _FEWEST_BINS_EACH * self._goal.clusters:
                self.source = "the store's statistics"
                return self._flattened(bins)
        excerpt = self._base.at_step(step).excerpt(self._goal.rows)
        if not excerpt.is_whole:
            self.source = "a fair sample"
        return self._flattened(excerpt.weighted(self.names))

    def _flattened(self, points: Weighted) -> Weighted:
        return points._replace(positions=self.flattened(points.positions))

    def flattened(self, positions: Array) -> Array:
        """A flat plot is clustered as it is seen."""
        return positions * np.array([[1], [1], [0]]) if self._base.is_flat else positions

    def _clustered(self, points: Weighted) -> Clustering | None:
        if not len(points.weights):
            return None
        goal, start = self._goal, time.perf_counter()
        bins = bin_points(points.positions, points.weights, levels_for(goal.clusters))
        return cluster_bins(bins, goal.clusters, goal.error, start + goal.seconds, goal.join)

    @cached_property
    def events(self) -> list[Event]:
        return follow(self.clusterings)

    def tracks(self, step: int) -> list[int]:
        """The number that each of a step's clusters keeps through time."""
        return [event.track for event in self.events if event.step == step and event.cluster is not None]

    def summaries(self, step: int) -> list[dict[str, Any]]:
        if step not in self._summaries and (found := self.clusterings[step]):
            points = self._last[1] if self._last[0] == step else self._points(step)
            told = summaries(self._base, found, points, found.labels(points.positions.T))
            self._summaries[step] = [
                {"cluster": track} | each for track, each in zip(self.tracks(step), told, strict=True)
            ]
        return self._summaries.get(step, [])
