"""Grids of several variables, as pexels or as painterly strokes."""

from typing import TYPE_CHECKING

from astralview.layers.fields.settings import FEATURES, FieldSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData

_ASKING = {*FEATURES, "orientation", "cells", "importance"} - {"color"}
"""Giving one of these, and no kind, asks for pexels."""


class StrokesKind(LayerKind):
    name, settings, abilities = "strokes", FieldSettings, ("time", "advice")
    source = Lazy("source.FieldSource")
    visual = Lazy("visual.FieldVisual")
    controls = Lazy("controls.FieldControls")


class PexelsKind(StrokesKind):
    name = "pexels"

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        if settings.z:
            return Claim.NONE
        if _ASKING & settings.given.keys():
            return Claim.SETTINGS
        return Claim.SHAPE_OF_DATA if data.is_grid else Claim.NONE

    def upgraded(self, data: "LayerData", settings: Settings, version: int) -> Settings:
        """In scene format 1, a globe alone asked for pexels."""
        return (
            settings.replaced(layer=self.name) if version == 1 and settings.globe and not settings.layer else settings
        )


PEXELS = PexelsKind()
STROKES = StrokesKind()
KINDS = (PEXELS, STROKES)
