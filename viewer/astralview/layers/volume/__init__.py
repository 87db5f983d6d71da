"""A value in each cell of a 3D grid: a glowing cloud, its brightest values, a slice, or a surface of one value."""

from typing import TYPE_CHECKING

from astralview.layers.volume.settings import VolumeSettings
from astralview.scene.kinds import Ability, Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData

_ASKING = {"rendering", "transfer", "slice", "isovalue", "absorption"}
"""Giving one of these, and no kind, asks for a volume."""


class VolumeKind(LayerKind):
    name, settings, since = "volume", VolumeSettings, 3
    abilities: tuple[Ability, ...] = ("time",)
    source = Lazy("source.VolumeSource")
    visual = Lazy("visual.VolumeVisual")
    controls = Lazy("controls.VolumeControls")

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        if _ASKING & settings.given.keys():
            return Claim.SETTINGS
        if not data.is_grid:
            return Claim.NONE
        from astralview.layers.volume.cells import is_solid_block

        return Claim.MEANING_OF_DATA if is_solid_block(data.files.source) else Claim.NONE


class IsosurfaceKind(VolumeKind):
    """A volume that is given an `isovalue` becomes a mesh."""

    abilities, is_nameable = ("rows", "time"), False
    source = Lazy("isosurface.IsosurfaceSource")
    visual = Lazy("isosurface_visual.IsosurfaceVisual")
    controls = Lazy("controls.IsosurfaceControls")

    def claim(self, data: "LayerData", settings: Settings) -> Claim:
        is_asked = VolumeSettings(settings).isovalue is not None and settings.layer in (None, self.name)
        return Claim.OVERRIDING if is_asked else Claim.NONE


VOLUME, ISOSURFACE = VolumeKind(), IsosurfaceKind()
KINDS = (VOLUME, ISOSURFACE)
