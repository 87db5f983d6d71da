"""A perspective camera in world coordinates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from astralview.errors import OptionError
from astralview.support.types import Array, Vector

UPRIGHT = {
    name: np.array(rows, float)
    for name, rows in {
        "z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "-z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
        "y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]], "-y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
        "x": [[0, 1, 0], [0, 0, 1], [1, 0, 0]], "-x": [[0, -1, 0], [0, 0, 1], [-1, 0, 0]],
    }.items()
}  # fmt: skip
"""For each axis that may be up, the rotation that takes it to z. Its rows are east, north and up in the world."""


ORTHO_REACH = 256
"""An orthographic camera stands this many times as far back, where what is left of perspective is under a pixel."""
_WIDEST_ORTHO = 0.5


def vector(values: Array) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


@dataclass(frozen=True)
class Camera:
    """Angles are degrees. Yaw 0 looks along +y and grows anticlockwise from above; pitch 90 looks straight down.

    The axes come from the angles, not from an up vector, so nothing flips at the poles.
    """

    target: Vector
    distance: float
    yaw: float = 0.0
    pitch: float = 0.0
    fov: float = 40.0
    """Vertical field of view."""
    roll: float = 0.0
    """Clockwise about the line of sight. It levels the horizon on a globe."""
    up_axis: str = "z"
    """The angles are measured as if the world had been turned to bring this axis to z."""

    def __post_init__(self) -> None:
        numbers = (*self.target, self.distance, self.yaw, self.pitch, self.fov, self.roll)
        if len(numbers) != 8 or not all(map(math.isfinite, numbers)) or self.distance <= 0 or not 0 < self.fov < 180:
            raise OptionError("a camera needs finite coordinates, and an eye that is apart from its target")
        if self.up_axis not in UPRIGHT:
            raise OptionError(f"a camera's up axis cannot be {self.up_axis!r}")

    @classmethod
    def looking(
        cls, eye: Array, target: Array, fov: float = 40.0, up: Array | None = None, up_axis: str = "z"
    ) -> "Camera":
        x, y, z = (UPRIGHT[up_axis] @ (target - eye)).tolist()
        yaw = math.degrees(math.atan2(-x, y)) if x or y else 0.0
        camera = cls(vector(target), math.hypot(x, y, z), yaw, math.degrees(math.atan2(-z, math.hypot(x, y))), fov)
        camera = replace(camera, up_axis=up_axis)
        if up is None:
            return camera
        right, above, _ = camera.axes @ up / np.linalg.norm(up)
        return (
            replace(camera, roll=math.degrees(math.atan2(right, above))) if math.hypot(right, above) > 1e-3 else camera
        )

    @classmethod
    def facing(cls, axes: Array, target: Array, distance: float, fov: float) -> "Camera":
        """From the rows right, up and forward."""
        right, up, (x, y, z) = axes
        yaw = math.atan2(-x, y) if math.hypot(x, y) > 1e-9 else math.atan2(right[1], right[0])
        level = cls(vector(target), distance, math.degrees(yaw), math.degrees(math.atan2(-z, math.hypot(x, y))), fov)
        roll = math.degrees(math.atan2(level.axes[0] @ up, level.axes[1] @ up))
        return replace(level, roll=roll) if abs(roll) > 1e-7 else level

    @cached_property
    def axes(self) -> Array:
        """Rows: the unit vectors right, up and forward."""
        yaw, pitch, roll = map(math.radians, (self.yaw, self.pitch, self.roll))
        level = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
        right, sky = np.array([level[1], -level[0], 0.0]), np.array([0.0, 0.0, 1.0])
        up = level * math.sin(pitch) + sky * math.cos(pitch)
        if roll:
            right, up = right * math.cos(roll) - up * math.sin(roll), up * math.cos(roll) + right * math.sin(roll)
        axes = np.array([right, up, level * math.cos(pitch) - sky * math.sin(pitch)])
        axes = axes if self.up_axis == "z" else axes @ UPRIGHT[self.up_axis]
        axes.flags.writeable = False
        return axes

    def rotated(self, pivot: Array, axis: Array, degrees: float) -> "Camera":
        """Anticlockwise about a line, whichever way is up."""
        cross, angle = np.cross(np.eye(3), axis / (np.linalg.norm(axis) or 1)), math.radians(degrees)
        turn = np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
        eye, target = (pivot + turn @ (point - pivot) for point in (self.eye, np.array(self.target)))
        return Camera.looking(eye, target, self.fov, turn @ self.axes[1], self.up_axis)

    @property
    def eye(self) -> Array:
        return np.array(self.target) - self.axes[2] * self.distance

    def orbited(self, yaw: float, pitch: float) -> "Camera":
        """Turn about the target."""
        return replace(self, yaw=(self.yaw + yaw) % 360, pitch=min(90.0, max(-90.0, self.pitch + pitch)))

    def turned(self, yaw: float, pitch: float) -> "Camera":
        """Turn about the eye."""
        orbited = self.orbited(yaw, pitch)
        return orbited.moved((orbited.axes[2] - self.axes[2]) * self.distance)

    def moved(self, step: Array) -> "Camera":
        return replace(self, target=vector(self.target + step))

    def stretched(self, ratios: Array) -> "Camera":
        """The same view of a world whose axes have been scaled."""
        if (ratios == 1).all():
            return self
        return Camera.looking(self.eye * ratios, ratios * self.target, self.fov, up_axis=self.up_axis)

    def orbited_about(self, pivot: Array, yaw: float, pitch: float) -> "Camera":
        """Swing the eye and the target together round `pivot`."""
        turned = self.orbited(yaw, pitch)
        return replace(turned, target=vector(pivot + self.axes @ (self.target - pivot) @ turned.axes))

    @property
    def is_ortho(self) -> bool:
        return self.fov < _WIDEST_ORTHO

    def _stepped_back(self, factor: float) -> "Camera":
        fov = 2 * math.degrees(math.atan(math.tan(math.radians(self.fov) / 2) / factor))
        return replace(self, distance=self.distance * factor, fov=fov)

    def orthographic(self) -> "Camera":
        """The same picture at the target's depth."""
        return self if self.is_ortho else replace(self, fov=min(self.fov, 90))._stepped_back(ORTHO_REACH)

    def in_perspective(self) -> "Camera":
        return self._stepped_back(1 / ORTHO_REACH) if self.is_ortho else self

    def at_distance(self, distance: float) -> "Camera":
        return replace(self, distance=distance)

    def refocused(self, distance: float) -> "Camera":
        """The same view with its target nearer or farther along the line of sight."""
        return replace(self.moved(self.axes[2] * (distance - self.distance)), distance=distance)

    def zoomed(self, factor: float, about: Array) -> "Camera":
        """Scale the distance by `factor`, keeping the world point `about` where it is on screen."""
        return replace(self, target=vector(about + (self.target - about) * factor), distance=self.distance * factor)

    def towards(self, goal: "Camera", share: float) -> "Camera":
        """Part of the way to `goal`, turning the short way round and zooming at a steady ratio."""
        if goal.up_axis != self.up_axis:
            return Camera.looking(self.eye, np.array(self.target), self.fov, self.axes[1], goal.up_axis).towards(
                goal, share
            )
        distance = self.distance * (goal.distance / self.distance) ** share
        # Moving in step with the zoom keeps the goal from sliding out of view.
        is_zoom = abs(goal.distance / self.distance - 1) > 1e-3
        moved = (distance - self.distance) / (goal.distance - self.distance) if is_zoom else share
        return Camera(
            vector(np.array(self.target) + (np.array(goal.target) - self.target) * moved),
            distance,
            (self.yaw + ((goal.yaw - self.yaw + 180) % 360 - 180) * share) % 360,
            self.pitch + (goal.pitch - self.pitch) * share,
            self.fov + (goal.fov - self.fov) * share,
            self.roll + ((goal.roll - self.roll + 180) % 360 - 180) * share,
            self.up_axis,
        )
