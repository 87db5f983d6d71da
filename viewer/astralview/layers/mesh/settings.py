"""The settings of meshes."""

from astralview.layers.settings import WireframeSettings
from astralview.scene.settings import CloudSettings, Invalidates, Setting
from astralview.scene.settings.types import Choice


# fmt: off
class MeshSettings(WireframeSettings, CloudSettings):
    shading = Setting(Choice("auto", "smooth", "flat"), "auto", "Meshes", Invalidates.DRAWING,
                      "Whether light changes smoothly from face to face. With auto, sharp edges stay sharp.")
# fmt: on
