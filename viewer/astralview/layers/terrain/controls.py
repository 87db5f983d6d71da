"""The keys and panel of terrain."""

from astralview.layers.controls import Changes, LayerControls, Shortcut, more_or_less
from astralview.layers.panel import SettingsPanel
from astralview.layers.terrain.state import TerrainState
from astralview.scene.view import CameraView


class TerrainControls(LayerControls[TerrainState]):
    def _exaggerated(self, way: int) -> Changes:
        return self.clamped("exaggeration", self.state.exaggeration * 2.0**way)

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        opacity = 0.45 if self.settings.opacity == 1 else 1
        return [
            more_or_less("Exaggerate heights more or less", self._exaggerated),
            self.toggle("G", "Globe or plane", "globe"),
            Shortcut("L", "See through, or not", {"l": lambda: {"opacity": opacity}}),
        ]

    def offers_globe(self) -> bool:
        return super().offers_globe() or bool(self.state.relief.base.crs)

    def look(self, panel: SettingsPanel) -> None:
        panel.control("exaggeration", self.state.exaggeration)
        if panel.ui.button("Drape an image…"):
            panel.ask_for_file("Drape an image", lambda path: panel.change({"drape": str(path)}))
        if panel.ui.beside("No image", is_enabled=bool(self.state.settings.drape)):
            panel.change({"drape": None})
