"""The scale bar and the compass of axes, at the bottom right."""

import math
from typing import NamedTuple

import numpy as np

from astralview.data.globe import EARTH_RADIUS
from astralview.render.overlay.canvas import BRIGHT, SHADE, OverlayCanvas
from astralview.render.overlay.legend import MARGIN
from astralview.render.overlay.ticks import number_label
from astralview.scene.camera import UPRIGHT
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.steps import round_step
from astralview.support.types import Array

_AXIS_COLORS = (0xFF7880FF, 0xFF8BD96B, 0xFFFFB070)
_ARM = 24.0


class Side(NamedTuple):
    """What a click on the compass means: look from this side."""

    name: str


def _side_of(view: CameraView, direction: Array) -> Side:
    """The one that a world direction points to, or the opposite one if the camera is there already."""
    local = UPRIGHT[view.camera.up_axis] @ (-direction if view.camera.axes[2] @ direction < -0.999 else direction)
    axis = int(np.abs(local).argmax())
    return Side((("west", "east"), ("south", "north"), ("bottom", "top"))[axis][int(local[axis] > 0)])


def scale_bar(state: LayerState, view: CameraView, layout_height: float) -> tuple[float, str] | None:
    """The bar's length in layout pixels, which holds at the target's depth, and its label."""
    unit = state.placement.unit
    per_pixel = view.camera.distance / view.focal * view.size[1] / layout_height
    if state.pivot is not None and np.linalg.norm(view.camera.target) < 0.9 * EARTH_RADIUS:
        return None  # it would hold only inside the globe
    if unit is None or not 1e-290 < per_pixel < 1e290:
        return None
    length = round_step(60 * per_pixel)
    if unit == "km" and length < 1:
        return length / per_pixel, f"{number_label(1000 * length, 1000 * length)} m"
    shown, unit = (length / 1000, "km") if unit == "m" and length >= 1000 else (length, unit)
    return length / per_pixel, f"{number_label(shown, shown)} {unit}".strip()


def draw_bearings(overlay: OverlayCanvas, state: LayerState, view: CameraView) -> None:
    right, level = overlay.width - MARGIN, overlay.height - MARGIN - 4
    if overlay.legends > level - 2 * _ARM:  # legends fill the right edge
        return
    if not state.is_flat and state.pivot is None:
        hub = x, y = right - _ARM - 14, level - _ARM - 6
        overlay.dot(hub, _ARM + 16, SHADE)
        directions = (view.camera.axes.T * np.sign(state.placement.stretch)[:, None]).tolist()
        for axis in sorted(range(3), key=lambda axis: -directions[axis][2]):
            across, down = directions[axis][0] * _ARM, directions[axis][1] * -_ARM
            overlay.line(hub, (x + across, y + down), _AXIS_COLORS[axis], 1.6)
            beyond = 1 + 8 / max(math.hypot(across, down), 1e-9)
            name = (*state.placement.columns, "z")[axis].removeprefix("sky_").split(" ")[0].split("_")[0]
            tip = x + across * beyond, y + down * beyond
            direction = np.eye(3)[axis] * np.sign(state.placement.stretch[axis])
            overlay.targets.insert(0, ((tip[0] - 10, tip[1] - 10, 20, 20), _side_of(view, direction)))
            overlay.text(tip, name if len(name) <= 3 else "xyz"[axis], _AXIS_COLORS[axis], 13, (0.5, 0.5))
        right -= 2 * _ARM + 44
    if bar := scale_bar(state, view, overlay.height):
        left = right - bar[0]
        overlay.box(left - 8, level - 25, bar[0] + 16, 33, SHADE)
        overlay.line((left, level), (right, level), BRIGHT, 1.5)
        for end in (left, right):
            overlay.line((end, level - 5), (end, level + 1), BRIGHT, 1.5)
        overlay.text(((left + right) / 2, level - 6), bar[1], BRIGHT, 14, (0.5, 1))
