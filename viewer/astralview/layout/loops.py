"""The compiled loops that visit one row at a time. They are together because all call `_distance`."""

import math

import numpy as np

from astralview.kernels import interface
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array

f32, u64 = np.float32, np.uint64
NO_VALUE = f32(interface.NO_VALUE)
_CANDIDATES, _GUIDES, _SETTLING = 4, 7, 2


@inlined
def _distance(these: Array, one: int, those: Array, other: int, caps: Array) -> float:
    """As `Vectors.distances`, but −1 if it is unknown."""
    square = known = f32(0)
    for column in range(len(caps)):
        a, b = these[u64(one), column], those[u64(other), column]
        is_known, difference = (a < NO_VALUE) & (b < NO_VALUE), (a - b) * (a - b)
        square += (difference if difference < caps[column] else caps[column]) if is_known else f32(0)
        known += f32(1) if is_known else f32(0)
    return math.sqrt(square * len(caps) / known) if known else -1.0


@inlined
def _draw(row: int, turn: int, seed: int, count: int) -> int:
    """A number below `count` that depends on nothing else, so slices and threads do not change a result."""
    bits = row * 0x9E3779B9 + turn * 0x85EBCA6B + seed * 0xC2B2AE35 & 0xFFFFFFFF
    bits = (bits ^ bits >> 16) * 0x7FEB352D & 0xFFFFFFFF
    bits = (bits ^ bits >> 15) * 0x846CA68B & 0xFFFFFFFF
    return (bits ^ bits >> 16) * count >> 32


@loose_jit
def chalmers_forces(
    values: Array,
    caps: Array,
    positions: Array,
    neighbours: Array,
    gaps: Array,
    randoms: int,
    seed: int,
    first: int,
    stop: int,
    forces: Array,
) -> None:
    """Update each row's neighbour set, and fill in its mean force. The fourth and fifth columns sum its stress."""
    kept = neighbours.shape[1]
    for row in range(first, stop):
        x = y = z = wrong = total = 0.0
        for turn in range(randoms + kept):
            if turn < randoms:
                other = _draw(row, turn, seed, len(values))
                gap, farthest, is_new = _distance(values, row, values, other, caps), 0, other != row
                for at in range(kept):
                    is_new &= neighbours[row, at] != other
                    farthest = at if gaps[row, at] > gaps[row, farthest] else farthest
                if is_new and 0 <= gap < gaps[row, farthest]:
                    neighbours[row, farthest], gaps[row, farthest], is_new = other, gap, False
                if not is_new or gap < 0:
                    continue
            else:
                other, gap = neighbours[row, turn - randoms], gaps[row, turn - randoms]
                if other < 0:
                    continue
            dx, dy = positions[row, 0] - positions[other, 0], positions[row, 1] - positions[other, 1]
            dz = positions[row, 2] - positions[other, 2]
            length = math.sqrt(dx * dx + dy * dy + dz * dz + interface.TOUCHING)
            x, y, z = x + (gap / length - 1) * dx, y + (gap / length - 1) * dy, z + (gap / length - 1) * dz
            wrong, total = wrong + (gap - length) ** 2, total + gap * gap
        forces[row, 0] = x / (randoms + kept)
        forces[row, 1] = y / (randoms + kept)
        forces[row, 2] = z / (randoms + kept)
        forces[row, 3], forces[row, 4] = wrong, total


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
            radius, low, high = _distance(values, row, samples, ranked[pivot, 0], caps), 0, count
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if radii[pivot, middle] < radius else (low, middle)
            # A sample near the row must be about as far from the pivot as the row is.
            for at in range(max(0, low - _CANDIDATES), min(count, low + _CANDIDATES)):
                gap = _distance(values, row, samples, ranked[pivot, at], caps)
                if 0 <= gap < nearest:
                    parent, nearest = ranked[pivot, at], gap
        used, nearest = 0, nearest if nearest < math.inf else 0.0
        for turn in range(_GUIDES + 1):
            guide = _draw(row, turn, seed, count) if turn else parent
            guides[0, used], guides[1, used], guides[2, used] = placed[guide, 0], placed[guide, 1], placed[guide, 2]
            guides[3, used] = _distance(values, row, samples, guide, caps)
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
