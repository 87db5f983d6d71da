"""The compiled loops that visit one row at a time."""

import math

import numpy as np

from astralview.kernels import interface
from astralview.kernels.cpu.layouts import distance, drawn
from astralview.support.jit import loose_jit
from astralview.support.types import Array

_CANDIDATES, _GUIDES, _SETTLING = 4, 7, 2


@loose_jit
def interpolate(
    values: Array,
    caps: Array,
    samples: Array,
    placed: Array,
    ranked: Array,
    radii: Array,
    dimensions: int,
    seed: int,
    first: int,
    out: Array,
) -> None:
    """Each row of `ranked` lists the samples by their distances, in `radii`, from its first, which is a pivot."""
    guides, count = np.empty((4, _GUIDES + 1)), len(samples)
    for row in range(first, first + len(out)):
        parent, nearest = 0, math.inf
        for pivot in range(len(ranked)):
            radius, low, high = distance(values, row, samples, ranked[pivot, 0], caps), 0, count
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if radii[pivot, middle] < radius else (low, middle)
            # A sample near the row must be about as far from the pivot as the row is.
            for at in range(max(0, low - _CANDIDATES), min(count, low + _CANDIDATES)):
                gap = distance(values, row, samples, ranked[pivot, at], caps)
                if 0 <= gap < nearest:
                    parent, nearest = ranked[pivot, at], gap
        used, nearest = 0, nearest if nearest < math.inf else 0.0
        for turn in range(_GUIDES + 1):
            guide = drawn(row, turn, seed, count) if turn else parent
            guides[0, used], guides[1, used], guides[2, used] = placed[guide, 0], placed[guide, 1], placed[guide, 2]
            guides[3, used] = distance(values, row, samples, guide, caps)
            used += guides[3, used] >= 0
        # Of the points at that distance from the parent along each axis, take the one with least stress.
        x, y, z, least = 0.0, 0.0, 0.0, math.inf
        for way in range(2 * dimensions):
            step, wrong = nearest if way & 1 else -nearest, 0.0
            px = placed[parent, 0] + step * (way >> 1 == 0)
            py = placed[parent, 1] + step * (way >> 1 == 1)
            pz = placed[parent, 2] + step * (way >> 1 == 2)
            for at in range(used):
                wrong += (
                    math.sqrt((px - guides[0, at]) ** 2 + (py - guides[1, at]) ** 2 + (pz - guides[2, at]) ** 2)
                    - guides[3, at]
                ) ** 2
            if wrong < least:
                x, y, z, least = px, py, pz, wrong
        for _ in range(_SETTLING if nearest else 0):
            px = py = pz = 0.0
            for at in range(used):
                dx, dy, dz = x - guides[0, at], y - guides[1, at], z - guides[2, at]
                stretch = guides[3, at] / math.sqrt(dx * dx + dy * dy + dz * dz + interface.TOUCHING) - 1
                px, py, pz = px + stretch * dx, py + stretch * dy, pz + stretch * dz
            x, y, z = x + 1.3 * px / used, y + 1.3 * py / used, z + 1.3 * pz / used
        out[row - first, 0], out[row - first, 1], out[row - first, 2] = x, y, z


@loose_jit
def oja(values: Array, axes: Array, rates: Array, first: int) -> None:
    """Oja's rule, one row at a time. Each axis learns from what the earlier ones leave, as Sanger had it."""
    rest = np.empty(values.shape[1])
    for at in range(len(rates)):
        for column in range(len(rest)):
            rest[column] = values[(first + at) % len(values), column]
        for axis in range(len(axes)):
            answer = 0.0
            for column in range(len(rest)):
                answer += axes[axis, column] * rest[column]
            for column in range(len(rest)):
                rest[column] -= answer * axes[axis, column]
                axes[axis, column] += rates[at] * answer * rest[column]
