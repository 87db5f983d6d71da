"""The first view: a camera that shows the bulk of the data."""

import itertools
import math
from dataclasses import replace

import numpy as np

from astralview.data.bulk import bulk_range
from astralview.data.globe import EARTH_RADIUS
from astralview.scene.camera import UPRIGHT, Camera, vector
from astralview.support.types import Array

_FILL = np.array([0.80, 0.82])
"""The share of the width and height that the data may take. The rest is for the axes and legend."""


def bulk_box(world: Array) -> Array:
    """(2, 3) low and high corner of the bulk of (3, rows) positions."""
    box = np.array([bulk_range(axis) for axis in world]).T
    # A row that strays along one axis must not widen the others.
    inside = world[:, ((world >= box[0, :, None]) & (world <= box[1, :, None])).all(axis=0)]
    return np.array([inside.min(axis=1), inside.max(axis=1)])


def corners(box: Array) -> Array:
    """(8, 3). Bits 2, 1 and 0 of the index choose the high x, y and z."""
    return np.array(list(itertools.product(*box.T)))


def fitted(camera: Camera, points: Array, aspect: float, centred: bool = True) -> Camera:
    """`camera` moved until (rows, 3) points fill the image. Unless `centred`, the target stays."""
    slopes = math.tan(math.radians(camera.fov) / 2) * _FILL * [aspect, 1]
    for remaining in reversed(range(4 if centred else 1)):
        local = (points - camera.target) @ camera.axes.T
        distance = float((np.abs(local[:, :2]) / slopes - local[:, 2:]).max())
        camera = replace(camera, distance=distance if distance > 1e-200 else 1.0)
        if remaining:
            seen = local[:, :2] / np.maximum(camera.distance + local[:, 2:], camera.distance / 100)
            camera = camera.moved((seen.min(axis=0) + seen.max(axis=0)) / 2 * camera.distance @ camera.axes[:2])
    return camera


def whole_globe(longitude: float, latitude: float) -> Camera:
    return Camera((0.0, 0.0, 0.0), 3.3 * EARTH_RADIUS, longitude + 90, min(max(latitude, -90), 90))


def from_observer(world: Array, distance: float, frame: str) -> Camera:
    """At the origin, facing (3, rows) positions; or if they are all round, Orion or the Galaxy's centre.

    The target is so near that turning about it is looking round.
    """
    directions = world / np.linalg.norm(world, axis=0).clip(1e-300)
    middle, fov = directions.mean(axis=1), 60.0
    if np.linalg.norm(middle) < 0.5:
        middle = np.array([1.0, 0, 0]) if frame == "galactic" else np.array([0.11, 0.99, 0.03])
    else:
        angles = np.arccos((middle / np.linalg.norm(middle) @ directions).clip(-1, 1))
        fov = float(np.clip(2.6 * np.degrees(np.quantile(angles, 0.95)), 1, 90))
    return Camera.looking(np.zeros(3), middle / np.linalg.norm(middle) * distance / 2000, fov)


def home_direction(box: Array, is_flat: bool, up_axis: str = "z") -> Camera:
    """From above if the data is flat; otherwise three-quarters on, with the longer side across the image."""
    x, y, z = np.abs(UPRIGHT[up_axis] @ (box[1] - box[0]))
    target = vector(box[0] / 2 + box[1] / 2)
    if is_flat or z == 0:
        return Camera(target, 1.0, 0.0, 90.0, up_axis=up_axis)
    is_thin = z < 0.25 * max(x, y)
    turn = 12.0 if is_thin and max(x, y) > 2 * min(x, y) else 28.0
    return Camera(target, 1.0, 90.0 - turn if y > 1.25 * x else turn, 38.0 if is_thin else 22.0, up_axis=up_axis)
