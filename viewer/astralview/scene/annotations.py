"""Checks on the settings that hold places, in data coordinates: measurements, notes, viewpoints and the slab."""

import json
import math
from collections.abc import Mapping
from typing import Any

from astralview.scene.marks import plain

_MOST = 500


def require(is_valid: object) -> None:
    if not is_valid:
        raise ValueError


def _is_point(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 3
        and all(isinstance(each, int | float) and math.isfinite(each) for each in value)
    )


def _structure(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) else plain(value)
    except RecursionError as error:
        raise ValueError from error


def _is_measure(value: Any) -> bool:
    match value:
        case {"kind": "path" | "area", "points": list(points), **rest}:
            has_level = rest.keys() <= {"level"} and _is_point([rest.get("level", 0)] * 3)
            return has_level and 0 < len(points) <= _MOST and all(map(_is_point, points))
    return False


def checked_measures(value: Any) -> tuple[dict[str, Any], ...]:
    listed = _structure(value)
    require(isinstance(listed, list) and len(listed) <= _MOST and all(map(_is_measure, listed)))
    return tuple(listed)


def checked_notes(value: Any) -> tuple[dict[str, Any], ...]:
    listed = _structure(value)
    require(isinstance(listed, list) and len(listed) <= _MOST)
    for note in listed:
        require(
            isinstance(note, dict)
            and note.keys() == {"at", "text"}
            and _is_point(note["at"])
            and isinstance(note["text"], str)
        )
    return tuple(listed)


def checked_viewpoints(value: Any) -> Mapping[str, Any]:
    named = _structure(value)
    require(isinstance(named, dict) and len(named) <= _MOST)
    for each in named.values():
        require(isinstance(each, dict) and each.keys() == {"eye", "target"} and all(map(_is_point, each.values())))
    return dict(named)


def checked_slab(value: Any) -> tuple[str, float, float]:
    parts = value.split(",") if isinstance(value, str) else value
    require(isinstance(parts, list | tuple) and len(parts) == 3 and parts[0] in ("x", "y", "z"))
    require(all(isinstance(each, str | int | float) for each in parts))
    middle, thickness = float(parts[1]), float(parts[2])
    require(math.isfinite(middle) and 0 < thickness < math.inf)
    return parts[0], middle, thickness
