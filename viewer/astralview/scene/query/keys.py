"""Choosing a chart's columns, bins and categories from a layer's sample."""

import math
from typing import Any

import numpy as np

from astralview.data import columns, guess
from astralview.data.bulk import bulk_range
from astralview.errors import OptionError
from astralview.scene.cloud_state import CloudState
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.tallies import HistogramBins, Labels

ROLES = {
    "histogram": {"x": "measure"},
    "scatter": {"x": "measure", "y": "measure"},
    "stack": {"x": "any", "by": "category"},
    "pie": {"x": "category", "sub": "category?", "by": "category?"},
    "lines": {"x": "measure", "y": "measure", "by": "category?"},
    "table": {"x": "any?"},
    "range": {"x": "measure"},
    "list": {"x": "category"},
    "section": {"y": "measure"},
}
"""What each kind of chart takes for each of its columns. A question mark means that it can do without."""
_MOST_CODES, _FARTHEST = 40, 6
"""A number with at most this many values can be a category. Strays beyond this many bulks share the end bins."""


def columns_for(engine: QueryEngine, role: str) -> list[str]:
    """The likeliest to be of interest first."""

    def find() -> list[str]:
        state, sample = engine.state, engine.state.sample[:5000]
        fields = [
            field
            for field in sample.schema
            if columns.is_number(field) or columns.is_time(field) or columns.is_label(field)
        ]
        distinct = {field.name: len(sample[field.name].unique()) for field in fields}
        if role.startswith("measure"):
            fields = [field for field in fields if not columns.is_label(field)]
        elif role.startswith("category"):
            fields = [field for field in fields if columns.is_label(field) or distinct[field.name] <= _MOST_CODES]

        def dullness(name: str) -> tuple[bool, ...]:
            is_awkward = distinct[name] > 12 if role.startswith("category") else distinct[name] <= _MOST_CODES
            return (
                not guess.is_worth_showing(sample, name),
                is_awkward,
                name != state.color,
                name in state.placement.columns,
            )

        return sorted((field.name for field in fields), key=dullness)

    return engine.sample.kept(("columns", role.rstrip("?")), find)


def completed(chart: dict[str, Any], engine: QueryEngine, is_strict: bool = True) -> dict[str, Any]:
    """With a column for each role. Unless `is_strict`, one that does not suit is replaced rather than refused."""
    state, result = engine.state, dict(chart)
    for part, role in sorted(ROLES[chart["kind"]].items(), key=lambda each: each[1] != "category"):
        offered, given = columns_for(engine, role), chart.get(part)
        if given and (is_strict or given in offered):
            result[part] = columns.find_column(state.column_names, given, state.name)
            if result[part] not in offered:
                raise OptionError(
                    f"{state.name}: a {chart['kind']} chart needs a {role.rstrip('?')} for {part}, not {given!r}"
                )
        elif role.endswith("?") and (part in chart or (chart["kind"], part) != ("lines", "by")):
            result[part] = None
        else:
            taken = [result.get(other) for other in ROLES[chart["kind"]] if other != part]
            spare = [
                name for name in (*_preferred(chart["kind"], part, state), *offered) if name not in taken
            ] or offered
            if not (spare or role.endswith("?")):
                raise OptionError(f"{state.name}: a {chart['kind']} chart needs a {role}, and there is none")
            result[part] = next(iter(spare), None)
    return result


def _preferred(kind: str, part: str, state: CloudState) -> list[str]:
    if (kind, part) == ("lines", "x"):
        timed = [state.placement.timeline.column] if state.placement.timeline and state.placement.timeline.edges else []
        return timed + [
            f.name
            for f in state.sample.schema
            if guess.is_timely(f) and not columns.is_label(f) and len(state.sample[f.name][:5000].unique()) > 1
        ]
    return list(state.placement.columns[2:]) if kind == "section" else []


def bins_for(engine: QueryEngine, name: str, most: int) -> HistogramBins:
    """Whole numbers get whole bins, or stripes would show."""

    def find() -> HistogramBins:
        values = columns.finite(engine.sample.numbers(name))
        if not len(values):
            return HistogramBins(name, 0.0, 1.0, 1)
        low, high = bulk_range(values)
        reach = _FARTHEST * (high - low) or math.inf
        low, high = max(float(values.min()), low - reach), min(float(values.max()), high + reach)
        if (
            not columns.is_time(engine.state.sample.field(name))
            and (values == values.round()).all()
            and abs(high) < 1e15
        ):
            width = math.ceil((high - low + 1) / most)
            count = math.ceil((high - low + 1) / width)
            return HistogramBins(name, low - 0.5, low - 0.5 + count * width, count, True)
        margin = (high - low) * 1e-6 or max(abs(low) * 1e-6, 0.5)
        return HistogramBins(name, low - margin, high + margin, most)

    return engine.sample.kept(("bins", name, most), find)


def labels_for(engine: QueryEngine, name: str, most: int) -> Labels:
    """The commonest, in their natural order."""

    def find() -> Labels:
        codes, texts = engine.sample.labels(name)
        chosen = [texts[at] for at in (-np.bincount(codes, minlength=len(texts))).argsort(kind="stable")[:most]]
        is_number = columns.is_number(engine.state.sample.field(name))
        return Labels(
            name, tuple(sorted(chosen, key=lambda text: (text is None, float(text or 0) if is_number else text or "")))
        )

    return engine.sample.kept(("categories", name, most), find)
