"""What the user has marked in the scene: the ruler, the transect, the clipping box and labels on rows."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from astralview.data import columns
from astralview.render.overlay.axes import on_screen
from astralview.render.overlay.canvas import ACCENT, BRIGHT, OPAQUE, PANEL, OverlayCanvas
from astralview.scene import clipping, measuring
from astralview.scene.settings import Settings
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Array

_TRANSECT = 0xFF8BD94F


def distance_text(state: LayerState, ends: Array) -> str:
    """Between (2, 3) data points. Axes that share no unit give a difference each."""
    placement = state.placement
    if placement.unit is None:
        return ", ".join(
            f"Δ{name} {abs(gap):.4g}" for name, gap in zip(placement.columns, ends[1] - ends[0], strict=False)
        )
    step = np.diff(measuring.true_points(state, ends), axis=0)[0]
    return f"{columns.number_as_text(float(np.linalg.norm(step)), digits=5)} {placement.unit}".strip()


def _draw_line(overlay: OverlayCanvas, view: CameraView, scale: float, ends: Array, color: int, text: str) -> None:
    for start, stop in (on_screen(view, ends[None]) / scale).tolist():
        overlay.line(start, stop, 0xC0000000, 4)
        overlay.line(start, stop, color, 2)
        if text:
            x, y, width = (start[0] + stop[0]) / 2, (start[1] + stop[1]) / 2 - 28, overlay.measure(text, 14)
            overlay.box(x - width / 2 - 6, y, width + 12, 22, PANEL)
            overlay.text((x, y + 4), text, color, 14, (0.5, 0))
    for point in (view.project(ends)[:, :2] / scale).tolist():
        if math.isfinite(point[0]):
            overlay.dot(point, 5, color)


def _draw_tag(overlay: OverlayCanvas, at: Sequence[float], lines: Sequence[str], color: int) -> None:
    """Above a point, on a stalk."""
    if not (lines and 0 <= at[0] <= overlay.width and 0 <= at[1] <= overlay.height):
        return
    lines = [overlay.shortened(line, 320, 14) for line in lines]
    width, height = max(overlay.measure(line, 14) for line in lines) + 14, 18 * len(lines) + 6
    left, top = min(max(at[0] - width / 2, 0), overlay.width - width), max(at[1] - 26 - height, 0)
    overlay.line(at, (at[0], top + height), color, 1.5)
    overlay.box(left, top, width, height, PANEL)
    for number, line in enumerate(lines):
        overlay.text((left + 7, top + 5 + 18 * number), line, color, 14)


def _draw_measure(
    overlay: OverlayCanvas, state: LayerState, view: CameraView, scale: float, measure: dict[str, Any]
) -> None:
    points, found = state.placement.to_world(np.array(measure["points"], float)), state.measured(measure)
    around = [*points, *points[: 1 if measure["kind"] == "area" or len(points) == 1 else 0]]
    for ends in itertools.pairwise(around):
        _draw_line(overlay, view, scale, np.array(ends), ACCENT, "")
    places = (view.project(points)[:, :2] / scale).tolist()
    for (x, y), angle in zip(places[1:], found.get("angles", []), strict=False):
        if math.isfinite(x):
            overlay.box(x + 7, y + 5, overlay.measure(f"{angle:.1f}°", 13) + 8, 18, PANEL)
            overlay.text((x + 11, y + 7), f"{angle:.1f}°", ACCENT, 13)
    if len(points) > 1:
        top = min(places, key=lambda place: place[1]) if measure["kind"] == "area" else places[-1]
        _draw_tag(overlay, top, measuring.measure_lines(state, found), ACCENT)


def draw_marks(overlay: OverlayCanvas, state: LayerState, settings: Settings, view: CameraView, scale: float) -> None:
    for measure in settings.measures:
        _draw_measure(overlay, state, view, scale, measure)
    for note in settings.notes:
        at = (view.project(state.placement.to_world(np.array(note["at"], float)))[:2] / scale).tolist()
        if math.isfinite(at[0]):
            overlay.dot(at, 4, BRIGHT)
            _draw_tag(overlay, at, textwrap.wrap(note["text"], 40, max_lines=8), BRIGHT)
    if settings.clip:
        corners = clipping.box_corners(state.placement, settings)
        edges = [corners[[a, b]] for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]
        for start, stop in (on_screen(view, np.array(edges)) / scale).tolist() if state.pivot is None else ():
            overlay.line(start, stop, ACCENT & ~OPAQUE | 0x90000000)
    for numbers, color in ((settings.ruler, ACCENT), (settings.transect, _TRANSECT)):
        if numbers:
            ends = np.reshape(numbers, (2, 3))
            _draw_line(
                overlay,
                view,
                scale,
                state.placement.to_world(ends),
                color,
                distance_text(state, ends) * (color == ACCENT),
            )
