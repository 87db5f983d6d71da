"""Every choice about how a table is drawn. None means "work it out from the data"."""

import contextlib
import dataclasses
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from astralview.errors import OptionError
from astralview.scene import marks
from astralview.support.text import suggestion

FIELD_LAYERS = ("pexels", "strokes")
FIELD_SETTINGS = ("luminance", "height", "density", "regularity", "orientation", "cells", "importance")
"""Giving one of these, and no layer, asks for pexels."""
OVERVIEWS = ("cells", "clusters")
SHARED = ("globe", "exaggeration")
"""All the layers of a scene have the same."""
PASSIVE = ("opacity", "highlight", "ruler", "transect", "labels", "charts", "graph")
"""They do not change what a layer draws, so a stage never sees them."""
PATHS = ("pipeline", "drape")

_METHODS = ("kmeans", "sample", "springs", "full", "chalmers", "pca", "som", "random")
CHOICES = {
    "layer": ("points", "stars", *FIELD_LAYERS, *OVERVIEWS, "terrain"),
    "axes": ("auto", "equal", "fit"),
    "color_scale": ("auto", "linear", "log", "quantile", "category"),
    "colormap": ("viridis", "ember", "coolwarm", "gray"),
    "sampling": ("uniform", "density", "category"),
    "scale": ("standard", "none"),
    "method": ("auto", *_METHODS),
    "morph_to": ("axes", "auto", *_METHODS),
}
LIMITS = {
    "exposure": (1e-3, 1e3),
    "point_size": (1.0, 126.0),
    "aperture": (10.0, 1e7),
    "cell_size": (1.0, 500.0),
    "step": (0.0, 1e9),
    "level": (-1e300, 1e300),
    "morph": (0.0, 1.0),
    "pace": (0.1, 1e6),
    "opacity": (0.0, 1.0),
    "exaggeration": (1e-3, 1e4),
    "split_variance": (0.0, 1e300),
}
_COUNTS = {
    "sample": (0, math.inf),
    "cells": (1, 8000),
    "dimensions": (2, 3),
    "seed": (0, 2**31 - 1),
    "split_count": (1, math.inf),
    "depth": (1, 20),
    "clusters": (1, 4096),
}
_TABLES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "derive": ("SQL expressions", lambda sql: isinstance(sql, str) and bool(sql)),
    "discretise": ("whole numbers from 2 to 12", lambda steps: isinstance(steps, int) and 2 <= steps <= 12),
    "importance": ("numbers from 0 to 1", lambda weight: isinstance(weight, int | float) and 0 <= weight <= 1),
    "tasks": ("lists of tasks", lambda tasks: isinstance(tasks, list | tuple)),
}


@dataclass(frozen=True)
class Settings:
    """docs/settings.md describes each field."""

    x: str | None = None
    y: str | None = None
    z: str | None = None
    axes: str = "auto"
    log: tuple[str, ...] | None = None
    flat: bool = False
    layer: str | None = None
    color: str | None = None
    color_scale: str = "auto"
    color_range: tuple[float, float] | None = None
    colormap: str | None = None
    opacity: float = 1.0
    point_size: float | None = None
    brightness: str | None = None
    exposure: float = 1.0
    where: str | None = None
    derive: Mapping[str, str] = field(default_factory=dict)
    astral: bool = False
    aperture: float = 5000.0
    sampling: str = "uniform"
    sample: int = 0
    shimmer: bool = False
    luminance: str | None = None
    height: str | None = None
    density: str | None = None
    regularity: str | None = None
    orientation: str | None = None
    discretise: Mapping[str, int] = field(default_factory=dict)
    importance: Mapping[str, float] = field(default_factory=dict)
    tasks: Mapping[str, list[str]] = field(default_factory=dict)
    colorblind: bool = False
    globe: bool = False
    cells: int | None = None
    cell_size: float | None = None
    level: float | None = None
    time: str | None = None
    step: float = 0.0
    play: bool = False
    layout: bool = False
    columns: tuple[str, ...] | None = None
    scale: str = "standard"
    dimensions: int = 3
    method: str = "auto"
    seed: int = 0
    thresholds: tuple[int, ...] | None = None
    pipeline: str | Mapping[str, Any] | None = None
    stage: str | None = None
    selection: str | None = None
    morph: float = 0.0
    morph_to: str = "axes"
    paused: bool = False
    pace: float | None = None
    split_count: int | None = None
    split_variance: float | None = None
    variance_of: str | None = None
    depth: int | None = None
    wireframe: bool = False
    clusters: int | None = None
    unfolded: tuple[str, ...] = ()
    exaggeration: float | None = None
    drape: str | None = None
    highlight: tuple[marks.Clause, ...] = ()
    hide: tuple[marks.Clause, ...] = ()
    clip: tuple[float, ...] | None = None
    ruler: tuple[float, ...] | None = None
    transect: tuple[float, ...] | None = None
    labels: str | None = None
    charts: tuple[dict[str, Any], ...] = ()
    graph: Mapping[str, Any] | None = None

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """These settings with `changes`, each checked."""
        defaults = vars(Settings())
        checked = {}
        for name, value in changes.items():
            if name not in defaults:
                raise OptionError(f"no setting {name!r}; {suggestion(name, defaults)}")
            checked[name] = defaults[name] if value is None else _checked(name, value, defaults[name])
        return dataclasses.replace(self, **checked)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value < 1e308 and not value <= -1e308


