"""Rasters, and the terrain that the settings make of them."""

import logging
from pathlib import Path

from astralview.data.columns import find_column
from astralview.layers.terrain import TERRAIN
from astralview.layers.terrain.loading import drape_of, rasters_of
from astralview.layers.terrain.relief import Relief
from astralview.layers.terrain.settings import TerrainSettings
from astralview.layers.terrain.state import TerrainState
from astralview.scene.data import LayerData, grid_spec
from astralview.scene.palettes import is_hex
from astralview.scene.settings import Settings
from astralview.scene.source import LayerSource, Opening


def _in_degrees(opening: Opening) -> bool:
    return opening.settings.globe or opening.needs.in_degrees


class TerrainSource(LayerSource):
    state: TerrainState

    def __init__(self, opening: Opening) -> None:
        settings = TerrainSettings(opening.settings)
        rasters = list(rasters_of(opening.data, settings))
        widest = max(rasters, key=lambda raster: raster.steps[1] * raster.unit_metres)
        drape = drape_of(Path(settings.drape), widest) if settings.drape else None
        self._heights = {raster.fields[0].name.lower() for raster in rasters}
        self.state = TerrainState(
            Relief(rasters, drape, _in_degrees(opening)), opening.data.files.source.name, settings
        )
        self._warn_of_color()

    def _warn_of_color(self) -> None:
        color = self.state.settings.color
        if color and not is_hex(color) and color.lower() not in self._heights:
            message = "%s: terrain is coloured by its height, not by %r; --layer pexels can show that"
            logging.getLogger("astralview").warning(message, self.state.name, color)

    @classmethod
    def completed(cls, data: LayerData, settings: Settings) -> Settings:
        if settings.layer or not settings.color:
            return settings
        if not is_hex(settings.color):
            find_column([*data.schema.names, *settings.derive], settings.color, data.files.source.name)
        return settings.replaced(layer=TERRAIN.name)  # see `TerrainKind.upgraded`

    @classmethod
    def key(cls, opening: Opening) -> object:
        return super().key(opening), grid_spec(opening.settings), _in_degrees(opening)

    def restyle(self, settings: Settings) -> None:
        before = self.state
        self.state = TerrainState(before.relief, before.name, settings)
        if settings.color != before.settings.color:
            self._warn_of_color()
