"""A grid, and the state that plays through its steps."""

from astralview.layers.fields.state import FieldState
from astralview.scene.data import grid_spec
from astralview.scene.settings import Settings
from astralview.scene.source import LayerSource, Opening


class FieldSource(LayerSource):
    state: FieldState

    def __init__(self, opening: Opening) -> None:
        self.state = FieldState(opening.data.grid(opening.settings), opening.settings)

    @classmethod
    def key(cls, opening: Opening) -> object:
        return super().key(opening), grid_spec(opening.settings)

    def restyle(self, settings: Settings) -> None:
        self.state = FieldState(self.state.grid, settings, self.state)

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        if is_playing := self.state.settings.play and self.state.steps > 1:
            self.restyle(self.state.settings.replaced(step=self.state.played(seconds)))
        return is_playing
