"""What the user has marked in the scene: the ruler, the transect, the clipping box and labels on rows."""

import itertools
import math
from typing import Any

import numpy as np

from astralview.data import columns
from astralview.index.zindex import Z_RANGE
from astralview.render.governor import density_for
from astralview.render.overlay.axes import on_screen
from astralview.render.overlay.pen import ACCENT, BRIGHT, OPAQUE, PANEL, Pen
from astralview.render.picture import Picture
from astralview.scene import framing
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.view import View
from astralview.support.types import Array

_TRANSECT = 0xFF8BD94F
_CANDIDATES, _MOST_LABELS, _LABEL, _ROOM = 1500, 70, 13.0, (14, 9)


def distance_text(layer: Layer, ends: Array) -> str:
    """Between (2, 3) data points. Axes that share no unit give a difference each."""
    placement = layer.placement
    if placement.unit is None:
        return ", ".join(
            f"Δ{name} {abs(gap):.4g}" for name, gap in zip(placement.columns, ends[1] - ends[0], strict=False)
        )
    step = np.diff(placement.to_world(ends), axis=0)[0]
    if placement.projection != "globe":
        step[2] = (ends[1, 2] - ends[0, 2]) * placement.metres * (not layer.is_flat)  # without exaggeration
    return f"{columns.number_as_text(float(np.linalg.norm(step)), digits=5)} {placement.unit}".strip()


def _draw_line(pen: Pen, view: View, scale: float, ends: Array, color: int, text: str) -> None:
    for start, stop in (on_screen(view, ends[None]) / scale).tolist():
        pen.line(start, stop, 0xC0000000, 4)
        pen.line(start, stop, color, 2)
        if text:
            x, y, width = (start[0] + stop[0]) / 2, (start[1] + stop[1]) / 2 - 28, pen.measure(text, 14)
            pen.box(x - width / 2 - 6, y, width + 12, 22, PANEL)
            pen.text((x, y + 4), text, color, 14, (0.5, 0))
    for point in (view.project(ends)[:, :2] / scale).tolist():
        if math.isfinite(point[0]):
            pen.dot(point, 5, color)


def draw_marks(pen: Pen, layer: Layer, settings: Settings, view: View, scale: float) -> None:
    if settings.clip:
        corners = framing.corners(layer.placement.to_world(np.reshape(settings.clip, (2, 3))))
        edges = [corners[[a, b]] for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]
        for start, stop in (on_screen(view, np.array(edges)) / scale).tolist() if layer.pivot is None else ():
            pen.line(start, stop, ACCENT & ~OPAQUE | 0x90000000)
    for numbers, color in ((settings.ruler, ACCENT), (settings.transect, _TRANSECT)):
        if numbers:
            ends = np.reshape(numbers, (2, 3))
            _draw_line(
                pen, view, scale, layer.placement.to_world(ends), color, distance_text(layer, ends) * (color == ACCENT)
            )


def draw_row_labels(pen: Pen, picture: Picture[Any], view: View, scale: float, name: str) -> None:
    """Near rows and those of low z come first, so that labels stay put, and more appear where there is room."""
    layer, sight = picture.layer, picture.sight
    counts = layer.cloud.counts * sight.is_seen
    shares = np.minimum(
        density_for(_CANDIDATES / min(layer.kept_share, 1), counts, sight.pixels)
        * sight.pixels.clip(1e-9)
        / counts.clip(1),
        1,
    )
    high = np.minimum(np.ceil(shares * Z_RANGE).astype(np.int64), picture.labelled)
    rows = picture.cache.rows_below(high)
    if not len(rows.z):
        return
    places = view.project(layer.positions(rows)) / [scale, scale, 1]
    is_seen = ((places[:, :2] > 0) & (places[:, :2] < [pen.width, pen.height - 60])).all(axis=1)
    if layer.pivot is not None:  # on this side of the globe
        is_seen &= ((view.camera.eye - layer.positions(rows)) * layer.positions(rows)).sum(axis=1) > 0
    order = np.flatnonzero(is_seen)[((rows.z + 1.0) * places[:, 2] ** 2)[is_seen].argsort(kind="stable")]
    spots = (places[order, :2] // [60, 24]).astype(int) @ [1, 4096]
    order = order[np.sort(np.unique(spots, return_index=True)[1])][: 3 * _MOST_LABELS]
    if not len(order):
        return
    table = columns.unpacked(layer.selector.columns(rows.taken(order), [name]).select([name]))
    taken, drawn = [box for box, _ in pen.targets], 0
    for (x, y, _), value in zip(places[order].tolist(), table[name].cast("large_string").to_pylist(), strict=True):
        text = pen.shortened(value or "", 170, _LABEL)
        left, top, width, height = x + 7, y - 8, pen.measure(text, _LABEL), 16
        is_free = all(
            left - 10 - _ROOM[0] > a + c
            or a > left + width + _ROOM[0]
            or top - _ROOM[1] > b + d
            or b > top + height + _ROOM[1]
            for a, b, c, d in taken
        )
        if text and is_free and left + width < pen.width and drawn < _MOST_LABELS:
            taken.append((left, top, width, height))
            pen.ring((x, y), 3, BRIGHT)
            pen.box(left - 2, top, width + 4, height, 0x900A0604, 3)
            pen.text((left, top + 1.5), text, BRIGHT, _LABEL)
            drawn += 1
