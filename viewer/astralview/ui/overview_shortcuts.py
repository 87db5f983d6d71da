"""Keys for cells, clusters, terrain and time steps."""

from collections.abc import Callable
from typing import Any

from astralview.errors import OptionError
from astralview.scene.overviews.survey import DEFAULT_CLUSTERS
from astralview.scene.settings import LIMITS

Changes = dict[str, Any]
Shortcuts = dict[str, Callable[[Any], Changes]]


def _stepped(layer: Any, step: int) -> Changes:
    if not (timeline := layer.placement.timeline):
        raise OptionError("there are no time steps; choose a time column first")
    return {"step": (int(layer.settings.step) + step) % len(timeline.labels), "play": False}


def _both_ways(change: Callable[[Any, float], Changes]) -> Shortcuts:
    return {key: lambda layer, way=way: change(layer, way) for key, way in (("+", 1), ("=", 1), ("-", -1))}  # type: ignore[misc]


def _deeper(layer: Any, step: int) -> Changes:
    deepest = int(layer.tree.cells["level"][layer.flags > 0].max(initial=0)) + 1
    return {"depth": min(max(min(layer.settings.depth or 20, deepest + (step > 0)) + step, 1), 20)}


def _varied(layer: Any, factor: float) -> Changes:
    return {
        "split_variance": layer.settings.split_variance * factor
        if layer.settings.split_variance
        else layer.typical_variance()
    }


def _more_clusters(layer: Any, way: float) -> Changes:
    count = layer.settings.clusters or DEFAULT_CLUSTERS
    return {"clusters": int(min(max(count + way * max(1, count // 4), 1), 4096)), "unfolded": ()}


def _exaggerated(layer: Any, way: float) -> Changes:
    low, high = LIMITS["exaggeration"]
    return {"exaggeration": min(max(layer.exaggeration * 2.0**way, low), high)}


TIME: Shortcuts = {
    " ": lambda layer: {"play": not layer.settings.play},
    ".": lambda layer: _stepped(layer, 1),
    ",": lambda layer: _stepped(layer, -1),
    "o": lambda layer: {
        "layer": {"cells": "clusters", "clusters": None}.get(layer.look, "cells"),
        "astral": False,
        "sampling": None,
        "unfolded": (),
    },
}
TIME_HELP = (("O", "Cells, clusters or rows"), ("Space , .", "Play or pause; previous and next time step"))
_OVERVIEW: Shortcuts = TIME | {
    "backspace": lambda layer: {"unfolded": ()},
    "f": lambda layer: {"flat": not layer.settings.flat},
}
_OVERVIEW_HELP = (
    *TIME_HELP,
    ("Click, Backspace", "Unfold what is under the cursor; fold everything"),
    ("F", "Flat or 3D"),
)

KEYS: dict[str, tuple[Shortcuts, tuple[tuple[str, str], ...]]] = {
    "cells": (
        _OVERVIEW
        | _both_ways(lambda layer, way: {"split_count": max(1, round(layer.split_count * 2.0**-way))})
        | {
            "]": lambda layer: _deeper(layer, 1),
            "[": lambda layer: _deeper(layer, -1),
            "v": lambda layer: _varied(layer, 0.5),
            "V": lambda layer: _varied(layer, 2),
            "l": lambda layer: {"wireframe": not layer.settings.wireframe},
        },
        (
            *_OVERVIEW_HELP,
            ("+ −, [ ]", "Split at fewer or more rows; less or more depth"),
            ("V, Shift+V", "Split at less or more variance"),
            ("L", "Glass or wireframe"),
        ),
    ),
    "clusters": (_OVERVIEW | _both_ways(_more_clusters), (*_OVERVIEW_HELP, ("+ −", "More or fewer clusters"))),
    "terrain": (
        _both_ways(_exaggerated)
        | {
            "g": lambda layer: {"globe": not layer.settings.globe},
            "l": lambda layer: {"opacity": 0.45 if layer.settings.opacity == 1 else 1},
        },
        (("+ −", "Exaggerate heights more or less"), ("G", "Globe or plane"), ("L", "See through, or not")),
    ),
}
