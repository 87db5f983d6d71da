"""The keys and panel of cells."""

import numpy as np

from astralview.layers.cells.state import CellsState
from astralview.layers.cells.tree import DEEPEST
from astralview.layers.controls import Changes, Shortcut, more_or_less
from astralview.layers.overview.controls import OverviewControls
from astralview.layers.panel import SettingsPanel
from astralview.scene.view import CameraView


class CellsControls(OverviewControls[CellsState]):
    next_kind = "clusters"

    def _deeper(self, way: int) -> Changes:
        deepest = int(self.state.tree.cells["level"][self.state.flags > 0].max(initial=0)) + 1
        in_effect = min(self.state.settings.depth or DEEPEST, deepest + (way > 0))
        return self.clamped("depth", in_effect + way)

    def _varied(self, factor: float) -> Changes:
        least = self.state.settings.split_variance
        return {"split_variance": least * factor if least else self.state.typical_variance()}

    def _split(self, way: int) -> Changes:
        return self.clamped("split_count", round(self.state.split_count * 2.0**-way))

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        variances = {"v": lambda: self._varied(0.5), "V": lambda: self._varied(2)}
        return [
            *super().shortcuts(view),
            more_or_less("Split at fewer or more rows", self._split),
            Shortcut("[ ]", "Less or more depth", {"]": lambda: self._deeper(1), "[": lambda: self._deeper(-1)}),
            Shortcut("V, Shift+V", "Split at less or more variance", variances),
            self.toggle("L", "Glass or wireframe", "wireframe"),
        ]

    def look(self, panel: SettingsPanel) -> None:
        state, settings = self.state, self.state.settings
        panel.control("split_count", state.split_count, ends=(1, max(30, state.rows)))
        panel.control("depth", settings.depth or DEEPEST)
        panel.control("variance_of")
        if settings.variance_of and (most := 8 * state.typical_variance()) > 0:
            least = settings.split_variance or 0
            if share := panel.ui.slider("… above", np.clip(least / most, 1e-4, 1), 1e-4, 1, f"{least:.3g}", True):
                panel.change({"split_variance": share * most})
        panel.control("wireframe")
        super().look(panel)
