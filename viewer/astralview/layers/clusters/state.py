"""Clusters as ellipsoids, each of which unfolds into smaller ones and at last into rows."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from astralview.cluster.shapes import RULES
from astralview.data import columns
from astralview.layers.clusters import ClusterSettings
from astralview.layers.clusters.tree import ClusterTree, Node
from astralview.layers.overview.state import OverviewState
from astralview.scene import palettes
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import CloudClusters
from astralview.scene.coloring import CategoryColoring, Coloring, RampColoring
from astralview.scene.kinds import LayerKind
from astralview.scene.view import CameraView
from astralview.support.types import Array

_NEAR_RADII, _NEAR_OVERVIEW, _FADE = 9.0, 0.55, 0.3
"""A cluster unfolds within this many radii, or this share of the first view's distance, over this range of log."""


class Unfolded(NamedTuple):
    """The clusters to draw as ellipsoids and as rows, each with its opacity."""

    solids: list[tuple[Node, float]]
    rows: list[tuple[Node, float]]
    is_short: bool
    """Whether some stayed folded for lack of time."""


class ClustersState(OverviewState):
    """`opened` says how far each clicked cluster has unfolded."""

    settings: ClusterSettings

    def __init__(self, kind: LayerKind, base: CloudState, tree: ClusterTree, opened: Mapping[str, float]) -> None:
        super().__init__(kind, base)
        self.tree, self.opened, self._colors = tree, opened, dict[str, int]()
        self._row_colors: dict[str, Array] = {}
        self.coloring: Coloring = base.coloring
        if not self.settings.color:
            tracks = sorted({event.track for event in tree.survey.events})
            name, labels = ("cluster", tracks) if self.placement.timeline else ("shape", [rule[0] for rule in RULES])
            self.coloring = CategoryColoring(pa.record_batch([pa.array(labels)], names=[name]), name)

    @property
    def clusters(self) -> CloudClusters:
        return self.tree.survey

    def _votes(self, node: Node) -> Array:
        """Colours, of which the commonest is the cluster's."""
        coloring, names = self.coloring, self.coloring.columns
        if not self.settings.color:
            label = node.track if self.placement.timeline else node.found.shapes[node.at]
            return coloring.colors(pa.record_batch([pa.array([label])], names=names))
        table = self.tree.table(self.tree.members(node)[:2000], names)
        values = columns.finite(columns.numbers(table, names[0])) if isinstance(coloring, RampColoring) else np.empty(0)
        if len(values):
            return coloring.colors(pa.record_batch([columns.from_numpy(values.mean(keepdims=True))], names=names))
        colors = coloring.colors(table)
        if not len(colors) or isinstance(coloring, CategoryColoring):
            return colors
        channels = colors.view(np.uint8).reshape(-1, 4)[:, :3]
        return palettes.packed(channels.mean(axis=0, keepdims=True) / 255)

    def color_of(self, node: Node) -> int:
        """Its shape's or track's; or that of its mean or commonest value."""
        if node.path not in self._colors:
            distinct, votes = np.unique(self._votes(node), return_counts=True)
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

        waiting = [(self.tree.roots, 1.0)] if self.tree.roots else []
        while waiting:
            waiting += visit(*waiting.pop(0))
        return result._replace(is_short=bool(late))

    def describe(self, node: Node) -> dict[str, str]:
        def text(value: float | None) -> str:
            return "" if value is None else columns.number_as_text(value, digits=4)

        told = self.tree.summary(node)
        facts = {"cluster": node.path, "rows": f"{told['count']:,}", "shape": told["shape"]}
        facts |= {"centre": ", ".join(map(text, told["center"])), "extent": " × ".join(map(text, told["extent"]))}
        return facts | {f"mean {name}": text(mean) for name, mean in told["means"].items()}

    def unfolding(self, node: Node) -> dict[str, Any]:
        """The change that a click on this cluster makes."""
        parts = node.path.split(".")
        paths = [".".join(parts[: depth + 1]) for depth in range(len(parts))]
        return {"unfolded": tuple(dict.fromkeys([*self.settings.unfolded, *paths]))}
