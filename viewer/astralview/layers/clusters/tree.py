"""One time step's clusters, and the smaller ones that each divides into."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.cluster import Clustering
from astralview.cluster.bins import bin_points
from astralview.cluster.clustering import cluster_bins
from astralview.cluster.shapes import principal
from astralview.index.excerpt import Excerpt
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import CloudClusters, summaries
from astralview.support.types import Array

_ROWS, _ROWS_IN_A_STEP = 1_000_000, 100_000
_PARTS, _PART_LEVELS, _FEWEST_TO_DIVIDE, _DEEPEST = 6, 8, 400, 2
_THINNEST, _SIZE, _LARGEST = 0.2, 1.6, 0.22
"""An ellipsoid's thinnest axis over its longest; the typical one's size in standard deviations; the largest's."""


class Node:
    """`axes` are the ellipsoid's three semi-axes, as rows. `members` are places in the excerpt."""

    def __init__(self, path: str, found: Clustering, at: int, track: int, volume: float, members: Array | None) -> None:
        self.path, self.found, self.at, self.track, self.members = path, found, at, track, members
        self.centre, self.count, self.depth = found.centers[at], float(found.counts[at]), path.count(".")
        (spreads,), (directions,) = principal(found.covariances[at : at + 1])
        ratios = (spreads / spreads[0]).clip(_THINNEST) if spreads[0] else np.ones(3)
        self.radius = (volume * self.count) ** (1 / 3)
        self.axes = directions * (self.radius * ratios / ratios.prod() ** (1 / 3))[:, None]
        self.reach = max(self.radius, float(spreads[0]))
        self.parts: list[Node] | None = None


class ClusterTree:
    """One step's clusters. Their rows are read, and their parts found, when first needed."""

    def __init__(self, base: CloudState, survey: CloudClusters, step: int) -> None:
        self._base, self.survey, self._step, found = base.at_step(step), survey, step, survey.clusterings[step]
        every = [each for each in survey.clusterings if each]
        spreads = principal(np.concatenate([each.covariances for each in every]))[0]
        counts = np.concatenate([each.counts for each in every])
        sizes = np.maximum(spreads, _THINNEST * spreads[:, :1]).prod(axis=1) * _SIZE**3 / counts
        width = float(np.ptp(base.box, axis=0).max()) or 1.0
        typical = float(np.quantile(sizes, 0.5, weights=counts, method="inverted_cdf"))
        self._volume = min(max(typical, (0.015 * width) ** 3 / counts.max()), (_LARGEST * width) ** 3 / counts.max())
        tracks = enumerate(survey.tracks(step))
        self.roots = [Node(str(track), found, at, track, self._volume, None) for at, track in tracks] if found else []

    @cached_property
    def excerpt(self) -> Excerpt:
        excerpt = self._base.excerpt(_ROWS_IN_A_STEP if self._base.placement.timeline else _ROWS)
        excerpt.positions = self.survey.flattened(excerpt.positions)
        order = excerpt.rows.zindex.argsort(kind="stable")  # so that the first members are a fair sample
        labels = self.roots[0].found.labels(excerpt.positions.T).astype(np.uint16)[order]
        ends = np.bincount(labels, minlength=len(self.roots)).cumsum()
        for root, members in zip(self.roots, np.split(order[labels.argsort(kind="stable")], ends[:-1]), strict=True):
            root.members = members
        return excerpt

    def members(self, node: Node) -> Array:
        _ = self.excerpt  # reading it shares the rows out among the roots
        assert node.members is not None
        return node.members

    def parts(self, node: Node) -> list[Node]:
        """Empty if it unfolds straight into rows."""
        if node.parts is None:
            members, node.parts = self.members(node), []
            if len(members) >= _FEWEST_TO_DIVIDE and node.depth < _DEEPEST:
                positions, weights = self.excerpt.positions.take(members, axis=1), self.excerpt.weights[members]
                bins = bin_points(positions, weights * node.count / weights.sum(), _PART_LEVELS)
                found = cluster_bins(bins, _PARTS, is_careful=False)
                labels = found.labels(positions.T)
                node.parts = [
                    Node(f"{node.path}.{at}", found, at, node.track, self._volume, members[labels == at])
                    for at in range(len(found) if len(found) > 1 else 0)
                ]
        return node.parts

    def table(self, members: Array, names: list[str]) -> pa.RecordBatch:
        return self._base.selector.columns(self.excerpt.rows.taken(members), names)

    def summary(self, node: Node) -> dict[str, Any]:
        if not node.depth:
            return self.survey.summaries(self._step)[node.at]
        members, excerpt = self.members(node), self.excerpt
        some = Excerpt(
            excerpt.selector, excerpt.rows.taken(members), excerpt.positions[:, members], excerpt.weights[members]
        )
        told = summaries(self._base, node.found, some.weighted(self.survey.names), np.full(len(members), node.at))
        return told[node.at] | {"count": round(node.count)}
