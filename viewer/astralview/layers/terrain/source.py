"""Rasters, and the terrain that the settings make of them."""

import logging
from pathlib import Path

from astralview.data.columns import find_column
from astralview.layers.terrain import TERRAIN
from astralview.layers.terrain.loading import drape_of, holds_image, image_of, rasters_of
from astralview.layers.terrain.raster import Raster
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
        drape: Raster | None
        if holds_image(opening.data.files.source) and not (settings.z or settings.drape):
            level, drape = image_of(opening.data.files.source)
            rasters = [level]
        else:
            rasters = list(rasters_of(opening.data, settings))
            widest = max(rasters, key=lambda raster: raster.steps[1] * raster.unit_metres)
            drape = drape_of(Path(settings.drape), widest) if settings.drape else None
        self._heights, self._has_company = (
            {raster.fields[0].name.lower() for raster in rasters},
            opening.needs.has_company,
        )
        relief = Relief(rasters, drape, _in_degrees(opening))
        self.state = TerrainState(relief, opening.data.files.source.name, settings, self._has_company)
        self._warn_of_color()

    def _warn_of_color(self) -> None:
        color = self.state.settings.color
        if color and not is_hex(color) and color.lower() not in self._heights and not self.state.is_image:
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
        return super().key(opening), grid_spec(opening.settings), _in_degrees(opening), opening.needs.has_company

    def restyle(self, settings: Settings) -> None:
        before = self.state
        self.state = TerrainState(before.relief, before.name, settings, self._has_company)
        if settings.color != before.settings.color:
            self._warn_of_color()
