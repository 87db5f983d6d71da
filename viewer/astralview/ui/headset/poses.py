"""Where the eyes and hands are. The room is in metres, with y up; a pose looks along its own −z."""

from typing import NamedTuple

import numpy as np

from astralview.support.types import Array, Size

UP = np.array([0.0, 1.0, 0.0])


class Pose(NamedTuple):
    position: Array
    rotation: Array
    """(3, 3), whose columns are its right, up and back."""

    @classmethod
    def of(cls, position: tuple[float, float, float], quaternion: tuple[float, float, float, float]) -> "Pose":
        x, y, z, w = quaternion
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]], float)
        return cls(np.array(position, float), np.eye(3) + 2 * w * cross + 2 * cross @ cross)

    @property
    def forward(self) -> Array:
        return -self.rotation[:, 2]

    @property
    def heading(self) -> float:
        """Radians anticlockwise from −z, seen from above. It holds when looking straight up or down too."""
        return float(np.arctan2(-self.rotation[2, 0], self.rotation[0, 0]))


class EyePose(NamedTuple):
    pose: Pose
    tangents: Array
    """Of the angles to the left, right, top and bottom edges. The first and last are negative."""


class Hand(NamedTuple):
    aim: Pose
    is_gripping: bool = False
    is_pressing: bool = False
    stick: tuple[float, float] = (0.0, 0.0)


class Tracked(NamedTuple):
    """What the runtime expects for the moment at which a frame will be shown."""

    eyes: tuple[EyePose, EyePose]
    hands: tuple[Hand | None, Hand | None]
    """Left and right. One that is not tracked is None, as both are while another program has the focus."""
    size: Size
    """Of each eye's image."""
    period: float
    """Seconds between the headset's frames."""

    @property
    def head(self) -> Pose:
        """Some headsets turn their displays outwards, so the rotations are averaged too."""
        left, right = (eye.pose for eye in self.eyes)
        before, _, after = np.linalg.svd(left.rotation + right.rotation)
        return Pose((left.position + right.position) / 2, before @ after)


def yawed(angle: float) -> Array:
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.array([[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]])


def facing(position: Array, viewer: Array) -> Pose:
    """Upright, with its front to the viewer."""
    back = (viewer - position) / (np.linalg.norm(viewer - position) or 1)
    right = np.cross(UP, back) + np.array([1e-9, 0, 0])
    right /= np.linalg.norm(right)
    return Pose(position, np.column_stack([right, np.cross(back, right), back]))
