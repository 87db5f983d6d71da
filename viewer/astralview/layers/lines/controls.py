"""The keys and panel of lines."""

from astralview.layers.controls import CloudControls, Shortcut, more_or_less
from astralview.layers.lines.state import LinesState
from astralview.layers.panel import SettingsPanel
from astralview.scene.view import CameraView


class LinesControls(CloudControls[LinesState]):
    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        wider = more_or_less(
            "Wider or finer lines", lambda way: self.clamped("line_width", self.state.width * 1.3**way)
        )
        return [wider, *super().shortcuts(view)]

    def look(self, panel: SettingsPanel) -> None:
        panel.control("line_width", self.state.width)
        panel.controls(*(("fill", "extrude") if self.state.has_polygons else ("track",)))
        if self.state.extruded:
            panel.control("extrude_scale")
