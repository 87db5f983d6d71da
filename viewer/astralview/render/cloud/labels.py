"""Labels beside some of the rows that are drawn."""

from typing import Any

import numpy as np

from astralview.data import columns
from astralview.index.zindex import ZINDEX_RANGE
from astralview.render.cloud.accumulator import Accumulator
from astralview.render.governor import density_for
from astralview.render.overlay.canvas import BRIGHT, OverlayCanvas
from astralview.scene.view import CameraView

_CANDIDATES, _MOST_LABELS, _LABEL, _ROOM = 1500, 70, 13.0, (14, 9)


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
