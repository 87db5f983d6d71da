"""Keys that steer a layout."""

from collections.abc import Callable
from typing import Any

from astralview.errors import OptionError
from astralview.layers.layout.state import LayoutState
from astralview.scene.view import CameraView

Changes = dict[str, Any]

_METHODS = ("auto", "pca", "som", "chalmers", "random")


def _next_method(state: LayoutState) -> Changes:
    at = _METHODS.index(state.settings.method) if state.settings.method in _METHODS else -1
    return {"method": _METHODS[(at + 1) % len(_METHODS)], "stage": None, "morph": 0, "paused": False}


def _next_stage(state: LayoutState) -> Changes:
    stages = state.progress.stages
    following = stages[(stages.index(state.settings.stage or stages[-1]) + 1) % len(stages)]
    return {"stage": None if following == stages[-1] else following, "morph": 0}


def _again(state: LayoutState, view: CameraView) -> Changes:
    if state.cloud.rows < state.progress.rows and (state.is_moving or state.settings.paused):
        raise OptionError("let the layout settle first: only some of its rows are shown")
    if not len(rows := state.rows_inside(view)):
        raise OptionError("there are no rows in view to lay out")
    return {"selection": rows, "stage": None, "morph": 0, "paused": False}


def shortcuts(view: CameraView) -> dict[str, Callable[[LayoutState], Changes]]:
    return {
        " ": lambda state: {"paused": not state.settings.paused},
        "r": lambda state: {"seed": state.settings.seed + 1, "paused": False},
        "n": _next_method,
        "i": _next_stage,
        "x": lambda state: {"morph": 0 if state.settings.morph else 1},
        "enter": lambda state: _again(state, view),
        "backspace": lambda state: {"selection": None},
        "u": lambda state: {"layout": False, "selection": None, "pipeline": None},
    }


HELP = (
    ("Space, R", "Pause the layout; restart it from another seed"),
    ("N, I", "Next method; next intermediate result"),
    ("X", "Morph to the data's own axes, and back"),
    ("Enter, Backspace", "Lay out the rows in view again; all rows"),
    ("U", "Leave the layout"),
)
