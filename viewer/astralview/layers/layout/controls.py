"""The keys and panel that steer a layout."""

from typing import Any

from astralview.errors import OptionError
from astralview.layers.controls import Changes, LayerControls, Shortcut
from astralview.layers.layout.state import LayoutState
from astralview.layers.panel import SettingsPanel
from astralview.layers.points.controls import PointsControls
from astralview.layers.stars.controls import StarsControls
from astralview.scene.view import CameraView

_METHODS = ("auto", "neighbours", "pca", "som", "chalmers", "random")
_AFRESH = {"stage": None, "morph": 0, "paused": False}


class LaidOutPointsControls(PointsControls[Any]):
    state: LayoutState

    def _next_method(self) -> Changes:
        method = self.state.settings.method
        at = _METHODS.index(method) if method in _METHODS else -1
        return {"method": _METHODS[(at + 1) % len(_METHODS)], **_AFRESH}

    def _next_stage(self) -> Changes:
        stages = self.state.progress.stages
        following = stages[(stages.index(self.state.settings.stage or stages[-1]) + 1) % len(stages)]
        return {"stage": None if following == stages[-1] else following, "morph": 0}

    def _again(self, view: CameraView) -> Changes:
        state = self.state
        if state.cloud.rows < state.progress.rows and (state.is_moving or state.settings.paused):
            raise OptionError("let the layout settle first: only some of its rows are shown")
        if not len(rows := state.rows_inside(view)):
            raise OptionError("there are no rows in view to lay out")
        return {"selection": rows, **_AFRESH}

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        settings = self.state.settings
        again = {"enter": lambda: self._again(view), "backspace": lambda: {"selection": None}}
        return [
            *self.style_shortcuts(),
            Shortcut("Space", "Pause the layout", {" ": lambda: {"paused": not settings.paused}}),
            Shortcut("R", "Restart it from another seed", {"r": lambda: {"seed": settings.seed + 1, "paused": False}}),
            Shortcut("N, I", "Next method; next intermediate result", {"n": self._next_method, "i": self._next_stage}),
            Shortcut("X", "Morph to the data's own axes, and back", {"x": lambda: {"morph": int(not settings.morph)}}),
            Shortcut("Enter, Backspace", "Lay out the rows in view again; all rows", again),
            Shortcut("U", "Leave the layout", {"u": lambda: dict.fromkeys(("layout", "selection", "pipeline"))}),
        ]

    def position(self, panel: SettingsPanel) -> None:
        panel.controls("layout", "method")
        if self.state.progress.neighbours_of:
            panel.control("locality")
        panel.control("metric")
        panel.control("dimensions", options=["2", "3"])
        panel.controls("columns", "morph", "paused")
        if panel.ui.beside("Restart"):
            panel.change({"seed": self.state.settings.seed + 1})
        LayerControls.position(self, panel)


class LaidOutStarsControls(LaidOutPointsControls, StarsControls):
    state: Any
