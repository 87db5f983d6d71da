"""A camera and an image size: the arithmetic between world and pixels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from astralview.scene.camera import Camera
from astralview.support.types import Array, Size


@dataclass(frozen=True)
class View:
    """Pixel (0, 0) is at the top left. Depth is along the line of sight, with the target at 1."""

    camera: Camera
    size: Size
    squash: float = 1.0
    """Heights are scaled by this about the target's. Nearly 0 makes a flat plot."""

    @cached_property
    def focal(self) -> float:
        """Pixels spanned by one camera distance, at the target."""
        return self.size[1] / 2 / math.tan(math.radians(self.camera.fov) / 2)

    @cached_property
    def centre(self) -> Array:
        return np.array([self.size[0] / 2, self.size[1] / 2, 1.0])

    @cached_property
    def matrix(self) -> Array:
        """(3, 3): a world step as a step in (u * depth, v * depth, depth)."""
        right, up, forward = self.camera.axes
        rows = np.array([right * self.focal, -up * self.focal, np.zeros(3)]) + np.outer(self.centre, forward)
        return rows / self.camera.distance * [1, 1, self.squash]

    def homogeneous(self, world: Array) -> Array:
        """(…, 3) world points as (u * depth, v * depth, depth). Subtracting in float64 keeps far origins exact."""
        return (world - self.camera.target) @ self.matrix.T + self.centre

    def project(self, world: Array) -> Array:
        """(…, 3) world points as (u, v, depth). Behind the eye, u and v are NaN."""
        points = self.homogeneous(world)
        points[..., :2] /= np.where(points[..., 2:] > 1e-9, points[..., 2:], np.nan)
        return points

    def unproject(self, u: float, v: float, depth: float = 1.0) -> Array:
        across = np.array([u - self.centre[0], self.centre[1] - v, 0]) * depth / self.focal
        across[2] = depth - 1
        return np.array(self.camera.target) + across @ self.camera.axes * self.camera.distance
