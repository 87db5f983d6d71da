"""The settings of terrain."""

from astralview.scene.settings import GridSettings, Invalidates, Setting
from astralview.scene.settings.types import FilePath


class TerrainSettings(GridSettings):
    drape = Setting(FilePath("IMAGE"), None, "Terrain", Invalidates.SOURCE, "A picture to lay over the terrain.")
