"""Where the room is in the scene's world, and the views that its eyes have. The horizon always stays level."""

import math
from dataclasses import dataclass, replace

import numpy as np

from astralview.scene.camera import UPRIGHT, Camera
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size
from astralview.ui.headset.poses import EyePose, Pose, Tracked, yawed

_TABLE_SIDE, _TABLE_PLACE = 0.7, np.array([0, -0.3, -0.65])
"""Metres: the data's longest side at first, and where its middle is from the eyes."""
_SKY_METRES, _TOUR_METRES, _NEAREST_FOCUS = 300.0, 1.5, 0.3
_LEVEL = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
"""From the room's axes to east, north and up."""
_SCALE_RANGE = 1e9


@dataclass(frozen=True)
class Room:
    origin: Array
    """The world point at the room's origin."""
    rotation: Array
    scale: float
    """The world length of a metre."""
    focus: Array
    """The world point whose distance sets the stars' brightness, as a camera's target does."""
    first_scale: float

    @classmethod
    def _seen_as(cls, camera: Camera, up_axis: str, heading: float, scale: float, here: Array, there: Array) -> "Room":
        """Facing `heading` is facing as `camera` does, and the room's point `here` is the world's `there`."""
        east, north, _ = UPRIGHT[up_axis] @ camera.axes[0]
        rotation = UPRIGHT[up_axis].T @ _LEVEL @ yawed(math.atan2(north, east) - heading)
        return cls(there - scale * rotation @ here, rotation, scale, np.array(camera.target), scale)

    @classmethod
    def at_first(cls, state: LayerState, head: Pose) -> "Room":
        """With the data at table size within reach, or all round if it is a sky."""
        home, up_axis = state.home((16, 9)), state.up_axis
        if state.placement.sky == "inside":
            return cls._seen_as(home, up_axis, head.heading, state.sky_distance / _SKY_METRES, head.position, home.eye)
        corners = state.outline()
        scale = float(np.ptp(corners, axis=0).max() or home.distance) / _TABLE_SIDE
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        table = head.position + yawed(head.heading) @ _TABLE_PLACE
        return replace(cls._seen_as(home, up_axis, head.heading, scale, table, middle), focus=middle)

    @classmethod
    def carried_by(cls, camera: Camera, up_axis: str, seat: Pose) -> "Room":
        """A tour moves the `seat`, which is where the head was as it began. The head stays free."""
        camera = camera.in_perspective()
        return cls._seen_as(camera, up_axis, seat.heading, camera.distance / _TOUR_METRES, seat.position, camera.eye)

    def to_world(self, point: Array) -> Array:
        return np.asarray(self.origin + self.scale * self.rotation @ point)

    def from_world(self, point: Array) -> Array:
        return np.asarray(self.rotation.T @ (point - self.origin) / self.scale)

    def dragged(self, before: Array, after: Array, turn: float = 0.0, growth: float = 1.0) -> "Room":
        """The world point at `before` goes to `after`, and the world turns and grows about it."""
        scale = min(max(self.scale / growth, self.first_scale / _SCALE_RANGE), self.first_scale * _SCALE_RANGE**0.3)
        rotation = self.rotation @ yawed(-turn)
        return replace(self, origin=self.to_world(before) - scale * rotation @ after, rotation=rotation, scale=scale)

    def view(self, eye: EyePose, size: Size, distance: float) -> CameraView:
        """`eye` must have square pixels at this size; see `squared`."""
        left, right, top, bottom = eye.tangents.tolist()
        axes = (self.rotation @ eye.pose.rotation * [1, 1, -1]).T
        target, fov = (
            self.to_world(eye.pose.position) + axes[2] * distance,
            2 * math.degrees(math.atan((top - bottom) / 2)),
        )
        shift = -left / (right - left) - 0.5, top / (top - bottom) - 0.5
        return CameraView(Camera.facing(axes, target, distance, fov), size, shift=shift)

    def views(self, tracked: Tracked) -> tuple[CameraView, CameraView]:
        """Their leader is one view that holds both, by which rows are culled and chosen."""
        head = tracked.head
        distance = max(float(np.linalg.norm(self.focus - self.to_world(head.position))), _NEAREST_FOCUS * self.scale)
        left, right = (self.view(eye, tracked.size, distance) for eye in tracked.eyes)
        leader = self.view(*_enclosing(tracked, head, left.focal), distance)
        return replace(left, family=(leader,), is_eye=True), replace(right, family=(leader,), is_eye=True)


def squared(eye: EyePose, size: Size) -> EyePose:
    """Widened on one axis until its pixels are square. A runtime takes any field of view that it is told of."""
    left, right, top, bottom = eye.tangents.tolist()
    per_pixel = max((right - left) / size[0], (top - bottom) / size[1])
    across, down = (per_pixel * size[0] - (right - left)) / 2, (per_pixel * size[1] - (top - bottom)) / 2
    return eye._replace(tangents=eye.tangents + np.array([-across, across, down, -down]))


def _enclosing(tracked: Tracked, head: Pose, focal: float) -> tuple[EyePose, Size]:
    """It stands just behind the eyes, where their outer edges meet."""
    rays = []
    for pose, (left, right, top, bottom) in tracked.eyes:
        rays += [head.rotation.T @ pose.rotation @ [x, y, -1] for x in (left, right) for y in (top, bottom)]
    slopes = np.array(rays)[:, :2] / (-np.array(rays)[:, 2:]).clip(0.1)
    (left, bottom), (right, top) = (
        np.floor(slopes.min(axis=0) * focal + 1e-3),
        np.ceil(slopes.max(axis=0) * focal - 1e-3),
    )
    apart = float(np.linalg.norm(tracked.eyes[0].pose.position - head.position))
    behind = Pose(head.position - head.forward * apart * focal / max(min(-left, right), 1), head.rotation)
    return EyePose(behind, np.array([left, right, top, bottom]) / focal), (int(right - left), int(top - bottom))
