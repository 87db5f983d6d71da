"""Asking the advisor how to show a grid."""

import functools
import math
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from astralview import advisor
from astralview.advisor.spec import FEATURES
from astralview.data.columns import find_column
from astralview.errors import DataError
from astralview.index.grid.grid import Grid
from astralview.index.grid.variables import vector_pair
from astralview.layers.fields.settings import FieldSettings
from astralview.support.types import Array

_MOST_CONSIDERED, _TOO_SAME = 16, 0.95
_profiles: weakref.WeakKeyDictionary[Grid, dict[str, advisor.Attribute]] = weakref.WeakKeyDictionary()


def orientation_columns(grid: Grid, settings: FieldSettings) -> list[str]:
    """An angle, or the two parts of a vector. Unless any feature has been chosen, a flow is found by its names."""
    asked = settings.orientation
    if asked:
        names = [asked] if asked in grid.variables else asked.split(",", 1)
        return [find_column(grid.variables, name, grid.name) for name in names]
    if any(getattr(settings, feature) for feature in FEATURES):
        return []
    numeric = (name for name in grid.candidates if grid.variables[name].labels is None)
    return list(vector_pair(numeric) or [])


def _sameness(sample: Array) -> float:
    """The share of the commonest value; infinite if there is none."""
    return float(np.unique(sample, return_counts=True)[1].max() / len(sample)) if len(sample) else math.inf


def spec_of(grid: Grid, settings: FieldSettings, wanted: Sequence[str] = ()) -> advisor.Spec:
    """The grid's variables, measured, with what the settings say of them. `wanted` ones come first."""
    named = functools.partial(find_column, grid.variables, where=grid.name)
    turning = orientation_columns(grid, settings)
    asked = [named(name) for name in (*wanted, *settings.importance, *settings.tasks, *settings.discretise)]
    offered = [name for name in grid.candidates if name not in turning][:_MOST_CONSIDERED] or turning
    measured = _profiles.setdefault(grid, {})
    for name in (names := list(dict.fromkeys(asked + offered))):
        if name not in measured:
            variable = grid.variables[name]
            measured[name] = advisor.profile(grid.patches(variable), is_category=variable.labels is not None)
    # A variable that hardly varies would score well on any feature, and show nothing.
    sameness = {name: _sameness(grid.sample(grid.variables[name])) for name in names if name not in asked}
    varied = [name for name in names if sameness.get(name, 0) < _TOO_SAME]
    names = varied or [name for name in names if sameness[name] <= 1]
    if not names:
        where = f" where {settings.where}" if settings.where else ""
        raise DataError(f"{grid.name}: no cell has a value to show{where}")
    spec = advisor.Spec({name: measured[name] for name in names})
    for name, importance in settings.importance.items():
        spec = spec.changed(named(name), importance=importance)
    for name, tasks in settings.tasks.items():
        spec = spec.changed(named(name), tasks=tasks)
    for name, values in settings.discretise.items():
        spec = spec.changed(named(name), domain="discrete", values=min(values, measured[named(name)].values or values))
    return spec


def settings_for(suggestion: advisor.Suggestion, grid: Grid, settings: FieldSettings) -> dict[str, Any]:
    """The changes to `settings` that show `suggestion`."""
    return {
        **dict.fromkeys(FEATURES),
        **{feature: name for name, feature in suggestion.mapping.items()},
        "orientation": ",".join(orientation_columns(grid, settings)) or None,
        "discretise": {**settings.discretise, **suggestion.discretise},
    }


class FieldAdvice:
    """`in_effect` are the settings with the advisor's own choice filled in."""

    def __init__(self, grid: Grid, settings: FieldSettings, in_effect: FieldSettings) -> None:
        self._grid, self._settings, self._in_effect = grid, settings, in_effect
        self.subject: object = grid, settings.importance, settings.tasks

    def _given(self, keeps_steps: bool) -> FieldSettings:
        return self._settings if keeps_steps else self._settings.replaced(discretise={})

    def spec(self, wanted: Sequence[str] = (), keeps_steps: bool = True) -> advisor.Spec:
        return spec_of(self._grid, self._given(keeps_steps), wanted)

    def changes_for(self, suggestion: advisor.Suggestion, keeps_steps: bool = True) -> dict[str, Any]:
        return settings_for(suggestion, self._grid, self._given(keeps_steps))

    def shows(self, suggestion: advisor.Suggestion) -> bool:
        return all(self._in_effect[feature] == name for name, feature in suggestion.mapping.items())
