"""Makes a cloud's overviews, and keeps what is slow to work out."""

import functools

from astralview.layers.cells.state import CellsState, CellStatistics
from astralview.layers.clusters.state import ClustersState, ClusterTree
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import DEFAULT_CLUSTERS, CloudClusters, Goal
from astralview.scene.state import LayerState

_FADE_SECONDS, _ROWS, _FEWEST_ROWS = 0.5, 400_000, 10_000


class Overviews:
    """For layers that have one `rows_key`."""

    def __init__(self, base: CloudState) -> None:
        self._base = base
        self._cells = functools.lru_cache(8)(lambda step: CellStatistics(base.at_step(step)))
        self._survey = functools.lru_cache(2)(lambda goal: CloudClusters(base, goal))
        self._clusters = functools.lru_cache(8)(lambda survey, step: ClusterTree(base, survey, step))
        self._opened = dict.fromkeys(base.settings.unfolded, 1.0)

    def suits(self, base: CloudState) -> bool:
        return (base.rows_key, base.is_flat) == (self._base.rows_key, self._base.is_flat)

    def state(self, base: CloudState) -> LayerState:
        if base.settings.layer == "cells":
            return CellsState(base, self._cells(base.step))
        goal = Goal(base.settings.clusters or DEFAULT_CLUSTERS, max(_ROWS / base.steps, _FEWEST_ROWS), base.steps > 1)
        return ClustersState(base, self._clusters(self._survey(goal), base.step), self._opened)

    def fade(self, base: CloudState, seconds: float) -> bool:
        """Move clicked clusters on towards unfolded, and others back. Returns whether any moved."""
        before, wanted, step = self._opened, base.settings.unfolded, seconds / _FADE_SECONDS
        moved = {path: before.get(path, 0) + (step if path in wanted else -step) for path in (*before, *wanted)}
        self._opened = {path: min(share, 1.0) for path, share in moved.items() if share > 0}
        return self._opened != before and base.settings.layer == "clusters"
