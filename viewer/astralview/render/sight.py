"""Which leaves a view can see, and how large they look."""

import numpy as np

from astralview.kernels.interface import NEAR
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.view import View
from astralview.support.types import Array

_HUGE = 1e15


class Sight:
    """Arrays have an entry for each leaf of the cloud, seen or not."""

    def __init__(self, layer: CloudLayer, view: View, margin: int) -> None:
        leaves, camera, (width, height) = layer.cloud.leaves, view.camera, view.size
        with np.errstate(over="ignore"):
            low, high, origins = (
                ((leaves[corner] - camera.target) / camera.distance).clip(-_HUGE, _HUGE)
                for corner in ("low", "high", "origin")
            )
            spacing = (leaves["spacing"] / camera.distance).clip(0, _HUGE)
        matrix = view.matrix.T * camera.distance
        self._box, self._matrix, self._view = (low, high), matrix, view
        in_view = self.passes_through(-margin, -margin, width + margin, height + margin)
        self.is_seen = in_view & layer.is_current
        behind, far = self._most(np.array([[0, 0, -1], [0, 0, 1]])).T
        self.near, far = (-behind).clip(NEAR), far.clip(NEAR)
        self.depth = 0.75 * self.near + 0.25 * far
        """Biased to the near side, where missing rows would show most."""
        self.offsets = (origins @ matrix + view.centre).astype(np.float32)
        """Each leaf's origin as (u * depth, v * depth, depth)."""

        x, y, z = ((high - low) * np.abs(view.squash)).T
        self.breadth = np.sqrt(np.minimum(spacing**2 * leaves["count"], x * y + y * z + z * x)) * view.focal
        """The side in pixels, at depth 1, of a square with the area that the leaf's rows cover."""
        self.pixels = (self.breadth / self.depth) ** 2 + (x + y + z) * view.focal / self.depth + 1
        self.upcoming = self.pixels * (in_view & (leaves["step"] == (layer.step + 1) % layer.steps))
        """The pixels of the next time step's leaves."""
        self.pixels[~self.is_seen] = 0

    def _most(self, planes: Array) -> Array:
        """(leaves, planes) greatest value in each leaf's box of `plane @ (u * depth, v * depth, depth)`."""
        (low, high), normals = self._box, self._matrix @ planes.T
        return high @ normals.clip(0) + low @ normals.clip(None, 0) + planes @ self._view.centre

    def passes_through(self, left: float, top: float, right: float, bottom: float) -> Array:
        """Which leaves may have rows in this part of the image."""
        planes = np.array([[1, 0, -left], [-1, 0, right], [0, 1, -top], [0, -1, bottom], [0, 0, 1]])
        return np.asarray((self._most(planes) >= [0, 0, 0, 0, NEAR]).all(axis=1))

    def rectangles(self) -> tuple[Array, Array]:
        """(leaves, 2) rough centres and half sizes on screen."""
        (low, high), centre = self._box, self._view.centre
        across = self._matrix[:, :2] - np.outer(self._matrix[:, 2], centre[:2])
        depth = (self.depth + (self.depth - self.near))[:, None]
        return (low + high) / 2 @ across / depth + centre[:2], np.sqrt((high - low) ** 2 @ across**2) / 2 / depth
