"""A grid, and the layer that plays through its steps."""

from dataclasses import replace

from astralview.index.grid.grid import Grid
from astralview.layers.fields.state import FieldState
from astralview.scene.settings import Settings
from astralview.scene.source import LayerSource


class FieldSource(LayerSource):
    state: FieldState

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self.state = FieldState(grid, settings)

    def restyle(self, settings: Settings) -> None:
        self.state = FieldState(self.state.grid, settings, self.state)

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        if is_playing := self.state.settings.play and self.state.grid.steps > 1:
            self.restyle(replace(self.state.settings, step=self.state.played(seconds)))
        return is_playing
