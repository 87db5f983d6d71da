"""The keys and panel of stars."""

from astralview.layers.controls import Changes
from astralview.layers.panel import SettingsPanel
from astralview.layers.points.controls import PointsControls
from astralview.layers.stars.state import StarsState
from astralview.scene.coloring import CategoryColoring


class StarsControls(PointsControls[StarsState]):
    other_kind = "points"

    def _scaled(self, factor: float) -> Changes:
        name = "aperture" if self.state.is_astral else "exposure"
        return self.clamped(name, self.state.settings[name] * factor)

    def _next_sampling(self) -> Changes:
        has_categories = isinstance(self.state.coloring, CategoryColoring)
        following = {"uniform": "density", "density": "category" if has_categories else "uniform"}
        return super()._next_sampling() | {"sampling": following.get(self.state.settings.sampling, "uniform")}

    def _size_controls(self, panel: SettingsPanel) -> None:
        panel.controls("brightness", "exposure")

    def _astral_controls(self, panel: SettingsPanel) -> None:
        panel.control("astral")
        if self.state.is_astral:
            panel.controls("aperture", "sampling", "shimmer")
