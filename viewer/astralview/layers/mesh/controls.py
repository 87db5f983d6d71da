"""The keys and panel of a mesh."""

from astralview.layers.controls import CloudControls, Shortcut
from astralview.layers.mesh.state import MeshState
from astralview.layers.panel import SettingsPanel
from astralview.scene.view import CameraView


class MeshControls(CloudControls[MeshState]):
    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        return [self.toggle("L", "Wireframe, or solid", "wireframe"), *super().shortcuts(view)]

    def look(self, panel: SettingsPanel) -> None:
        panel.controls("shading", "wireframe")