def _checked(name: str, value: Any, default: Any) -> Any:
    if name in CHOICES:
        if not isinstance(value, str) or value not in CHOICES[name]:
            raise OptionError(f"no {name} {value!r}; {suggestion(str(value), CHOICES[name])}")
        return value
    if name in LIMITS:
        low, high = LIMITS[name]
        if _is_number(value) and low <= value <= high:
            return float(value)
        wanted = f"a number from {low:g} to {high:g}"
    elif name == "color_range":
        is_pair = isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))
        if is_pair and 0 < value[1] - value[0] < math.inf:
            return float(value[0]), float(value[1])
        wanted = "two numbers, the lesser first"
    elif name in ("columns", "thresholds"):
        item, wanted = (str, "a list of column names") if name == "columns" else (int, "four whole numbers")
        is_list = isinstance(value, list | tuple) and value and all(isinstance(each, item) for each in value)
        if is_list and (item is str or len(value) == 4):
            return tuple(value)
    elif name == "log":
        if isinstance(value, str | list | tuple) and all(each in ("x", "y", "z", ",") for each in value):
            return tuple(axis for axis in "xyz" if axis in value) or None
        wanted = "some of x, y and z"
    elif name in ("highlight", "hide", "charts"):
        with contextlib.suppress(ValueError):
            return marks.charts_of(value) if name == "charts" else marks.clauses_of(value)
        wanted = "a list of up to 12 charts" if name == "charts" else "an SQL condition or a list of clauses"
    elif name in ("clip", "ruler", "transect"):
        if isinstance(value, list | tuple) and len(value) == 6 and all(map(_is_number, value)):
            return tuple(map(float, value))
        wanted = "six numbers: x, y and z at one end, and at the other"
    elif name in ("graph", "pipeline") and isinstance(value, Mapping):
        with contextlib.suppress(ValueError):
            return marks.plain(value)
        wanted = "a pipeline"
    elif name == "graph":
        wanted = "a pipeline"
    elif name == "unfolded":
        if isinstance(value, list | tuple) and all(re.fullmatch(r"[0-9.]{1,40}", str(each)) for each in value):
            return tuple(map(str, value))
        wanted = "a list of cells or clusters, such as 3 or 3.1"
    elif name == "selection" and not isinstance(value, str):
        from astralview.support.rowsets import packed

        with contextlib.suppress(ValueError):
            return packed(value)
        wanted = "some row numbers"
    elif name in PATHS and isinstance(value, str | os.PathLike) and "\0" not in str(value):
        return str(Path(value).expanduser().absolute())
    elif name in _TABLES:
        entries, is_valid = _TABLES[name]
        if isinstance(value, Mapping) and all(key and isinstance(key, str) and is_valid(value[key]) for key in value):
            return dict(value)
        wanted = f"a mapping of column names to {entries}"
    elif name in _COUNTS:
        low, high = _COUNTS[name]
        if isinstance(value, Integral) and low <= int(value) <= high:
            return int(value)
        wanted = f"a whole number, {low} or more" if high == math.inf else f"a whole number from {low} to {high}"
    else:
        kind, wanted = (bool, "true or false") if isinstance(default, bool) else (str, "text")
        if isinstance(value, kind):
            return value
    raise OptionError(f"{name} must be {wanted}, not {value!r}")
