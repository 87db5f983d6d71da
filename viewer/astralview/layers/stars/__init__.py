"""Rows as light that adds up, and the Astral Visualiser."""

from typing import TYPE_CHECKING

from astralview.errors import OptionError
from astralview.layers.stars.settings import StarSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class StarsKind(LayerKind):
    name, settings, abilities = "stars", StarSettings, ("rows", "time")
    source = Lazy("source.StarsSource")
    visual = Lazy("visual.StarsVisual")
    controls = Lazy("controls.StarsControls")

    def claim(self, data: "LayerData", settings: Settings) -> Claim:
        if not StarSettings(settings).is_astral:
            return super().claim(data, settings)
        if settings.layer not in (None, self.name):
            raise OptionError(f"the Astral Visualiser draws stars; leave out the {settings.layer} layer")
        return Claim.NAMED


STARS = StarsKind()
KINDS = (STARS,)
