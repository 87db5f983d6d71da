"""Keys that change the scene's settings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from astralview.data import columns, guess
from astralview.layers.layout import controls as layout_shortcuts
from astralview.layers.layout.state import LayoutState
from astralview.layers.overview import controls as overview_shortcuts
from astralview.layers.points.accumulator import dot_radius
from astralview.scene.cloud_state import CloudState
from astralview.scene.coloring import CategoryColoring
from astralview.scene.settings import CHOICES, LIMITS
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView

Changes = dict[str, Any]

_STEP = 2**0.5


def _next_color(state: CloudState, step: int) -> Changes:
    sample = state.cloud.sample
    choices = [guess.RGB] if (rgb := guess.rgb_columns(sample)) else []
    dull = [*(rgb or []), *state.placement.columns[:2]]

    def varies(name: str) -> bool:
        return columns.kind_of(sample, name) != "text" and len(sample[name].unique()) > 1

    choices += [
        name for name in state.column_names if name not in dull and (name not in sample.schema.names or varies(name))
    ]
    current = (state.coloring.columns or [""])[0]
    at = choices.index(current) if current in choices else -1 if not current and step > 0 else 0
    return {"color": choices[(at + step) % len(choices)], "color_scale": None, "color_range": None} if choices else {}


def _scaled(state: CloudState, factor: float) -> Changes:
    if state.look == "stars":
        name = "aperture" if state.is_astral else "exposure"
        value = getattr(state.settings, name) * factor
    else:
        name, value = "point_size", 2 * dot_radius(state) * factor
        if value < LIMITS[name][0]:
            return {name: None}
    return {name: min(max(value, LIMITS[name][0]), LIMITS[name][1])}


def _other_look(state: CloudState) -> Changes:
    return {"layer": "points" if state.look == "stars" else "stars", "astral": False, "sampling": None}


def _next_sampling(state: CloudState) -> Changes:
    choices = [
        name for name in CHOICES["sampling"] if name != "category" or isinstance(state.coloring, CategoryColoring)
    ]
    following = choices[(choices.index(state.settings.sampling) + 1) % len(choices)]
    return {"sampling": following, "astral": True, "layer": "stars"}


def _astral(state: CloudState) -> Changes:
    return {"astral": not state.is_astral, "sampling": None, "layer": None}


SHORTCUTS: dict[str, Callable[[CloudState], Changes]] = {
    "c": lambda state: _next_color(state, 1),
    "C": lambda state: _next_color(state, -1),
    "l": _other_look,
    "b": lambda state: {"layer": "pexels", "astral": False, "sampling": None},
    "u": lambda state: {"layout": True, "astral": False, "sampling": None},
    "f": lambda state: {"flat": not state.settings.flat},
    "v": _astral,
    "m": _next_sampling,
    "r": lambda state: {"sample": state.settings.sample + 1},
    "R": lambda state: {"sample": 0},
    "t": lambda state: {"shimmer": not state.settings.shimmer},
    "+": lambda state: _scaled(state, _STEP),
    "=": lambda state: _scaled(state, _STEP),
    "-": lambda state: _scaled(state, 1 / _STEP),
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


def keys_for(
    state: LayerState, view: CameraView
) -> tuple[Mapping[str, Callable[[Any], Changes]], Sequence[tuple[str, str]]]:
    """This kind of layer's shortcuts, and their lines of help."""
    if isinstance(state, LayoutState):
        shared = {key: change for key, change in SHORTCUTS.items() if key in "cClf+=-"}
        return shared | layout_shortcuts.shortcuts(view), [
            *(line for line in HELP if line[0][0] in "CLF+"),
            *layout_shortcuts.HELP,
        ]
    if isinstance(state, CloudState):
        return SHORTCUTS | overview_shortcuts.TIME, (*HELP, *overview_shortcuts.TIME_HELP)
    if state.look in overview_shortcuts.KEYS:
        keys, lines = overview_shortcuts.KEYS[state.look]
        if state.look == "terrain":
            return keys, lines
        colors = {"c": lambda state: _next_color(state.base, 1), "C": lambda state: {"color": None}}
        return keys | colors, (("C, Shift+C", "Next colour column; the default colours"), *lines)
    from astralview.layers.fields import controls as field_shortcuts

    return field_shortcuts.SHORTCUTS, field_shortcuts.HELP
