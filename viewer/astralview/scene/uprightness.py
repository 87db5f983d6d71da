"""Which axis of a scan points up, when nothing says."""

import numpy as np

from astralview.support.types import Array

_FARTHEST_SEEN = 30.0
"""Metres. Depth cameras see no farther."""


def is_seen_from_origin(points: Array, box: Array) -> bool:
    """Whether (3, rows) positions, whose bulk has these (2, 3) bounds, are what a camera that looks along z saw."""
    (low, high), (x, y, z) = box, points
    is_in_frustum = np.mean(np.maximum(np.abs(x), np.abs(y)) < 1.2 * z) > 0.99
    return bool(is_in_frustum and low[2] > 0.1 and high[2] < _FARTHEST_SEEN and low[0] < 0 and low[1] < 0)


def guessed_up(points: Array, box: Array) -> str:
    """A camera's y points down. A model stands on the plane at 0, with its middle over the origin."""
    if is_seen_from_origin(points, box):
        return "-y"
    low, high = box
    size = high - low
    is_centred = np.abs(low + high) < 0.5 * size
    stands_on_y = -0.02 * size[1] <= low[1] < 0.5 * size[1] and size[1] > 0.25 * size.max()
    return "y" if is_centred[0] and is_centred[2] and stands_on_y and size[2] > 0.25 * size.max() else "z"
