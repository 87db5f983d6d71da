"""A vector on each row or cell, as arrows or as moving streamlines."""

from typing import TYPE_CHECKING

from astralview.layers.arrows.settings import ArrowSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class ArrowsKind(LayerKind):
    name, settings, abilities, since = "arrows", ArrowSettings, ("rows", "time"), 3
    source = Lazy("source.ArrowsSource")
    visual = Lazy("visual.ArrowsVisual")
    controls = Lazy("controls.ArrowsControls")
    example = (("vector", "y,z"),)

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        own = ArrowSettings(settings)
        return Claim.SETTINGS if own.vector or own.streamlines else Claim.NONE


KINDS = (ArrowsKind(),)
