"""Stereo in every direction (Peleg, Ben-Ezra and Pritch, 2001).

Each ray starts where an eye would be if the head were turned its way. The sphere is drawn as tiles, each from the eye
that suits its middle. Depths then move each pixel by what little remains, so neighbouring tiles meet with no seam.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from astralview.render import lenses
from astralview.scene.camera import Camera
from astralview.scene.view import CameraView
from astralview.support.jit import loose_jit
from astralview.support.types import Array, Size

_RINGS = (1, 9, 14, 16, 16, 16, 14, 9, 1)
"""The tiles in each ring, from the south pole to the north."""
_RING_HEIGHT = math.pi / (len(_RINGS) - 1)
_TILE_TANGENT, _OVERSCAN = 0.25, 36
_FADE_FROM, _FADE_TO = math.radians(30), math.radians(85)
"""Above and below, a head can be turned any way, so the eyes close in to one."""
_MOST_MISS = 0.3
"""How far a tile's eye may be from a pixel's own, as a share of an eye's distance from the middle."""
DrawTile = Callable[[CameraView], tuple[Array, Array]]
"""Gives a view's image, and 1 / depth for each pixel."""


def _directions(turn: Array, rise: Array) -> Array:
    """As right, up and forward."""
    return np.stack([np.sin(turn) * np.cos(rise), np.sin(rise), np.cos(turn) * np.cos(rise)], axis=-1)


def _eyes(turn: Array, rise: Array, offset: float) -> Array:
    """Where the eye that is `offset` to the right stands for each direction."""
    way = ((_FADE_TO - np.abs(rise)) / (_FADE_TO - _FADE_FROM)).clip(0, 1)
    reach = offset * way * way * (3 - 2 * way)
    return np.stack([reach * np.cos(turn), 0 * reach, -reach * np.sin(turn)], axis=-1)


@functools.lru_cache(maxsize=1)
def _tiles(size: Size, projection: str) -> list[tuple[float, float, Array]]:
    """The turn and rise of each tile's middle, and the pixels that it fills."""
    turns, rises = lenses.angles(size, projection)
    found = []
    for ring, count in enumerate(_RINGS):
        rows = np.flatnonzero(np.round(rises / _RING_HEIGHT) == ring - len(_RINGS) // 2)
        places = np.round(turns * count / (2 * math.pi)).astype(int) % count
        for place in np.unique(places).tolist() if len(rows) else ():
            pixels = (rows[:, None] * size[0] + np.flatnonzero(places == place)).ravel()
            found.append((2 * math.pi * place / count, ring * _RING_HEIGHT - math.pi / 2, pixels))
    return found


@loose_jit
def _nearest_around(closeness: Array, reach: int, out: Array) -> None:
    """Along rows, into the columns of `out`. A dot must move whole, with the empty pixels beside it."""
    for row in range(closeness.shape[0]):
        for column in range(closeness.shape[1]):
            out[column, row] = closeness[row, max(column - reach, 0) : column + reach + 1].max()


def _sampled(image: Array, places: Array) -> Array:
    whole, part = np.divmod((places - 0.5).clip(0, len(image) - 1.001), 1)
    (u, v), across, down = whole.astype(np.intp).T, part[:, :1], part[:, 1:]
    upper, lower = (image[row, u] * (1 - across) + image[row, u + 1] * across for row in (v, v + 1))
    return np.asarray(upper * (1 - down) + lower * down + 0.5).astype(np.uint8)


def panorama(camera: Camera, size: Size, projection: str, offset: float, draw: DrawTile) -> Array:
    """For the eye that is `offset` to the right, as a share of the camera's distance."""
    family = tuple(lenses.faces(camera, size, projection)[0].family)
    axes, focal, (turns, rises) = family[0].camera.axes, family[0].focal, lenses.angles(size, projection)
    side = 2 * (math.ceil(_TILE_TANGENT * focal) + _OVERSCAN)
    fov, image = math.degrees(2 * math.atan(side / 2 / focal)), np.empty((size[0] * size[1], 3), np.uint8)
    for turn, rise, pixels in _tiles(size, projection):
        middle = np.array([turn]), np.array([rise])
        forward, eye, right = (
            _directions(*middle)[0],
            _eyes(*middle, offset)[0],
            _directions(middle[0] + math.pi / 2, 0 * middle[1])[0],
        )
        own_axes = np.array([right, np.cross(forward, right), forward])
        target = camera.eye + (eye + forward) @ axes * camera.distance
        view = CameraView(Camera.facing(own_axes @ axes, target, camera.distance, fov), (side, side), is_face=True)
        picture, closeness = draw(replace(view, family=family))

        nearest = min(float(closeness.max()), 20)
        for _ in range(2):
            _nearest_around(closeness.copy(), math.ceil(_MOST_MISS * abs(offset) * focal * nearest) + 1, closeness)
        angles = turns[pixels % size[0]], rises[pixels // size[0]]
        rays, misses = _directions(*angles) @ own_axes.T, (_eyes(*angles, offset) - eye) @ own_axes.T
        rays /= rays[:, 2:]
        u, v = (rays[:, :2] * [focal, -focal] + side / 2).clip(0, side - 1).astype(np.intp).T
        rays += misses * closeness[v, u, None].clip(0, nearest)
        image[pixels] = _sampled(picture, rays[:, :2] / rays[:, 2:].clip(0.1) * [focal, -focal] + side / 2)
    return image.reshape(size[1], size[0], 3)
