"""What the colours mean, at the top right."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from astralview.render.overlay import ticks
from astralview.render.overlay.canvas import BRIGHT, MUTED, OPAQUE, OverlayCanvas
from astralview.scene.coloring import CategoryColoring, Coloring, RampColoring

MARGIN = 16.0
_PADDING, _LINE, _SMALL = 12.0, 20.0, 14.0
_WIDEST = 190.0

Entry = tuple[str, int | None]


class Swatch(NamedTuple):
    """What a click on a category's dot means: choose its colour."""

    value: str
    color: int


def draw_sizes(overlay: OverlayCanvas, title: str, examples: Sequence[tuple[str, float]]) -> None:
    """Labels with the radii of their dots, under any other legend."""
    title, widest = overlay.shortened(title, _WIDEST), 2 * max(radius for _, radius in examples)
    width = max(overlay.measure(title), *(widest + 10 + overlay.measure(label, _SMALL) for label, _ in examples))
    heights = [max(_LINE, 2 * radius + 4) for _, radius in examples]
    left, top = overlay.width - MARGIN - _PADDING - width, overlay.legends + MARGIN + _PADDING
    overlay.legends += sum(heights) + _LINE + 2 * _PADDING + 8
    overlay.box(left - _PADDING, top - _PADDING, width + 2 * _PADDING, sum(heights) + _LINE + 2 * _PADDING)
    overlay.text((left, top), title)
    top += _LINE + 4
    for (label, radius), height in zip(examples, heights, strict=True):
        overlay.dot((left + widest / 2, top + height / 2), radius, MUTED)
        overlay.text((left + widest + 10, top + height / 2), label, MUTED, _SMALL, (0, 0.5))
        top += height


def ramp_marks(coloring: RampColoring, most: int = 7) -> list[tuple[float, str]]:
    """(share of the ramp, label)."""
    if coloring.is_empty:
        return []
    if coloring.scale == "quantile":
        return [(at / 4, ticks.value_label(coloring.value_at(at / 4), coloring.is_time)) for at in range(5)]
    if coloring.scale == "log" and coloring.low < coloring.high:
        marks = ticks.log_ticks(coloring.low, coloring.high, most)
    else:
        marks = ticks.linear_ticks(coloring.low, coloring.high, most, coloring.is_time)
    shares = coloring.shares(np.array([value for value, _ in marks]))
    return [(float(share), label) for share, (_, label) in zip(shares, marks, strict=True)]


def legend_entries(coloring: Coloring, most: int) -> list[Entry]:
    """At most `most` lines of label and swatch."""
    entries: list[Entry] = []
    if isinstance(coloring, CategoryColoring):
        room = most - coloring.has_missing
        shown = (
            coloring.entries if len(coloring.entries) + bool(coloring.others) <= room else coloring.entries[: room - 1]
        )
        entries += shown
        if hidden := len(coloring.entries) - len(shown) + coloring.others:
            entries.append((f"and {hidden:,} more", None))
    if coloring.has_missing:
        entries.append(("no value", coloring.missing))
    return entries


def draw_legend(overlay: OverlayCanvas, coloring: Coloring, hidden: Sequence[str | None] = ()) -> None:
    if not isinstance(coloring, RampColoring | CategoryColoring):
        return
    marks = ramp_marks(coloring) if isinstance(coloring, RampColoring) else []
    entries = legend_entries(coloring, max(3, int((overlay.height - 140) // _LINE)))
    entries = [(overlay.shortened(label, _WIDEST - 22, _SMALL), color) for label, color in entries]
    title = overlay.shortened(coloring.title, _WIDEST)
    labels = [label for _, label in marks] + [label for label, _ in entries]
    width = max(overlay.measure(title), *(24 + overlay.measure(label, _SMALL) for label in labels), 0)
    bar = min(190.0, 0.35 * overlay.height)
    height = _LINE + 4 + (bar + 16 if marks else 0) + _LINE * len(entries)
    left, top = overlay.width - MARGIN - _PADDING - width, overlay.legends + MARGIN + _PADDING
    if overlay.legends and top + height > overlay.height - 90:
        return
    overlay.legends += height + 2 * _PADDING + 4
    overlay.box(left - _PADDING, top - _PADDING, width + 2 * _PADDING, height + 2 * _PADDING - 4)
    overlay.text((left, top), title)
    overlay.targets.append(((left - _PADDING, top - _PADDING, width + 2 * _PADDING, height + 2 * _PADDING), None))
    values = list(coloring.by_text) if isinstance(coloring, CategoryColoring) else []
    top += _LINE + 4
    if marks and isinstance(coloring, RampColoring):
        overlay.gradient(left, top + 6, 14, bar, (coloring.ramp[::-15] | OPAQUE).tolist())
        for share, label in marks:
            level = top + 6 + (1 - share) * bar
            overlay.line((left + 14, level), (left + 18, level))
            overlay.text((left + 24, level), label, MUTED, _SMALL, (0, 0.5))
        top += bar + 16
    for at, (label, color) in enumerate(entries):
        level = top + (at + 0.45) * _LINE
        value = None if coloring.has_missing and at == len(entries) - 1 else values[at] if at < len(values) else ""
        if color is not None:
            (overlay.ring if value in hidden else overlay.dot)((left + 7, level), 5.5, color | OPAQUE)
            if values and value:
                overlay.targets.append(((left - 2, level - _LINE / 2, 18, _LINE), Swatch(value, color)))
            if values:
                overlay.targets.append(((left, level - _LINE / 2, width, _LINE), (coloring.columns[0], value)))
        overlay.text((left + 22, level), label, MUTED if color is None or value in hidden else BRIGHT, _SMALL, (0, 0.5))
