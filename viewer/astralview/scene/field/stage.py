"""A grid, and the layer that plays through its steps."""

from dataclasses import replace

from astralview.index.grid.grid import Grid
from astralview.scene.field.layer import FieldLayer
from astralview.scene.settings import Settings
from astralview.scene.stage import Stage


class FieldStage(Stage):
    layer: FieldLayer

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self.layer = FieldLayer(grid, settings)

    def restyle(self, settings: Settings) -> None:
        self.layer = FieldLayer(self.layer.grid, settings, self.layer)

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        if is_playing := self.layer.settings.play and self.layer.grid.steps > 1:
            self.restyle(replace(self.layer.settings, step=self.layer.played(seconds)))
        return is_playing
