"""Rows as light that adds up, and the Astral Visualiser."""

from typing import TYPE_CHECKING

from astralview.errors import OptionError
from astralview.layers.stars.settings import StarSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy, kind_for
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


def _is_light(name: str) -> bool:
    return "mag" in name.lower() or name.lower().startswith("lum")


class StarsKind(LayerKind):
    name, settings, abilities = "stars", StarSettings, ("rows", "time")
    source = Lazy("source.StarsSource")
    visual = Lazy("visual.StarsVisual")
    page_parts = Lazy("page.page_parts")
    controls = Lazy("controls.StarsControls")

    def claim(self, data: "LayerData", settings: Settings) -> Claim:
        if not StarSettings(settings).is_astral:
            return super().claim(data, settings)
        if settings.layer not in (None, self.name):
            raise OptionError(f"the Astral Visualiser draws stars; leave out the {settings.layer} layer")
        return Claim.NAMED

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        from astralview.data import declared

        if settings.sky == "inside" or (settings.sky == "aitoff" and any(map(_is_light, data.schema.names))):
            return Claim.MEANING_OF_DATA
        is_snapshot = data.header is not None and declared.text_of(data.header, declared.PARTICLES)
        return Claim.MEANING_OF_DATA if is_snapshot else Claim.NONE

    def upgraded(self, data: "LayerData", settings: Settings, version: int) -> Settings:
        """Before scene format 3, a simulation's particles opened as points."""
        is_unasked = version < 3 and not settings.layer and not StarSettings(settings).is_astral
        return settings.replaced(layer="points") if is_unasked and kind_for(data, settings) is self else settings


STARS = StarsKind()
KINDS = (STARS,)
