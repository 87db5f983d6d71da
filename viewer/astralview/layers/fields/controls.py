"""Keys that change the settings of a field."""

from collections.abc import Callable
from typing import Any

from astralview import advisor
from astralview.errors import OptionError
from astralview.layers.fields import advice as choice
from astralview.layers.fields.glyphs import least_pixels
from astralview.layers.fields.mapping import FEATURES
from astralview.layers.fields.state import FieldState
from astralview.scene.settings import LIMITS

Changes = dict[str, Any]


def _next_advice(state: FieldState, step: int) -> Changes:
    settings = state.mapping.settings
    ranked = advisor.suggest(choice.spec_of(state.grid, settings)).mappings
    current = {name: feature for feature in FEATURES if (name := getattr(settings, feature))}
    at = next((at for at, each in enumerate(ranked) if each.mapping == current), -1 if step > 0 else 0)
    return choice.settings_for(ranked[(at + step) % len(ranked)], state.grid, settings)


def _stepped(state: FieldState, step: int) -> Changes:
    return {"step": (round(state.settings.step) + step) % state.grid.steps, "play": False}


def _next_level(state: FieldState, step: int) -> Changes:
    if not len(levels := state.grid.levels):
        raise OptionError("this grid has no levels")
    return {"level": float(levels[(state.grid.level_at + step) % len(levels)])}


def _resized(state: FieldState, factor: float) -> Changes:
    low, high = LIMITS["cell_size"]
    return {"cell_size": min(max(least_pixels(state) * factor, low), high)}


SHORTCUTS: dict[str, Callable[[FieldState], Changes]] = {
    "c": lambda state: _next_advice(state, 1),
    "C": lambda state: _next_advice(state, -1),
    "l": lambda state: {"layer": "pexels" if state.look == "strokes" else "strokes"},
    "b": lambda state: {"layer": "points"},
    "f": lambda state: {"flat": not state.settings.flat},
    "g": lambda state: {"globe": not state.settings.globe},
    "k": lambda state: {"colorblind": not state.settings.colorblind},
    " ": lambda state: {"play": not state.settings.play},
    ".": lambda state: _stepped(state, 1),
    ",": lambda state: _stepped(state, -1),
    "]": lambda state: _next_level(state, 1),
    "[": lambda state: _next_level(state, -1),
    "+": lambda state: _resized(state, 2**0.5),
    "=": lambda state: _resized(state, 2**0.5),
    "-": lambda state: _resized(state, 0.5**0.5),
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
