"""What the user has marked in the scene: the ruler, the transect, the clipping box and labels on rows."""

import itertools
import math
from typing import Any

import numpy as np

from astralview.data import columns
from astralview.index.zindex import ZINDEX_RANGE
from astralview.render.cloud.accumulator import Accumulator
from astralview.render.governor import density_for
from astralview.render.overlay.axes import on_screen
from astralview.render.overlay.canvas import ACCENT, BRIGHT, OPAQUE, PANEL, OverlayCanvas
from astralview.scene import framing
from astralview.scene.settings import Settings
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Array

_TRANSECT = 0xFF8BD94F
_CANDIDATES, _MOST_LABELS, _LABEL, _ROOM = 1500, 70, 13.0, (14, 9)


def distance_text(state: LayerState, ends: Array) -> str:
    """Between (2, 3) data points. Axes that share no unit give a difference each."""
    placement = state.placement
    if placement.unit is None:
        return ", ".join(
            f"Δ{name} {abs(gap):.4g}" for name, gap in zip(placement.columns, ends[1] - ends[0], strict=False)
        )
    step = np.diff(placement.to_world(ends), axis=0)[0]
    if placement.projection != "globe":
        step[2] = (ends[1, 2] - ends[0, 2]) * placement.metres * (not state.is_flat)  # without exaggeration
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


def draw_marks(overlay: OverlayCanvas, state: LayerState, settings: Settings, view: CameraView, scale: float) -> None:
    if settings.clip:
        corners = framing.corners(state.placement.to_world(np.reshape(settings.clip, (2, 3))))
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


def draw_row_labels(
    overlay: OverlayCanvas, accumulator: Accumulator[Any], view: CameraView, scale: float, name: str
) -> None:
    """Near rows and those of low z-index come first, so that labels stay put, and more appear where there is room."""
    state, visibility = accumulator.state, accumulator.visibility
    counts = state.cloud.counts * visibility.is_seen
    shares = np.minimum(
        density_for(_CANDIDATES / min(state.kept_share, 1), counts, visibility.pixels)
        * visibility.pixels.clip(1e-9)
        / counts.clip(1),
        1,
    )
    high = np.minimum(np.ceil(shares * ZINDEX_RANGE).astype(np.int64), accumulator.labelled)
    rows = accumulator.cache.rows_below(high)
    if not len(rows.zindex):
        return
    places = view.project(state.positions(rows)) / [scale, scale, 1]
    is_seen = ((places[:, :2] > 0) & (places[:, :2] < [overlay.width, overlay.height - 60])).all(axis=1)
    if state.pivot is not None:  # on this side of the globe
        is_seen &= ((view.camera.eye - state.positions(rows)) * state.positions(rows)).sum(axis=1) > 0
    order = np.flatnonzero(is_seen)[((rows.zindex + 1.0) * places[:, 2] ** 2)[is_seen].argsort(kind="stable")]
    spots = (places[order, :2] // [60, 24]).astype(int) @ [1, 4096]
    order = order[np.sort(np.unique(spots, return_index=True)[1])][: 3 * _MOST_LABELS]
    if not len(order):
        return
    table = columns.unpacked(state.selector.columns(rows.taken(order), [name]).select([name]))
    taken, drawn = [box for box, _ in overlay.targets], 0
    for (x, y, _), value in zip(places[order].tolist(), table[name].cast("large_string").to_pylist(), strict=True):
        text = overlay.shortened(value or "", 170, _LABEL)
        left, top, width, height = x + 7, y - 8, overlay.measure(text, _LABEL), 16
        is_free = all(
            left - 10 - _ROOM[0] > a + c
            or a > left + width + _ROOM[0]
            or top - _ROOM[1] > b + d
            or b > top + height + _ROOM[1]
            for a, b, c, d in taken
        )
        if text and is_free and left + width < overlay.width and drawn < _MOST_LABELS:
            taken.append((left, top, width, height))
            overlay.ring((x, y), 3, BRIGHT)
            overlay.box(left - 2, top, width + 4, height, 0x900A0604, 3)
            overlay.text((left, top + 1.5), text, BRIGHT, _LABEL)
            drawn += 1
