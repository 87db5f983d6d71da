"""Keys that change the scene's settings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from astralview.data import columns, guess
from astralview.render.points import dot_radius
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.coloring import CategoryColoring
from astralview.scene.layer import Layer
from astralview.scene.layouts.layer import LayoutLayer
from astralview.scene.settings import CHOICES, LIMITS
from astralview.scene.view import View
from astralview.ui import layout_shortcuts, overview_shortcuts

Changes = dict[str, Any]

_STEP = 2**0.5


def _next_color(layer: CloudLayer, step: int) -> Changes:
    sample = layer.cloud.sample
    choices = [guess.RGB] if (rgb := guess.rgb_columns(sample)) else []
    dull = [*(rgb or []), *layer.placement.columns[:2]]

    def varies(name: str) -> bool:
        return columns.kind_of(sample, name) != "text" and len(sample[name].unique()) > 1

    choices += [
        name for name in layer.column_names if name not in dull and (name not in sample.schema.names or varies(name))
    ]
    current = (layer.coloring.columns or [""])[0]
    at = choices.index(current) if current in choices else -1 if not current and step > 0 else 0
    return {"color": choices[(at + step) % len(choices)], "color_scale": None, "color_range": None} if choices else {}


def _scaled(layer: CloudLayer, factor: float) -> Changes:
    if layer.look == "stars":
        name = "aperture" if layer.is_astral else "exposure"
        value = getattr(layer.settings, name) * factor
    else:
        name, value = "point_size", 2 * dot_radius(layer) * factor
        if value < LIMITS[name][0]:
            return {name: None}
    return {name: min(max(value, LIMITS[name][0]), LIMITS[name][1])}


def _other_look(layer: CloudLayer) -> Changes:
    return {"layer": "points" if layer.look == "stars" else "stars", "astral": False, "sampling": None}


def _next_sampling(layer: CloudLayer) -> Changes:
    choices = [
        name for name in CHOICES["sampling"] if name != "category" or isinstance(layer.coloring, CategoryColoring)
    ]
    following = choices[(choices.index(layer.settings.sampling) + 1) % len(choices)]
    return {"sampling": following, "astral": True, "layer": "stars"}


def _astral(layer: CloudLayer) -> Changes:
    return {"astral": not layer.is_astral, "sampling": None, "layer": None}


SHORTCUTS: dict[str, Callable[[CloudLayer], Changes]] = {
    "c": lambda layer: _next_color(layer, 1),
    "C": lambda layer: _next_color(layer, -1),
    "l": _other_look,
    "b": lambda layer: {"layer": "pexels", "astral": False, "sampling": None},
    "u": lambda layer: {"layout": True, "astral": False, "sampling": None},
    "f": lambda layer: {"flat": not layer.settings.flat},
    "v": _astral,
    "m": _next_sampling,
    "r": lambda layer: {"sample": layer.settings.sample + 1},
    "R": lambda layer: {"sample": 0},
    "t": lambda layer: {"shimmer": not layer.settings.shimmer},
    "+": lambda layer: _scaled(layer, _STEP),
    "=": lambda layer: _scaled(layer, _STEP),
    "-": lambda layer: _scaled(layer, 1 / _STEP),
}
HELP = (
    ("C, Shift+C", "Next or previous colour column"),
    ("L", "Points or stars"),
    ("B", "Bin the rows into pexels"),
    ("U", "Lay the rows out by similarity"),
    ("F", "Flat or 3D"),
    ("V", "Astral Visualiser"),
    ("R, Shift+R", "Reality check: another sample; the first"),
    ("M", "Fair, evenly spaced or per-category sample"),
    ("T", "Make new stars shimmer"),
    ("+ −", "Point size, exposure or aperture"),
)


def keys_for(layer: Layer, view: View) -> tuple[Mapping[str, Callable[[Any], Changes]], Sequence[tuple[str, str]]]:
    """This kind of layer's shortcuts, and their lines of help."""
    if isinstance(layer, LayoutLayer):
        shared = {key: change for key, change in SHORTCUTS.items() if key in "cClf+=-"}
        return shared | layout_shortcuts.shortcuts(view), [
            *(line for line in HELP if line[0][0] in "CLF+"),
            *layout_shortcuts.HELP,
        ]
    if isinstance(layer, CloudLayer):
        return SHORTCUTS | overview_shortcuts.TIME, (*HELP, *overview_shortcuts.TIME_HELP)
    if layer.look in overview_shortcuts.KEYS:
        keys, lines = overview_shortcuts.KEYS[layer.look]
        if layer.look == "terrain":
            return keys, lines
        colors = {"c": lambda layer: _next_color(layer.base, 1), "C": lambda layer: {"color": None}}
        return keys | colors, (("C, Shift+C", "Next colour column; the default colours"), *lines)
    from astralview.ui import field_shortcuts

    return field_shortcuts.SHORTCUTS, field_shortcuts.HELP
