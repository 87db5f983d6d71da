"""The keys and panel of clusters."""

from astralview.layers.clusters.state import ClustersState
from astralview.layers.controls import Changes, Shortcut, more_or_less
from astralview.layers.overview.controls import OverviewControls
from astralview.layers.panel import SettingsPanel
from astralview.scene.view import CameraView


class ClustersControls(OverviewControls[ClustersState]):
    next_kind = None

    def _more(self, way: int) -> Changes:
        count = self.state.settings.clusters
        return {**self.clamped("clusters", count + way * max(1, count // 4)), "unfolded": None}

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        return [*super().shortcuts(view), more_or_less("More or fewer clusters", self._more)]

    def look(self, panel: SettingsPanel) -> None:
        panel.control("clusters")
        super().look(panel)
