"""The keys and panel of arrows."""

from astralview.layers.arrows.state import ArrowsState
from astralview.layers.controls import CloudControls, Shortcut, more_or_less
from astralview.layers.panel import SettingsPanel
from astralview.scene.view import CameraView


class ArrowsControls(CloudControls[ArrowsState]):
    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        spacing = self.state.settings.spacing
        denser = more_or_less("More or fewer arrows", lambda way: self.clamped("spacing", spacing / 1.25**way))
        return [denser, self.toggle("L", "Streamlines, or arrows", "streamlines"), *super().shortcuts(view)]

    def look(self, panel: SettingsPanel) -> None:
        panel.control("vector", tuple(self.state.vector))
        panel.controls("spacing", "streamlines")
        panel.control("line_width", self.state.width)
        if self.state.level:
            panel.control("level", self.state.level[1])
