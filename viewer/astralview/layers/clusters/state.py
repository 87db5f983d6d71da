"""Clusters as ellipsoids, each of which unfolds into smaller ones and at last into rows."""

import math
import time
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from astralview.cluster import Clustering
from astralview.cluster.bins import bin_points
from astralview.cluster.clustering import cluster_bins
from astralview.cluster.shapes import RULES, principal
from astralview.data import columns
from astralview.index.excerpt import Excerpt
from astralview.layers.overview.state import OverviewState, excerpt_for
from astralview.scene import palettes
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import CloudClusters, summaries
from astralview.scene.coloring import CategoryColoring, Coloring, RampColoring
from astralview.scene.view import CameraView
from astralview.support.types import Array

_ROWS, _ROWS_IN_A_STEP = 1_000_000, 100_000
_PARTS, _PART_LEVELS, _FEWEST_TO_DIVIDE, _DEEPEST = 6, 8, 400, 2
_THINNEST, _SIZE, _LARGEST = 0.2, 1.6, 0.22
"""An ellipsoid's thinnest axis over its longest; the typical one's size in standard deviations; the largest's."""
_NEAR_RADII, _NEAR_OVERVIEW, _FADE = 9.0, 0.55, 0.3
"""A cluster unfolds within this many radii, or this share of the first view's distance, over this range of log."""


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
        spreads, counts = (
            principal(np.concatenate([each.covariances for each in every]))[0],
            np.concatenate([each.counts for each in every]),
        )
        sizes = np.maximum(spreads, _THINNEST * spreads[:, :1]).prod(axis=1) * _SIZE**3 / counts
        width = float(np.ptp(base.box, axis=0).max()) or 1.0
        typical = float(np.quantile(sizes, 0.5, weights=counts, method="inverted_cdf"))
        self._volume = min(max(typical, (0.015 * width) ** 3 / counts.max()), (_LARGEST * width) ** 3 / counts.max())
        tracks = enumerate(survey.tracks(step))
        self.roots = [Node(str(track), found, at, track, self._volume, None) for at, track in tracks] if found else []

    @cached_property
    def excerpt(self) -> Excerpt:
        excerpt = excerpt_for(self._base, _ROWS_IN_A_STEP if self._base.placement.timeline else _ROWS)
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


class Unfolded(NamedTuple):
    """The clusters to draw as ellipsoids and as rows, each with its opacity."""

    solids: list[tuple[Node, float]]
    rows: list[tuple[Node, float]]
    is_short: bool
    """Whether some stayed folded for lack of time."""


class ClustersState(OverviewState):
    """`opened` says how far each clicked cluster has unfolded."""

    look = "clusters"

    def __init__(self, base: CloudState, tree: ClusterTree, opened: Mapping[str, float]) -> None:
        super().__init__(base)
        self.tree, self.opened, self._colors = tree, opened, dict[str, int]()
        self._row_colors: dict[str, Array] = {}
        self.coloring: Coloring = base.coloring
        if not self.settings.color:
            tracks = sorted({event.track for event in tree.survey.events})
            name, labels = ("cluster", tracks) if self.placement.timeline else ("shape", [rule[0] for rule in RULES])
            self.coloring = CategoryColoring(pa.record_batch([pa.array(labels)], names=[name]), name)

    def color_of(self, node: Node) -> int:
        """Its shape's or track's; or that of its mean or commonest value."""
        if node.path not in self._colors:
            coloring, names = self.coloring, self.coloring.columns
            if not self.settings.color:
                label = node.track if self.placement.timeline else node.found.shapes[node.at]
                colors = coloring.colors(pa.record_batch([pa.array([label])], names=names))
            else:
                table = self.tree.table(self.tree.members(node)[:2000], names)
                colors = coloring.colors(table)
                if isinstance(coloring, RampColoring) and len(
                    values := columns.finite(columns.numbers(table, names[0]))
                ):
                    colors = coloring.colors(
                        pa.record_batch([columns.from_numpy(values.mean(keepdims=True))], names=names)
                    )
                elif len(colors) and not isinstance(coloring, CategoryColoring):
                    colors = palettes.packed(
                        colors.view(np.uint8).reshape(-1, 4)[:, :3].mean(axis=0, keepdims=True) / 255
                    )
            distinct, votes = np.unique(colors, return_counts=True)
            self._colors[node.path] = int(distinct[votes.argmax()]) if len(votes) else palettes.MISSING
        return self._colors[node.path]

    def row_colors(self, node: Node, count: int) -> Array:
        """Of its first members."""
        if not self.settings.color:
            return np.full(count, self.color_of(node), np.uint32)
        if len(self._row_colors.get(node.path, ())) < max(count, 1):
            self._row_colors[node.path] = self.coloring.colors(
                self.tree.table(self.tree.members(node)[: 2 * count], self.coloring.columns)
            )
        return self._row_colors[node.path][:count]

    def unfolded(self, view: CameraView, fading: float, patience: float = math.inf) -> Unfolded:
        """`fading` is 1 for cross-fades and 0 for sudden changes. Finding parts stops after `patience` seconds."""
        result, deadline, late = Unfolded([], [], False), time.perf_counter() + patience, []
        eye, planes = view.camera.eye, view.planes

        def visit(nodes: list[Node], opacity: float) -> Iterator[tuple[list[Node], float]]:
            centres = self.shown_at(np.array([node.centre for node in nodes]).T).T
            gaps = np.full(len(nodes), view.camera.distance) if self.is_flat else np.linalg.norm(centres - eye, axis=1)
            margins = (centres @ planes[:, :3].T + planes[:, 3]).min(axis=1)
            for node, gap, margin in zip(nodes, gaps.tolist(), margins.tolist(), strict=True):
                if margin < -4 * node.reach:
                    continue
                near = min(_NEAR_RADII * node.reach, self.overview_distance * _NEAR_OVERVIEW ** (node.depth + 1))
                share = 0.5 + math.log(near / max(gap, 1e-300) + 1e-300) / max(_FADE * fading, 1e-9)
                share = min(max(share, self.opened.get(node.path, 0.0)), 1.0)
                if share and node.parts is None and time.perf_counter() > deadline:
                    share = 0.0
                    late.append(node)
                if share < 1:
                    result.solids.append((node, opacity * (1 - share)))
                if share and self.tree.parts(node):
                    yield self.tree.parts(node), opacity * share
                elif share:
                    result.rows.append((node, opacity * share))

        waiting = [(self.tree.roots, 1.0)] * bool(self.tree.roots)
        while waiting:
            waiting += visit(*waiting.pop(0))
        return result._replace(is_short=bool(late))

    def describe(self, node: Node) -> dict[str, str]:
        told, text = (
            self.tree.summary(node),
            lambda value: "" if value is None else columns.number_as_text(value, digits=4),
        )
        facts = {"cluster": node.path, "rows": f"{told['count']:,}", "shape": told["shape"]}
        facts |= {"centre": ", ".join(map(text, told["center"])), "extent": " × ".join(map(text, told["extent"]))}
        return facts | {f"mean {name}": text(mean) for name, mean in told["means"].items()}

    def unfolding(self, node: Node) -> dict[str, Any]:
        """The change that a click on this cluster makes."""
        parts = node.path.split(".")
        paths = [".".join(parts[: depth + 1]) for depth in range(len(parts))]
        return {"unfolded": tuple(dict.fromkeys([*self.settings.unfolded, *paths]))}
