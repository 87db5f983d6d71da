"""A surface of heights, flat or on the globe, that other layers stand on."""

from typing import TYPE_CHECKING

from astralview.layers.terrain.settings import TerrainSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy, kind_for
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class TerrainKind(LayerKind):
    name, settings, abilities = "terrain", TerrainSettings, ("ground",)
    source = Lazy("source.TerrainSource")
    visual = Lazy("visual.TerrainVisual")
    controls = Lazy("controls.TerrainControls")

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        if not data.is_grid and (data.origin.files or data.origin.urls) and len(data.files.source.files) == 1:
            return Claim.NONE  # which spares importing the rest
        from astralview.layers.terrain.loading import holds_heights, holds_image

        if not data.origin.database and holds_image(data.files.source) and not settings.z:
            return Claim.MEANING_OF_DATA
        if "holds heights" not in data.facts:
            data.facts["holds heights"] = not data.origin.database and holds_heights(data.files.source)
        return Claim.MEANING_OF_DATA if data.facts["holds heights"] else Claim.NONE

    def upgraded(self, data: "LayerData", settings: Settings, version: int) -> Settings:
        """Terrain that is given a colour is saved by name. With no name, the scene was saved as another kind."""
        if settings.layer or not settings.color or kind_for(data, settings) is not self:
            return settings
        return settings.replaced(layer="pexels" if data.is_grid and not settings.z else "points")


TERRAIN = TerrainKind()
KINDS = (TERRAIN,)
