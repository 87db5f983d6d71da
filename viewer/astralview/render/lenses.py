"""Stereo pairs, 360° panoramas and dome masters: the views that each needs, and how their images join."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from astralview.errors import OptionError
from astralview.scene.camera import Camera
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size

_CUBE = np.array([
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[-1, 0, 0], [0, 1, 0], [0, 0, -1]],
    [[0, 0, -1], [0, 1, 0], [1, 0, 0]], [[0, 0, 1], [0, 1, 0], [-1, 0, 0]],
    [[1, 0, 0], [0, 0, -1], [0, 1, 0]], [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
], np.float32)  # fmt: skip
"""The right, up and forward of each face, the front first."""
_OVERSCAN, _LEAST_OVERSCAN = 0.07, 32
"""Past each edge of a face, so that lighting has neighbours there: a share of the focal length, and pixels."""
_DOME_TILT = math.radians(50)
"""How far the line of sight is from the dome's top."""
_BAND_ROWS = 256


def eye_size(size: Size, stereo: str | None) -> Size:
    split = {"side-by-side": 0, "top-bottom": 1}.get(stereo or "")
    if split is None:
        return size
    width, height = (max(1, side // (1 + (axis == split))) for axis, side in enumerate(size))
    return width, height


def eyes(view: CameraView, separation: float) -> tuple[CameraView, CameraView]:
    """Left and right. They look the same way, and their images are slid so that the target has no parallax."""
    camera = view.camera

    def eye(side: float) -> CameraView:
        moved = camera.moved(camera.axes[0] * side * separation * camera.distance)
        return replace(view, camera=moved, shift=(side * separation * view.focal / view.size[0], 0.0), family=(view,))

    return eye(-0.5), eye(0.5)


def paired(left: Array, right: Array, stereo: str) -> Array:
    if stereo != "anaglyph":
        return np.concatenate([left, right], axis=int(stereo == "side-by-side"))
    return np.dstack([(left @ np.array([0.299, 0.587, 0.114], np.float32)).round().astype(np.uint8), right[..., 1:]])


def check_depth(name: str, is_flat: bool) -> None:
    if is_flat:
        raise OptionError(f"{name}: a flat plot has no depth for stereo or a panorama; choose a third axis with --z")


def _focal(size: Size, projection: str) -> int:
    """As sharp at a face's middle as the output is."""
    if projection == "dome":
        return math.ceil(min(size) / math.pi)
    return math.ceil(max(size[0] / math.radians(int(projection)), size[1] / math.pi))


def angles(size: Size, projection: str) -> tuple[Array, Array]:
    """Of an equirectangular picture: how far each column is turned to the right, and each row raised."""
    turns = ((np.arange(size[0]) + 0.5) / size[0] - 0.5) * math.radians(int(projection))
    return turns, (0.5 - (np.arange(size[1]) + 0.5) / size[1]) * math.pi


def _side(focal: int) -> int:
    """Of a face, in pixels."""
    return 2 * (focal + max(_LEAST_OVERSCAN, math.ceil(_OVERSCAN * focal)))


def faces(camera: Camera, size: Size, projection: str) -> list[CameraView]:
    """The six sides of a cube round the eye. A panorama keeps the horizon level, as headsets expect."""
    focal = _focal(size, projection)
    axes = (replace(camera, pitch=0.0) if projection != "dome" and not camera.roll else camera).axes
    side = _side(focal)
    fov = math.degrees(2 * math.atan(side / 2 / focal))
    views = tuple(
        CameraView(
            Camera.facing(face @ axes, camera.eye + face[2] @ axes * camera.distance, camera.distance, fov),
            (side, side),
            is_face=True,
        )
        for face in _CUBE.astype(float)
    )
    return [replace(view, family=views) for view in views]


def _directions(size: Size, projection: str, rows: Array) -> tuple[Array, Array]:
    """(rows, width, 3) as right, up and forward, and whether each pixel is inside the picture."""
    u, v = np.meshgrid(np.arange(size[0]) + 0.5 - size[0] / 2, size[1] / 2 - 0.5 - rows)
    if projection != "dome":
        turns, rises = angles(size, projection)
        turn, rise = np.meshgrid(turns, rises[rows])
        return np.dstack([np.sin(turn) * np.cos(rise), np.sin(rise), np.cos(turn) * np.cos(rise)]), u == u
    angle, about = np.hypot(u, v) * math.pi / min(size), np.arctan2(v, u)
    right, back, top = np.sin(angle) * np.cos(about), np.sin(angle) * np.sin(about), np.cos(angle)
    sine, cosine = math.sin(_DOME_TILT), math.cos(_DOME_TILT)
    return np.dstack([right, top * sine + back * cosine, top * cosine - back * sine]), angle <= math.pi / 2


@functools.lru_cache(maxsize=1)
def _lookup(size: Size, projection: str) -> list[tuple[Array, Array, Array]]:
    """For each band of rows: the first of the four pixels that each blends, its place among them, and a mask."""
    focal, bands = _focal(size, projection), []
    side = _side(focal)
    for top in range(0, size[1], _BAND_ROWS):
        directions, is_inside = _directions(size, projection, np.arange(top, min(top + _BAND_ROWS, size[1])))
        face = (directions @ _CUBE[:, 2].T).argmax(axis=2)
        local = np.einsum("ijkl,ijl->ijk", _CUBE[face], directions)
        whole, part = np.divmod(local[..., :2] / local[..., 2:] * [focal, -focal] + side / 2 - 0.5, 1)
        first = ((face * side + whole[..., 1]) * side + whole[..., 0]).astype(np.int64)
        bands.append((first, part.astype(np.float32), is_inside))
    return bands


def wrapped(images: Sequence[Array], size: Size, projection: str) -> Array:
    """From the images of `faces`."""
    pixels, side, bands = np.concatenate(images).reshape(-1, 3), len(images[0]), []
    for first, part, is_inside in _lookup(size, projection):
        across, down = part[..., :1], part[..., 1:]
        upper, lower = (pixels[at] * (1 - across) + pixels[at + 1] * across for at in (first, first + side))
        bands.append(((upper * (1 - down) + lower * down + 0.5) * is_inside[..., None]).astype(np.uint8))
    return np.concatenate(bands)
