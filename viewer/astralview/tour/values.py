"""A setting part of the way from one value to another."""

import re
from typing import Any

from astralview.tour.keys import PROGRESS

_RATIOS = ("aperture", "exposure", "exaggeration", "cell_size", "split_count")
_NAMES = ("sample", "seed", "dimensions", "thresholds", "cells", "clusters", "discretise", "charts", "graph")
"""Numbers that name a thing, or whose every value is slow to make."""
_SQL = ("where", "sql")
_BOUND = re.compile(
    r"""'[^']*'|"[^"]*"|<>|((?:[<>]=?|\bbetween\b|\band\b)\s*)(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?![\w.])""", re.I
)


def _condition(start: str, stop: str, share: float) -> str:
    """Conditions that differ only in their bounds."""

    def frame(sql: str) -> str:
        return _BOUND.sub(lambda found: found[1] or found[0], sql)

    if frame(start) != frame(stop):
        raise ValueError
    ends = (found[2] for found in _BOUND.finditer(stop) if found[2])

    def moved(found: re.Match[str]) -> str:
        if not found[2] or (end := next(ends)) == found[2]:
            return found[0]
        first, last = float(found[2]), float(end)
        digits = next((at for at in range(16) if abs(last - first) * 10**at >= 500), 16)
        return f"{found[1]}{first + (last - first) * share:.{digits}f}"

    return _BOUND.sub(moved, start)


def blended(name: str, start: Any, stop: Any, share: float) -> Any:
    """Raises ValueError if there is nothing in between."""
    kinds = {type(start), type(stop)}
    if start == stop:
        return start
    if name in _NAMES:
        raise ValueError
    if kinds <= {int, float}:
        value = start * (stop / start) ** share if name in _RATIOS else start + (stop - start) * share
        value = min(max(value, min(start, stop)), max(start, stop))
        return round(value) if kinds == {int} and name not in ("low", "high", PROGRESS) else value
    if kinds == {str} and name in _SQL:
        return _condition(start, stop, share)
    if kinds <= {tuple, list}:
        return [blended(name, *pair, share) for pair in zip(start, stop, strict=True)]
    if kinds == {dict} and start.keys() == stop.keys():
        return {inner: blended(inner, start[inner], stop[inner], share) for inner in start}
    raise ValueError
