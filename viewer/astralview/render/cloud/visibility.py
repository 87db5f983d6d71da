"""Which leaves a view can see, and how large they look. It is worked out for every leaf in every frame."""

import math

import numpy as np

from astralview.kernels.interface import NEAR
from astralview.scene.cloud_state import CloudState
from astralview.scene.view import CameraView
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array, Vector

_HUGE = 1e15


@inlined
def _relative(point: Array, eye: Array) -> Vector:
    """`eye` is the camera's target, and then 1 / its distance."""
    return (
        min(max((point[0] - eye[0]) * eye[3], -_HUGE), _HUGE),
        min(max((point[1] - eye[1]) * eye[3], -_HUGE), _HUGE),
        min(max((point[2] - eye[2]) * eye[3], -_HUGE), _HUGE),
    )


@inlined
def _most(planes: Array, at: int, low: Vector, high: Vector) -> float:
    """The greatest value of a plane in a box."""
    x, y, z = planes[at, 0], planes[at, 1], planes[at, 2]
    return float(
        max(x * low[0], x * high[0]) + max(y * low[1], y * high[1]) + max(z * low[2], z * high[2]) + planes[at, 3]
    )


@loose_jit
def _survey(
    leaves: Array, eye: Array, planes: Array, sizes: Array, in_view: Array, found: Array, offsets: Array
) -> None:
    """`planes` are the four sides, minus depth, and u, v and depth. `sizes` is the squash, then the focal length."""
    for at in range(len(leaves)):
        leaf = leaves[at]
        low, high, origin = _relative(leaf["low"], eye), _relative(leaf["high"], eye), _relative(leaf["origin"], eye)
        near, far = max(-_most(planes, 4, low, high), NEAR), _most(planes, 7, low, high)
        across = min(_most(planes, 0, low, high), _most(planes, 1, low, high))
        down = min(_most(planes, 2, low, high), _most(planes, 3, low, high))
        in_view[at], depth = (min(across, down) >= 0) & (far >= NEAR), 0.75 * near + 0.25 * max(far, NEAR)
        x, y, z = (high[0] - low[0]) * sizes[0], (high[1] - low[1]) * sizes[1], (high[2] - low[2]) * sizes[2]
        spacing = min(leaf["spacing"] * eye[3], _HUGE)
        breadth = math.sqrt(min(spacing * spacing * leaf["count"], x * y + y * z + z * x)) * sizes[3]
        found[0, at], found[1, at], found[2, at] = near, depth, breadth
        found[3, at] = (breadth / depth) ** 2 + (x + y + z) * sizes[3] / depth + 1
        for axis in range(3):
            offsets[at, axis] = _most(planes, 5 + axis, origin, origin)


@loose_jit
def _spread(leaves: Array, eye: Array, across: Array, depths: Array, amounts: Array, grid: Array) -> None:
    """`across` takes a point to its place on the grid at depth 1, with the line of sight's in its last column."""
    for at in range(len(leaves)):
        if not amounts[at] > 0:
            continue
        low, high = _relative(leaves[at]["low"], eye), _relative(leaves[at]["high"], eye)
        u, v, wide, tall, scale = across[0, 3], across[1, 3], 0.0, 0.0, 0.5 / depths[at]
        for axis in range(3):
            u += (low[axis] + high[axis]) * across[0, axis] * scale
            v += (low[axis] + high[axis]) * across[1, axis] * scale
            wide += ((high[axis] - low[axis]) * across[0, axis] * scale) ** 2
            tall += ((high[axis] - low[axis]) * across[1, axis] * scale) ** 2
        wide, tall = max(math.sqrt(wide), 0.5), max(math.sqrt(tall), 0.5)
        left, right = min(max(u - wide, 0.0), grid.shape[0]), max(min(u + wide, grid.shape[0]), 0.0)
        top, bottom = min(max(v - tall, 0.0), grid.shape[1]), max(min(v + tall, grid.shape[1]), 0.0)
        for x in range(int(left), math.ceil(right)):
            share = amounts[at] * (min(right, x + 1) - max(left, x)) / (4 * wide * tall)
            for y in range(int(top), math.ceil(bottom)):
                grid[x, y] += share * (min(bottom, y + 1) - max(top, y))


class LeafVisibility:
    """Arrays have an entry for each leaf of the cloud, seen or not."""

    def __init__(self, state: CloudState, view: CameraView, margin: int) -> None:
        self._state = state
        self._look_through(view.leader if view.is_eye else view)
        width, height = self._view.size
        self._in_view, found, self.offsets = self._surveyed(-margin, -margin, width + margin, height + margin)
        """The offsets are each leaf's origin as (u * depth, v * depth, depth)."""
        self.is_seen = self._in_view if state.steps == 1 else self._in_view & state.is_current
        self.near, self.depth, self.breadth, self._pixels = found
        """The depth is biased to the near side, where missing rows would show most. The breadth is the side in pixels,
        at depth 1, of a square with the area that the leaf's rows cover."""
        self.pixels = self._pixels * self.is_seen
        if view.is_eye:
            self._look_through(view)
            self.offsets = self._surveyed(0, 0, *view.size)[2]

    def _look_through(self, view: CameraView) -> None:
        self._view, self._eye = view, np.array([*view.camera.target, 1 / view.camera.distance])
        self._matrix = np.column_stack([view.matrix * view.camera.distance, view.centre])

    def _surveyed(self, left: float, top: float, right: float, bottom: float) -> tuple[Array, Array, Array]:
        leaves, view = self._state.cloud.leaves, self._view
        sides = [[1, 0, -left], [-1, 0, right], [0, 1, -top], [0, -1, bottom], [0, 0, -1]]
        planes, sizes = np.vstack([sides @ self._matrix, self._matrix]), np.abs([*view.squash, view.focal])
        results = np.empty(len(leaves), bool), np.empty((4, len(leaves))), np.empty((len(leaves), 3), np.float32)
        _survey(leaves, self._eye, planes, sizes, *results)
        return results

    @property
    def upcoming(self) -> Array:
        """The pixels of the next time step's leaves."""
        state = self._state
        return np.asarray(
            self._pixels * (self._in_view & (state.cloud.leaves["step"] == (state.step + 1) % state.steps))
        )

    def passes_through(self, left: float, top: float, right: float, bottom: float) -> Array:
        """Which leaves may have rows in this part of the image."""
        return self._surveyed(left, top, right, bottom)[0]

    def spread(self, amounts: Array, cells: tuple[int, int]) -> Array:
        """A coarse grid over the view, (across, down), with each seen leaf's amount spread over roughly its place."""
        across, grid = self._matrix[:2].copy(), np.zeros(cells)
        across[:, :3] -= np.outer(across[:, 3], self._matrix[2, :3])
        across *= np.divide(cells, self._view.size)[:, None]
        depths = self.depth + (self.depth - self.near)
        _spread(self._state.cloud.leaves, self._eye, across, depths, amounts * self.is_seen, grid)
        return grid
