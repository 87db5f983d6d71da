"""Flight with a gamepad, in the layout that glfw gives every make."""

from collections.abc import Sequence

import numpy as np

from astralview.ui.navigation import Navigator

_DEAD_ZONE, _HEIGHTS_PER_SECOND, _HURRY = 0.15, 0.7, 4.0
_SOUTH, _EAST = 0, 1


def steer(navigator: Navigator, axes: Sequence[float], buttons: Sequence[int], seconds: float) -> bool:
    """`axes` are the left stick, the right stick and the two triggers. Returns whether anything is pressed."""
    raw = np.array([*axes[:4], (axes[5] - axes[4]) / 2])
    # Squaring gives fine control near the middle.
    right, back, across, down, up = np.sign(raw) * ((np.abs(raw) - _DEAD_ZONE).clip(0) / (1 - _DEAD_ZONE)) ** 2
    if right or back or up:
        navigator.fly(np.array([right, up, -back]) * seconds * (_HURRY if buttons[_SOUTH] else 1))
    if across or down:
        pixels = _HEIGHTS_PER_SECOND * navigator.size[1] * seconds
        navigator.turn(across * pixels, down * pixels)
    if buttons[_EAST] and not navigator.is_gliding:
        navigator.glide_home()
    return bool(right or back or up or across or down)
