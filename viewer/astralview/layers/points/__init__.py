"""Rows as opaque, lit discs."""

from typing import TYPE_CHECKING

from astralview.layers.points.settings import PointSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class PointsKind(LayerKind):
    name, settings, abilities = "points", PointSettings, ("rows", "time")
    source = Lazy("source.PointsSource")
    visual = Lazy("visual.PointsVisual")
    page_parts = Lazy("page.page_parts")
    controls = Lazy("controls.PointsControls")

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        return Claim.ANY_DATA


POINTS = PointsKind()
KINDS = (POINTS,)
