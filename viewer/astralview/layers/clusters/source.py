"""Keeps the clusters that were found, and fades clicked ones open."""

import functools
import math

from astralview.layers.clusters.state import ClustersState
from astralview.layers.clusters.tree import ClusterTree
from astralview.layers.overview.source import OverviewSource
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import CloudClusters, Goal
from astralview.scene.view import CameraView

_FADE_SECONDS, _ROWS, _FEWEST_ROWS = 0.5, 400_000, 10_000


class _FoundClusters:
    def __init__(self, rows: CloudState) -> None:
        self.survey = functools.lru_cache(2)(lambda goal: CloudClusters(rows, goal))
        self.tree = functools.lru_cache(8)(lambda survey, step: ClusterTree(rows, survey, step))
        self.opened: dict[str, float] = dict.fromkeys(rows.settings["unfolded"], 1.0)


class ClustersSource(OverviewSource):
    state: ClustersState

    def _state_of(self, rows: CloudState) -> ClustersState:
        self._found = found = self._kept_for(rows, lambda: _FoundClusters(rows))
        goal = Goal(rows.settings.clusters, max(_ROWS / rows.steps, _FEWEST_ROWS), join=rows.steps > 1)
        return ClustersState(self.kind, rows, found.tree(found.survey(goal), rows.step), found.opened)

    def _fade(self, seconds: float) -> bool:
        """Move clicked clusters on towards unfolded, and others back. Returns whether any moved."""
        before, wanted, step = self._found.opened, self.state.settings.unfolded, seconds / _FADE_SECONDS
        moved = {path: before.get(path, 0) + (step if path in wanted else -step) for path in (*before, *wanted)}
        self._found.opened = {path: min(share, 1.0) for path, share in moved.items() if share > 0}
        if is_fading := self._found.opened != before:
            self._show(self.rows)
        return is_fading

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        is_playing = super().advance(seconds, spare)
        return self._fade(seconds) or is_playing

    def settle(self, view: CameraView) -> None:
        super().settle(view)
        self._fade(math.inf)
