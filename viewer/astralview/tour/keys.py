"""A tour's keys, each checked by itself. docs/tours.md describes the fields."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from astralview.errors import OptionError
from astralview.scene.marks import plain
from astralview.scene.settings import Settings, declared
from astralview.support.text import suggestion
from astralview.tour.curves import SLOPES

Key = dict[str, Any]
PROGRESS = "layout_progress"
AIMS = ("target", "row", "cluster", "follow", "home")
MOVES = (*AIMS, "eye", "distance", "zoom", "yaw", "pitch", "roll", "fov", "orbit")
LONGEST = 86_400.0


class MistakeError(OptionError):
    """In the key at `place`, counted from 0, and perhaps in one of its fields."""

    def __init__(self, place: int, field: str, problem: object) -> None:
        super().__init__(f"key {place + 1}: {problem}")
        self.place, self.field = place, field


def _within(low: float, high: float) -> Callable[[Any], bool]:
    return lambda value: type(value) in (int, float) and low <= value <= high


def _is_point(value: Any) -> bool:
    return isinstance(value, list) and len(value) in (2, 3) and all(map(_within(-1e100, 1e100), value))


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**32


def _is_by_layer(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    return all(re.fullmatch("[0-9]{1,6}", at) and isinstance(each, dict) for at, each in value.items())


_FIELDS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    **dict.fromkeys(("time", "hold"), (f"from 0 to {LONGEST:,.0f} seconds", _within(0, LONGEST))),
    "seconds": (f"above 0 and at most {LONGEST:,.0f}", _within(math.ulp(1), LONGEST)),
    "ease": (f"one of {', '.join(SLOPES)}", lambda value: isinstance(value, str) and value in SLOPES),
    **dict.fromkeys(("eye", "target"), ("three numbers", _is_point)),
    "row": ("a row's number or an SQL condition", lambda value: _is_count(value) or isinstance(value, str)),
    "cluster": ("a cluster's number", _is_count),
    "follow": ("a cluster's number or an SQL condition", lambda value: _is_count(value) or isinstance(value, str)),
    "home": ("true", lambda value: value is True),
    **dict.fromkeys(("distance", "zoom"), ("a number above 0", _within(1e-30, 1e30))),
    **dict.fromkeys(("yaw", "roll", "orbit"), ("degrees", _within(-1e6, 1e6))),
    "pitch": ("from -90 to 90 degrees", _within(-90, 90)),
    "fov": ("from 1 to 170 degrees", _within(1, 170)),
    **dict.fromkeys(("title", "caption"), ("text", lambda value: isinstance(value, str))),
    "set": ("a table of settings", lambda value: isinstance(value, dict)),
    "layers": ("a table of settings for each layer's number", _is_by_layer),
}
_RIVALS = (AIMS, ("time", "seconds"), ("eye", "distance", "zoom"), ("eye", "yaw"), ("eye", "pitch"))


def changes_of(key: Key, active: int) -> dict[tuple[int, str], Any]:
    """By layer and setting. TOML has no null, so false stands for a default."""
    layers = [(active, key.get("set", {})), *((int(at), each) for at, each in key.get("layers", {}).items())]
    flags = {name for name, each in declared().items() if isinstance(each.default, bool)}
    changes = {(at, name): value for at, settings in layers for name, value in settings.items()}
    return {place: None if value is False and place[1] not in flags else value for place, value in changes.items()}


def checked_key(fields: Any, place: int) -> Key:
    try:
        key = plain(fields if isinstance(fields, Mapping) else None).items()
    except (ValueError, AttributeError):
        raise MistakeError(place, "", "a key is a table of numbers, text and lists") from None
    key = {name: value for name, value in key if value is not None}
    for name, value in key.items():
        if name not in _FIELDS:
            advice = "put it in set = { … }" if name in declared() else suggestion(name, _FIELDS)
            raise MistakeError(place, name, f"no field {name!r}; {advice}")
        if not _FIELDS[name][1](value):
            raise MistakeError(place, name, f"{name} must be {_FIELDS[name][0]}, not {value!r}")
    for rivals in _RIVALS:
        if len(given := [name for name in rivals if name in key]) > 1:
            raise MistakeError(place, given[1], f"give {given[0]} or {given[1]}, not both")
    for (_, name), value in changes_of(key, -1).items():
        try:
            if name != PROGRESS:
                Settings().changed({name: value})
            elif not _within(0, 1)(value):
                raise OptionError(f"{PROGRESS} must be from 0 to 1, not {value!r}")
        except OptionError as error:
            raise MistakeError(place, name, error) from None
    return dict(key)
