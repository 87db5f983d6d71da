"""Grabbing, flying and snap turns: how the hands move the room."""

import math

import numpy as np

from astralview.support.types import Array
from astralview.ui.headset.poses import UP, Hand, Tracked
from astralview.ui.headset.room import Room

SNAP = math.radians(30)
_METRES_A_SECOND, _DEAD_ZONE, _SNAP_AT, _REARM_AT = 1.2, 0.15, 0.7, 0.3
_VIGNETTE_SECONDS, _CLOSEST_HANDS = 0.15, 0.03


def _pushed(amount: float) -> float:
    return math.copysign(max(abs(amount) - _DEAD_ZONE, 0) / (1 - _DEAD_ZONE), amount)


def _bearing(line: Array) -> float:
    return math.atan2(-line[2], line[0])


class Mover:
    """The left stick flies where its hand points. The right one snaps round, and rises or sinks."""

    def __init__(self) -> None:
        self._grips: dict[int, Array] = {}
        self._may_snap = True
        self.vignette = 0.0
        """How dark the edge of the view is. It keeps flight from being sickening."""

    def _grabbed(self, room: Room, hands: tuple[Hand | None, Hand | None]) -> Room:
        grips = {side: hand.aim.position for side, hand in enumerate(hands) if hand and hand.is_gripping}
        earlier, self._grips = self._grips, grips
        if not grips or grips.keys() != earlier.keys():  # a hand that joins, leaves or is lost moves nothing
            return room
        before, after = (np.mean([*each.values()], axis=0) for each in (earlier, grips))
        if len(grips) == 1:
            return room.dragged(before, after)
        lines = [each[1] - each[0] for each in (earlier, grips)]
        spans = [max(float(np.linalg.norm(line)), _CLOSEST_HANDS) for line in lines]
        is_upright = min(math.hypot(line[0], line[2]) for line in lines) < _CLOSEST_HANDS
        turn = 0.0 if is_upright else _bearing(lines[1]) - _bearing(lines[0])
        return room.dragged(before, after, turn, spans[1] / spans[0])

    def moved(self, room: Room, tracked: Tracked, seconds: float) -> Room:
        room, (left, right), head = self._grabbed(room, tracked.hands), tracked.hands, tracked.head.position
        velocity = np.zeros(3)
        if left:
            velocity += _pushed(left.stick[0]) * left.aim.rotation[:, 0] + _pushed(left.stick[1]) * left.aim.forward
        across, upwards = right.stick if right else (0.0, 0.0)
        velocity += UP * _pushed(upwards) * (abs(upwards) > abs(across))
        if velocity.any():
            room = room.dragged(head + velocity * _METRES_A_SECOND * seconds, head)
        if self._may_snap and abs(across) > _SNAP_AT:
            room, self._may_snap = room.dragged(head, head, math.copysign(SNAP, across)), False
        self._may_snap |= abs(across) < _REARM_AT
        change = seconds / _VIGNETTE_SECONDS
        self.vignette = min(max(self.vignette + (change if velocity.any() else -change), 0.0), 1.0)
        return room
