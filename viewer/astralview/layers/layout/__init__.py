"""Points or stars at the positions of a layout, which settles while you watch."""

from typing import TYPE_CHECKING

from astralview.layers.stars.settings import StarSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.layouts.settings import LayoutSettings
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class LaidOutSettings(LayoutSettings, StarSettings):
    """Of the layout, and of the points or stars that show it."""


class LaidOutPointsKind(LayerKind):
    name, settings, abilities, is_nameable = "points", LaidOutSettings, ("rows",), False
    source = Lazy("source.LayoutSource")
    visual = Lazy("visual.LaidOutPointsVisual")
    page_parts = Lazy("visual.points_for_page")
    controls = Lazy("controls.LaidOutPointsControls")

    def claim(self, data: "LayerData", settings: Settings) -> Claim:
        return Claim.OVERRIDING if LayoutSettings(settings).is_laid_out else Claim.NONE


class LaidOutStarsKind(LaidOutPointsKind):
    """The one source makes the states of both."""

    name = "stars"
    visual = Lazy("visual.LaidOutStarsVisual")
    page_parts = Lazy("visual.stars_for_page")
    controls = Lazy("controls.LaidOutStarsControls")


LAID_OUT_POINTS = LaidOutPointsKind()
LAID_OUT_STARS = LaidOutStarsKind()
KINDS = (LAID_OUT_POINTS, LAID_OUT_STARS)
