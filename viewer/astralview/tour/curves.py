"""Ways from one camera to another: zoom is logarithmic, turns are even, and speed is measured as it looks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from astralview.scene.camera import Camera, vector
from astralview.support.types import Array

SLOPES = {"smooth": (0.0, 0.0), "linear": (1.0, 1.0), "in": (0.0, 2.0), "out": (2.0, 0.0), "cut": (0.0, 0.0)}
"""The speed at each end of a move, as a multiple of its mean."""
_SAMPLES, _NUDGE, _LONGEST_HANDLE = 48, 0.05, 3.0
_ARC = 0.9
"""A flight rises to about half this share of its length."""


def eased(share: float, slopes: tuple[float, float]) -> float:
    """A cubic from 0 to 1."""
    first, last = slopes
    return share * (first + share * (3 - 2 * first - last + share * (first + last - 2)))


def _turned(start: Array, stop: Array, share: float) -> Array:
    """Spherical interpolation of the quaternion between two sets of axes."""
    turn = stop.T @ start
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = turn
    outer = np.array([
        [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy], [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
        [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy], [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
    ])  # fmt: skip
    quaternion = outer[outer.diagonal().argmax()]
    quaternion = quaternion * math.copysign(1, quaternion[0])  # the short way round
    if (sine := float(np.linalg.norm(quaternion[1:]))) < 1e-12:
        return start
    half = math.atan2(sine, quaternion[0]) * share
    axis = quaternion[1:] / sine * math.sin(half)
    return np.asarray(start + 2 * np.cross(axis, np.cross(axis, start) + math.cos(half) * start))


def between(start: Camera, stop: Camera, share: float) -> Camera:
    """`share` may be outside 0 to 1. Level cameras turn about z and tilt separately, so that they stay level."""
    inside = min(max(share, 0), 1)
    camera = start.towards(replace(stop, fov=start.fov), share)
    fov = start.fov + (stop.fov - start.fov) * inside
    if not (start.roll or stop.roll):
        return replace(camera, fov=fov)
    return Camera.facing(_turned(start.axes, stop.axes, share), np.array(camera.target), camera.distance, fov)


def apart(start: Camera, stop: Camera) -> float:
    """How much the picture changes between two near cameras: e-folds of zoom, radians, and distances slid."""
    slid = math.dist(start.target, stop.target) / math.sqrt(start.distance * stop.distance)
    turned = float(np.linalg.norm(start.axes - stop.axes)) / math.sqrt(2)
    return math.hypot(math.log(stop.distance / start.distance), slid, turned, math.log(stop.fov / start.fov))


class Flight:
    """Out, across and in again, so that both ends are seen (van Wijk and Nuij, 2003)."""

    def __init__(self, start: Camera, stop: Camera) -> None:
        self._start, self._stop = start, stop
        gap = math.hypot(_ARC * math.dist(start.target, stop.target), stop.distance - start.distance)
        self._span = max(2 * math.asinh(gap / 2 / math.sqrt(start.distance * stop.distance)), 1e-6)
        self.length = math.hypot(self._span, apart(start, replace(stop, target=start.target, distance=start.distance)))

    def __call__(self, share: float) -> Camera:
        start, stop = self._start, self._stop
        first, last = (math.sinh(part * self._span) / end.distance for part, end in ((1 - share, start), (share, stop)))
        target = stop.target + np.subtract(start.target, stop.target) * (first / (first + last))
        return replace(
            between(start, stop, share), target=vector(target), distance=math.sinh(self._span) / (first + last)
        )


class Curve:
    """A Bézier curve of cameras, walked at a steady speed."""

    def __init__(self, controls: Sequence[Camera]) -> None:
        self._controls, self._shares = controls, np.linspace(0, 1, _SAMPLES + 1)
        steps = [apart(*pair) for pair in pairwise(map(self._at, self._shares.tolist()))]
        self._lengths = np.cumsum([0, *np.maximum(steps, 1e-12)])
        self.length = float(self._lengths[-1])

    def _at(self, share: float) -> Camera:
        cameras = self._controls
        while len(cameras) > 1:
            cameras = [between(*pair, share) for pair in pairwise(cameras)]
        return cameras[0]

    def __call__(self, share: float) -> Camera:
        return self._at(float(np.interp(share * self.length, self._lengths, self._shares)))


def spline(cameras: Sequence[Camera]) -> list[Curve]:
    """Through every camera with no corner, by Shoemake's construction. Handles suit the shorter span."""
    spans = [max(Flight(*pair).length, 1e-9) for pair in pairwise(cameras)]
    leaving, arriving = [between(cameras[0], cameras[1], 1 / 3)], []
    for at, here in enumerate(cameras[1:-1], 1):
        before, after = spans[at - 1 : at + 1]
        reach = min(before, after, _LONGEST_HANDLE) / 3
        onward = between(cameras[at - 1], here, 1 + _NUDGE * reach / before)
        ahead = between(onward, between(here, cameras[at + 1], _NUDGE * reach / after), 0.5)
        leaving.append(between(here, ahead, 1 / _NUDGE))
        arriving.append(between(here, ahead, -1 / _NUDGE))
    arriving.append(between(cameras[-2], cameras[-1], 2 / 3))
    return [Curve(controls) for controls in zip(cameras, leaving, arriving, cameras[1:], strict=False)]
