"""A setting part of the way from one value to another."""

import re
from typing import Any

from astralview.scene.settings import Blend

_BOUND = re.compile(
    r"""'[^']*'|"[^"]*"|<>|((?:[<>]=?|\bbetween\b|\band\b)\s*)(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?![\w.])""", re.I
)
"""Quoted text, which is skipped, or a comparison and its number."""


def _without_bounds(sql: str) -> str:
    return _BOUND.sub(lambda found: found[1] or found[0], sql)


def _condition(start: str, stop: str, share: float) -> str:
    """Conditions that differ only in their bounds."""
    if _without_bounds(start) != _without_bounds(stop):
        raise ValueError
    ends = (found[2] for found in _BOUND.finditer(stop) if found[2])

    def moved(found: re.Match[str]) -> str:
        if not found[2] or (end := next(ends)) == found[2]:
            return found[0]
        first, last = float(found[2]), float(end)
        digits = next((at for at in range(16) if abs(last - first) * 10**at >= 500), 16)
        return f"{found[1]}{first + (last - first) * share:.{digits}f}"

    return _BOUND.sub(moved, start)


def blended(blend: Blend, start: Any, stop: Any, share: float, is_whole: bool = False) -> Any:
    """Raises ValueError if there is nothing in between."""
    kinds = {type(start), type(stop)}
    if start == stop:
        return start
    if blend in (Blend.CROSS_FADE, Blend.UNRECORDED):
        raise ValueError
    if kinds <= {int, float}:
        value = start * (stop / start) ** share if blend is Blend.RATIO else start + (stop - start) * share
        value = min(max(value, min(start, stop)), max(start, stop))
        return round(value) if is_whole else value
    if kinds == {str} and blend is Blend.SQL:
        return _condition(start, stop, share)
    if kinds <= {tuple, list}:
        return [blended(blend, *pair, share) for pair in zip(start, stop, strict=True)]
    if kinds == {dict} and start.keys() == stop.keys():  # a clause, or a value for each column
        return {name: blended(Blend.SQL if name == "sql" else blend, start[name], stop[name], share) for name in start}
    raise ValueError
