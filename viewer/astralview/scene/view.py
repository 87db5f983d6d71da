"""A camera and an image size: the arithmetic between world and pixels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from astralview.scene.camera import Camera, vector
from astralview.support.types import Array, Size, Vector


@dataclass(frozen=True)
class CameraView:
    """Pixel (0, 0) is at the top left. Depth is along the line of sight, with the target at 1."""

    camera: Camera
    size: Size
    squash: Vector = (1.0, 1.0, 1.0)
    """The world is scaled by this about the target. Nearly 0 for heights makes a flat plot."""

    shift: tuple[float, float] = (0.0, 0.0)
    """How far the line of sight is from the middle, as shares of the width and height."""
    family: tuple["CameraView", ...] = ()
    """If this is a tile, an eye or a face of a larger picture: the views that set its exposure and light."""
    cut: tuple["CameraView", tuple[int, int]] | None = None
    """If this is a tile: the view that it is cut from, and its top left corner there."""
    is_face: bool = False
    """Whether it is a side of the cube that a panorama is made from."""
    is_eye: bool = False
    """Whether it is one of a headset's two. Its leader then holds both, and decides which rows they show."""

    @property
    def whole(self) -> "CameraView":
        return self.cut[0] if self.cut else self

    @property
    def leader(self) -> "CameraView":
        return self.family[0] if self.family else self

    def resized(self, size: Size) -> "CameraView":
        """The same picture with other pixels."""
        if size == self.size:  # which keeps what it has worked out
            return self

        def alike(other: "CameraView") -> "CameraView":
            width, height = (
                max(1, round(side * new / old)) for side, new, old in zip(other.size, size, self.size, strict=True)
            )
            return other.resized((width, height))

        return replace(self, size=size, family=tuple(map(alike, self.family)))

    def tile(self, corner: tuple[int, int], size: Size) -> "CameraView":
        fov = math.degrees(2 * math.atan(size[1] / 2 / self.focal))
        across, down = ((self.centre[:2] - corner) / size - 0.5).tolist()
        camera = replace(self.camera, fov=fov)
        return CameraView(camera, size, self.squash, (across, down), self.family or (self,), (self, corner))

    def rescaled(self, ratios: Array) -> "CameraView":
        """The same picture and depths, for a world whose coordinates times `ratios` are this one's."""
        if (ratios == 1).all():
            return self
        camera, unit = self.camera, abs(float(ratios[1]))
        camera = replace(camera, target=vector(camera.target / ratios), distance=camera.distance / unit)
        return replace(
            self,
            camera=camera,
            squash=vector(np.multiply(self.squash, ratios) / unit),
            family=tuple(each.rescaled(ratios) for each in self.family),
            cut=self.cut and (self.cut[0].rescaled(ratios), self.cut[1]),
        )

    @cached_property
    def focal(self) -> float:
        """Pixels spanned by one camera distance, at the target."""
        return self.size[1] / 2 / math.tan(math.radians(self.camera.fov) / 2)

    @cached_property
    def centre(self) -> Array:
        return np.array([self.size[0] * (0.5 + self.shift[0]), self.size[1] * (0.5 + self.shift[1]), 1.0])

    @cached_property
    def matrix(self) -> Array:
        """(3, 3): a world step as a step in (u * depth, v * depth, depth)."""
        right, up, forward = self.camera.axes
        rows = np.array([right * self.focal, -up * self.focal, np.zeros(3)]) + np.outer(self.centre, forward)
        return rows / self.camera.distance * self.squash

    @cached_property
    def planes(self) -> Array:
        """(4, 4): the sides of the view. A point times the first three, plus the last, is its distance inside."""
        planes = np.array([[1, 0, 0], [-1, 0, self.size[0]], [0, 1, 0], [0, -1, self.size[1]]])
        normals = planes @ self.matrix
        planes = np.column_stack([normals, planes @ self.centre - normals @ self.camera.target])
        return np.asarray(planes / np.linalg.norm(normals, axis=1, keepdims=True))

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
