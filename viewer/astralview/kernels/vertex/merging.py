"""Loops that merge what the card has rasterised into the host's canvases."""

import numpy as np

from astralview.kernels.interface import EMPTY
from astralview.support.jit import jit
from astralview.support.types import Array


@jit
def keep_nearer(
    new: Array, new_places: Array, start: int, stop: int, depths: Array, seeds: Array, places: Array
) -> None:
    """`new` has each pixel's leaf, depth bits, colour and z-index. The last three are as in `add_nearest`."""
    for pixel in range(start, stop):
        leaf, depth, color, zindex = new[pixel, 0], new[pixel, 1], new[pixel, 2], new[pixel, 3]
        if depth == EMPTY or depth > depths[pixel]:
            continue
        word = 3 * pixel
        if depth == depths[pixel] and (leaf, zindex) >= (seeds[word], seeds[word + 1]):
            continue
        depths[pixel], seeds[word], seeds[word + 1], seeds[word + 2] = depth, leaf, zindex, color
        for axis in range(3 if len(new_places) else 0):
            places[word + axis] = new_places[pixel, axis]


@jit
def add_light(light: Array, left: int, top: int, start: int, stop: int, sums: Array) -> None:
    """Add float `light`, from this corner of it, to some rows of `sums`.

    Floats round above 2**24, so light that is taken out again may overshoot a little. It stops at 0.
    """
    for y in range(start, stop):
        for x in range(sums.shape[1]):
            for which in range(4):
                sums[y, x, which] = max(np.int64(sums[y, x, which]) + np.int64(light[top + y, left + x, which]), 0)
