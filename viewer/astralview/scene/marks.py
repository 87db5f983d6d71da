"""Checks on the settings that hold structure: clauses that choose rows, and charts. docs/workstation.md lists them."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

Clause = dict[str, Any]
CHARTS = ("histogram", "scatter", "stack", "pie", "lines", "table", "range", "list", "section")
_MOST_CHARTS, _MOST_NESTING = 12, 3


def _are(values: Any, kind: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _are_numbers(values: Any, width: int) -> bool:
    return _are(values, list) and all(
        _are(row, int | float) and len(row) == width and all(map(math.isfinite, row)) for row in values
    )


def _is_clause(clause: Any, depth: int = 0) -> bool:
    match clause:
        case {"sql": str()} | {"rows": str()}:
            return len(clause) == 1
        case {"column": str(), "low": int() | float() | None, "high": int() | float() | None}:
            return len(clause) == 3
        case {"sum": dict(weights), "low": int() | float(), "high": int() | float()}:
            return len(clause) == 3 and _are_numbers([list(weights.values())], len(weights))
        case {"column": str(), "among": labels}:
            return len(clause) == 2 and _are(labels, str | None)
        case {"outline": outline, "matrix": matrix, "placement": dict()}:
            return _are_numbers(outline, 2) and len(outline) > 2 and _are_numbers(matrix, 4) and len(matrix) == 3
        case {"any": list(parts)} | {"all": list(parts)}:
            return len(clause) == 1 and depth < _MOST_NESTING and all(_is_clause(part, depth + 1) for part in parts)
    return False


_CHART_FIELDS: dict[str, Callable[[Any], bool]] = {
    "kind": CHARTS.__contains__,
    **dict.fromkeys(("x", "y", "by", "sub", "baseline"), lambda value: isinstance(value, str | None)),
    **dict.fromkeys(("order", "unfolded"), lambda value: _are(value, str)),
    **dict.fromkeys(("descending", "only_selected"), lambda value: isinstance(value, bool)),
}


def _is_chart(chart: Any) -> bool:
    return (
        isinstance(chart, dict)
        and "kind" in chart
        and all(name in _CHART_FIELDS and _CHART_FIELDS[name](value) for name, value in chart.items())
    )


def plain(value: Any) -> Any:
    """A copy, as it would come back from a file. Raises ValueError if it could not be saved."""
    try:
        return json.loads(
            json.dumps(value, default=lambda each: dict(each) if isinstance(each, Mapping) else each.tolist())
        )
    except (TypeError, AttributeError, RecursionError) as error:
        raise ValueError("it cannot be saved") from error


def clauses_of(value: Any) -> tuple[Clause, ...]:
    """From SQL, one clause or a list. Raises ValueError."""
    listed = plain([{"sql": value}] if isinstance(value, str) else [value] if isinstance(value, Mapping) else value)
    if not (isinstance(listed, list) and all(map(_is_clause, listed))):
        raise ValueError("not clauses")
    return tuple(listed)


def charts_of(value: Any) -> tuple[dict[str, Any], ...]:
    """Raises ValueError."""
    listed = plain(value)
    if not (isinstance(listed, list) and len(listed) <= _MOST_CHARTS and all(map(_is_chart, listed))):
        raise ValueError("not charts")
    return tuple(listed)


def rebrushed(clauses: tuple[Clause, ...], columns: Any, *new: Clause) -> tuple[Clause, ...]:
    """`new` in place of the clauses on these columns. None stands for those drawn in the view."""
    return (*(clause for clause in clauses if "sql" in clause or clause.get("column") not in columns), *new)


def labels_in(clauses: tuple[Clause, ...], column: str) -> list[str | None]:
    return [label for clause in clauses if clause.get("column") == column for label in clause.get("among", ())]


def toggled(clauses: tuple[Clause, ...], column: str, label: str | None) -> tuple[Clause, ...]:
    """With this category added to the column's, or taken out."""
    labels = labels_in(clauses, column)
    labels = [each for each in labels if each != label] if label in labels else [*labels, label]
    return rebrushed(clauses, [column], *([{"column": column, "among": labels}] if labels else []))
