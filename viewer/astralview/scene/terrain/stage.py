"""Rasters, and the terrain that the settings make of them."""

from collections.abc import Sequence
from pathlib import Path

from astralview.index.relief.raster import Raster
from astralview.index.relief.relief import Relief
from astralview.loading.rasters import drape_of
from astralview.scene.settings import Settings
from astralview.scene.stage import Stage
from astralview.scene.terrain.layer import TerrainLayer


class TerrainStage(Stage):
    layer: TerrainLayer

    def __init__(self, rasters: Sequence[Raster], name: str, in_degrees: bool, settings: Settings) -> None:
        widest = max(rasters, key=lambda raster: raster.steps[1] * raster.unit_metres)
        drape = drape_of(Path(settings.drape), widest) if settings.drape else None
        self.layer = TerrainLayer(Relief(rasters, drape, in_degrees), name, settings)

    def restyle(self, settings: Settings) -> None:
        self.layer = TerrainLayer(self.layer.relief, self.layer.name, settings)
