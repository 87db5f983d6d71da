"""The keys and panel that cells and clusters share."""

from typing import TypeVar

from astralview.layers.controls import CloudControls, Shortcut
from astralview.layers.overview.state import OverviewState
from astralview.layers.panel import SettingsPanel
from astralview.scene.settings.declaration import with_resets
from astralview.scene.view import CameraView

State = TypeVar("State", bound=OverviewState)


class OverviewControls(CloudControls[State]):
    next_kind: str | None

    def color_shortcut(self) -> Shortcut:
        actions = {"c": lambda: self.next_color(1), "C": lambda: {"color": None}}
        return Shortcut("C, Shift+C", "Next colour column; the default colours", actions)

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        folding = {"backspace": lambda: {"unfolded": None}}
        return [
            *super().shortcuts(view),
            Shortcut("O", "Cells, clusters or rows", {"o": lambda: with_resets({"layer": self.next_kind})}),
            Shortcut("Click, Backspace", "Unfold what is under the cursor; fold everything", folding),
        ]

    def look(self, panel: SettingsPanel) -> None:
        if panel.ui.button("Fold everything", is_enabled=bool(self.state.settings.unfolded)):
            panel.change({"unfolded": None})
