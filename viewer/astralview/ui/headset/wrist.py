"""The small panel that floats over the left hand."""

from collections.abc import Callable, Mapping

import numpy as np

from astralview.render.overlay.canvas import ACCENT, BRIGHT, OverlayCanvas
from astralview.support.types import Array
from astralview.ui.headset.poses import Hand, Pose, facing

METRES = np.array([0.2, 0.15])
PAGE = (240, 180)
"""In layout pixels."""
_ABOVE_HAND, _COLUMNS, _ROWS = np.array([0, 0.12, 0]), 2, 4
_BUTTON, _POINTED = 0xFF443228, 0xFF8A5F30
Buttons = Mapping[str, Callable[[], None]]


class WristPanel:
    def __init__(self) -> None:
        self.pose: Pose | None = None
        self.pointed: int | None = None
        """The place of the button under the other hand's beam."""
        self.touched: Array | None = None
        """Where that beam meets the panel."""
        self._was_pressing = self.has_press = False

    def follow(self, wearer: Hand | None, pointer: Hand | None, head: Pose, buttons: Buttons) -> None:
        self.pose = facing(wearer.aim.position + _ABOVE_HAND, head.position) if wearer else None
        self.pointed = self.touched = None
        if self.pose and pointer:
            start, way = (
                self.pose.rotation.T @ each for each in (pointer.aim.position - self.pose.position, pointer.aim.forward)
            )
            if start[2] > 0 > way[2]:
                reach = -start[2] / way[2]
                across, down = (start + reach * way)[:2] / METRES * [1, -1] + 0.5
                if 0 <= across < 1 and 0 <= down < 1:
                    self.touched = pointer.aim.position + reach * pointer.aim.forward
                    self.pointed = int(down * _ROWS) * _COLUMNS + int(across * _COLUMNS)
        is_pressing = bool(pointer and pointer.is_pressing)
        is_new, self._was_pressing = is_pressing and not self._was_pressing, is_pressing
        self.has_press = is_pressing and (self.pointed is not None if is_new else self.has_press)
        if is_new and self.pointed is not None and self.pointed < len(buttons):
            list(buttons.values())[self.pointed]()

    def draw(self, overlay: OverlayCanvas, buttons: Buttons) -> None:
        width, height = PAGE[0] / _COLUMNS, PAGE[1] / _ROWS
        for place, name in enumerate(buttons):
            left, top, is_pointed = place % _COLUMNS * width, place // _COLUMNS * height, place == self.pointed
            overlay.box(left + 3, top + 3, width - 6, height - 6, _POINTED if is_pointed else _BUTTON)
            overlay.text((left + width / 2, top + height / 2), name, ACCENT if is_pointed else BRIGHT, 18, (0.5, 0.5))
