"""Keys that change the settings of a field."""

from collections.abc import Callable
from typing import Any

from astralview import advisor
from astralview.errors import OptionError
from astralview.render.field.glyphs import least_pixels
from astralview.scene.field import choice
from astralview.scene.field.layer import FieldLayer
from astralview.scene.field.mapping import FEATURES
from astralview.scene.settings import LIMITS

Changes = dict[str, Any]


def _next_advice(layer: FieldLayer, step: int) -> Changes:
    settings = layer.mapping.settings
    ranked = advisor.suggest(choice.spec_of(layer.grid, settings)).mappings
    current = {name: feature for feature in FEATURES if (name := getattr(settings, feature))}
    at = next((at for at, each in enumerate(ranked) if each.mapping == current), -1 if step > 0 else 0)
    return choice.settings_for(ranked[(at + step) % len(ranked)], layer.grid, settings)


def _stepped(layer: FieldLayer, step: int) -> Changes:
    return {"step": (round(layer.settings.step) + step) % layer.grid.steps, "play": False}


def _next_level(layer: FieldLayer, step: int) -> Changes:
    if not len(levels := layer.grid.levels):
        raise OptionError("this grid has no levels")
    return {"level": float(levels[(layer.grid.level_at + step) % len(levels)])}


def _resized(layer: FieldLayer, factor: float) -> Changes:
    low, high = LIMITS["cell_size"]
    return {"cell_size": min(max(least_pixels(layer) * factor, low), high)}


SHORTCUTS: dict[str, Callable[[FieldLayer], Changes]] = {
    "c": lambda layer: _next_advice(layer, 1),
    "C": lambda layer: _next_advice(layer, -1),
    "l": lambda layer: {"layer": "pexels" if layer.look == "strokes" else "strokes"},
    "b": lambda layer: {"layer": "points"},
    "f": lambda layer: {"flat": not layer.settings.flat},
    "g": lambda layer: {"globe": not layer.settings.globe},
    "k": lambda layer: {"colorblind": not layer.settings.colorblind},
    " ": lambda layer: {"play": not layer.settings.play},
    ".": lambda layer: _stepped(layer, 1),
    ",": lambda layer: _stepped(layer, -1),
    "]": lambda layer: _next_level(layer, 1),
    "[": lambda layer: _next_level(layer, -1),
    "+": lambda layer: _resized(layer, 2**0.5),
    "=": lambda layer: _resized(layer, 2**0.5),
    "-": lambda layer: _resized(layer, 0.5**0.5),
}
HELP = (
    ("C, Shift+C", "The advisor's next or previous mapping"),
    ("L", "Pexels or strokes"),
    ("B", "Show the rows as points"),
    ("G, F", "Globe or plane; flat or 3D"),
    ("K", "Colours safe for colour blindness"),
    ("Space", "Play or pause"),
    (", and .", "Previous or next time step"),
    ("[ and ]", "Previous or next level"),
    ("+ −", "Merge cells sooner or later"),
)
