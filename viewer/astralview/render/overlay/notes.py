"""What the user has marked in the scene: the ruler, the transect, the clipping box and labels on rows."""

import itertools
import math

import numpy as np

from astralview.data import columns
from astralview.render.overlay.axes import on_screen
from astralview.render.overlay.canvas import ACCENT, OPAQUE, PANEL, OverlayCanvas
from astralview.scene import framing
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
    step = np.diff(placement.to_world(ends), axis=0)[0]
    if placement.projection != "globe":
        world_metres = placement.across / placement.stretch[0] or 1.0
        step[2] = (ends[1, 2] - ends[0, 2]) * placement.metres / world_metres * (not state.is_flat)  # not exaggerated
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
