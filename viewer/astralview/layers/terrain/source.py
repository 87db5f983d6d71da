"""Rasters, and the terrain that the settings make of them."""

from collections.abc import Sequence
from pathlib import Path

from astralview.layers.terrain.loading import drape_of
from astralview.layers.terrain.raster import Raster
from astralview.layers.terrain.relief import Relief
from astralview.layers.terrain.state import TerrainState
from astralview.scene.settings import Settings
from astralview.scene.source import LayerSource


class TerrainSource(LayerSource):
    state: TerrainState

    def __init__(self, rasters: Sequence[Raster], name: str, in_degrees: bool, settings: Settings) -> None:
        widest = max(rasters, key=lambda raster: raster.steps[1] * raster.unit_metres)
        drape = drape_of(Path(settings.drape), widest) if settings.drape else None
        self.state = TerrainState(Relief(rasters, drape, in_degrees), name, settings)

    def restyle(self, settings: Settings) -> None:
        self.state = TerrainState(self.state.relief, self.state.name, settings)
