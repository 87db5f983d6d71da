"""Keys for cells, clusters, terrain and time steps."""

from collections.abc import Callable
from typing import Any

from astralview.errors import OptionError
from astralview.scene.clustering.survey import DEFAULT_CLUSTERS
from astralview.scene.settings import LIMITS

Changes = dict[str, Any]
Shortcuts = dict[str, Callable[[Any], Changes]]


def _stepped(state: Any, step: int) -> Changes:
    if not (timeline := state.placement.timeline):
        raise OptionError("there are no time steps; choose a time column first")
    return {"step": (int(state.settings.step) + step) % len(timeline.labels), "play": False}


def _both_ways(change: Callable[[Any, float], Changes]) -> Shortcuts:
    return {key: lambda state, way=way: change(state, way) for key, way in (("+", 1), ("=", 1), ("-", -1))}  # type: ignore[misc]


def _deeper(state: Any, step: int) -> Changes:
    deepest = int(state.tree.cells["level"][state.flags > 0].max(initial=0)) + 1
    return {"depth": min(max(min(state.settings.depth or 20, deepest + (step > 0)) + step, 1), 20)}


def _varied(state: Any, factor: float) -> Changes:
    return {
        "split_variance": state.settings.split_variance * factor
        if state.settings.split_variance
        else state.typical_variance()
    }


def _more_clusters(state: Any, way: float) -> Changes:
    count = state.settings.clusters or DEFAULT_CLUSTERS
    return {"clusters": int(min(max(count + way * max(1, count // 4), 1), 4096)), "unfolded": ()}


def _exaggerated(state: Any, way: float) -> Changes:
    low, high = LIMITS["exaggeration"]
    return {"exaggeration": min(max(state.exaggeration * 2.0**way, low), high)}


TIME: Shortcuts = {
    " ": lambda state: {"play": not state.settings.play},
    ".": lambda state: _stepped(state, 1),
    ",": lambda state: _stepped(state, -1),
    "o": lambda state: {
        "layer": {"cells": "clusters", "clusters": None}.get(state.look, "cells"),
        "astral": False,
        "sampling": None,
        "unfolded": (),
    },
}
TIME_HELP = (("O", "Cells, clusters or rows"), ("Space , .", "Play or pause; previous and next time step"))
_OVERVIEW: Shortcuts = TIME | {
    "backspace": lambda state: {"unfolded": ()},
    "f": lambda state: {"flat": not state.settings.flat},
}
_OVERVIEW_HELP = (
    *TIME_HELP,
    ("Click, Backspace", "Unfold what is under the cursor; fold everything"),
    ("F", "Flat or 3D"),
)

KEYS: dict[str, tuple[Shortcuts, tuple[tuple[str, str], ...]]] = {
    "cells": (
        _OVERVIEW
        | _both_ways(lambda state, way: {"split_count": max(1, round(state.split_count * 2.0**-way))})
        | {
            "]": lambda state: _deeper(state, 1),
            "[": lambda state: _deeper(state, -1),
            "v": lambda state: _varied(state, 0.5),
            "V": lambda state: _varied(state, 2),
            "l": lambda state: {"wireframe": not state.settings.wireframe},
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
            "g": lambda state: {"globe": not state.settings.globe},
            "l": lambda state: {"opacity": 0.45 if state.settings.opacity == 1 else 1},
        },
        (("+ −", "Exaggerate heights more or less"), ("G", "Globe or plane"), ("L", "See through, or not")),
    ),
}
