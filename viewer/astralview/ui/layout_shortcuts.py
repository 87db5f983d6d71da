"""Keys that steer a layout."""

from collections.abc import Callable
from typing import Any

from astralview.errors import OptionError
from astralview.scene.layouts.layer import LayoutLayer
from astralview.scene.view import View

Changes = dict[str, Any]

_METHODS = ("auto", "pca", "som", "chalmers", "random")


def _next_method(layer: LayoutLayer) -> Changes:
    at = _METHODS.index(layer.settings.method) if layer.settings.method in _METHODS else -1
    return {"method": _METHODS[(at + 1) % len(_METHODS)], "stage": None, "morph": 0, "paused": False}


def _next_stage(layer: LayoutLayer) -> Changes:
    stages = layer.progress.stages
    following = stages[(stages.index(layer.settings.stage or stages[-1]) + 1) % len(stages)]
    return {"stage": None if following == stages[-1] else following, "morph": 0}


def _again(layer: LayoutLayer, view: View) -> Changes:
    if layer.cloud.rows < layer.progress.rows and (layer.is_moving or layer.settings.paused):
        raise OptionError("let the layout settle first: only some of its rows are shown")
    if not len(rows := layer.rows_inside(view)):
        raise OptionError("there are no rows in view to lay out")
    return {"selection": rows, "stage": None, "morph": 0, "paused": False}


def shortcuts(view: View) -> dict[str, Callable[[LayoutLayer], Changes]]:
    return {
        " ": lambda layer: {"paused": not layer.settings.paused},
        "r": lambda layer: {"seed": layer.settings.seed + 1, "paused": False},
        "n": _next_method,
        "i": _next_stage,
        "x": lambda layer: {"morph": 0 if layer.settings.morph else 1},
        "enter": lambda layer: _again(layer, view),
        "backspace": lambda layer: {"selection": None},
        "u": lambda layer: {"layout": False, "selection": None, "pipeline": None},
    }


HELP = (
    ("Space, R", "Pause the layout; restart it from another seed"),
    ("N, I", "Next method; next intermediate result"),
    ("X", "Morph to the data's own axes, and back"),
    ("Enter, Backspace", "Lay out the rows in view again; all rows"),
    ("U", "Leave the layout"),
)
