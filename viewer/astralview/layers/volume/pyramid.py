"""A part of a volume as evenly spaced 16-bit codes, with coarser copies of it for moving frames."""

import math
import threading
from typing import NamedTuple

import numpy as np

from astralview.layers.volume.cells import Cells
from astralview.support.jit import loose_jit
from astralview.support.threads import parallel_map, ranges, shares
from astralview.support.types import Array

TOP_CODE = 65535
"""Code 0 is a missing value."""
MOST_CELLS, _LONGEST_SIDE = 1 << 27, 2048
_SLAB_CELLS, _COARSEST_SIDE = 1 << 22, 24
_FARTHEST = 300.0
"""A value more than this many times the bulk's range beyond it is coded as if it were there."""
LEAST_SAMPLED = 0.1
"""The share of the codes that are below every value of the sample. Mixing with a missing cell falls among them."""

Window = tuple[tuple[int, int], ...]
"""The first and stop index along x, y and z."""


class Coding(NamedTuple):
    """Codes run evenly from `low` to `high`, in the values or in their logarithms."""

    low: float
    high: float
    is_log: bool

    @classmethod
    def of(cls, sample: Array, is_log: bool) -> "Coding":
        """The sample may have missed the extremes, so there is room beyond it."""
        values = sample.astype(float)
        values = np.log(values[values > 0]) if is_log else values
        if not len(values):
            return cls(0.0, 1.0, is_log)
        low, high = np.quantile(values, [0.0002, 0.9998])
        span = high - low or np.ptp(values) or abs(high) or 1.0
        ends = np.clip([values.min(), values.max()], low - _FARTHEST * span, high + _FARTHEST * span)
        reach = np.ptp(ends) or span
        return cls(float(ends.min() - 0.25 * reach), float(ends.max() + reach), is_log)

    def values(self, codes: Array) -> Array:
        even = self.low + (np.asarray(codes, float) - 1) * ((self.high - self.low) / (TOP_CODE - 1))
        return np.where(np.asarray(codes) > 0, np.exp(even) if self.is_log else even, np.nan)

    def code(self, value: float) -> float:
        even = math.log(max(value, 1e-300)) if self.is_log else value
        return 1 + (even - self.low) / (self.high - self.low) * (TOP_CODE - 1)


@loose_jit
def _reduce(values: Array, factors: Array, low: float, per_code: float, missing: float, out: Array) -> None:
    """Each of `out` codes the mean of the values in its block of z, y and x that are finite and not `missing`."""
    totals, counts = np.empty(out.shape[2]), np.empty(out.shape[2])
    for k in range(out.shape[0]):
        for j in range(out.shape[1]):
            totals[:], counts[:] = 0, 0
            for z in range(k * factors[0], min((k + 1) * factors[0], values.shape[0])):
                for y in range(j * factors[1], min((j + 1) * factors[1], values.shape[1])):
                    for offset in range(factors[2]):
                        for i in range((values.shape[2] - offset + factors[2] - 1) // factors[2]):
                            value = float(values[z, y, i * factors[2] + offset])
                            is_known = math.isfinite(value) and value != missing
                            totals[i] += value if is_known else 0.0
                            counts[i] += is_known
            for i in range(out.shape[2]):
                code = min(max((totals[i] / max(counts[i], 1) - low) * per_code + 1.5, 1.0), TOP_CODE)
                out[k, j, i] = int(code) if counts[i] else 0


def _reduced(values: Array, factors: Array, low: float, per_code: float, missing: float, out: Array) -> None:
    def reduce(share: tuple[int, int]) -> None:
        some = values[share[0] * factors[0] : share[1] * factors[0]]
        _reduce(some, factors, low, per_code, missing, out[slice(*share)])

    parallel_map(reduce, shares(len(out)))


def _factors(sides: Array, most_cells: int) -> Array:
    """Along each axis, how many cells become one. The longest is halved first."""
    factors = -(-sides // _LONGEST_SIDE)
    while (left := -(-sides // factors)).prod(dtype=float) > most_cells:
        factors[left.argmax()] += 1
    return np.asarray(factors)


def _evenly(codes: Array, axis: int, centres: Array) -> Array:
    """The same span, with cells at equal steps."""
    gaps = np.abs(np.diff(centres))
    if not len(gaps) or np.ptp(gaps[:-1] if len(gaps) > 2 else gaps) <= 0.02 * gaps.min():
        return codes
    most = max(len(centres), min(8 * len(centres), _LONGEST_SIDE, MOST_CELLS * len(centres) // codes.size))
    count = int(np.clip(gaps.sum() / gaps.min() + 1, len(centres), most))
    places = np.interp(np.linspace(0, gaps.sum(), count), np.append(0, gaps.cumsum()), np.arange(len(centres)))
    planes, source = [], np.moveaxis(codes, axis, 0)
    for place in places.tolist():
        first, second = source[math.floor(place)], source[math.ceil(place)]
        mixed = (first * (1 - place % 1) + second * (place % 1) + 0.5).astype(np.uint16)
        planes.append(np.where((first > 0) & (second > 0), mixed, source[round(place)]))
    return np.stack(planes, axis)


class Stopped(Exception):
    """The volume is no longer wanted."""


class Pyramid:
    """`levels` are uint16 indexed by z, y and x, the finest first. All span the same box."""

    def __init__(
        self,
        cells: Cells,
        coding: Coding,
        window: Window,
        step: int,
        most_cells: int,
        is_glimpse: bool = False,
        stop: threading.Event | None = None,
    ) -> None:
        """A glimpse takes one cell of each block, rather than their mean."""
        self.coding, self.window, self.step, self.is_glimpse = coding, window, step, is_glimpse
        first, last = np.array(window).T
        factors = _factors(last - first, most_cells)
        self.is_reduced = bool((factors > 1).any())
        codes = np.empty(tuple((-(-(last - first) // factors))[::-1]), np.uint16)
        strides, merged = (factors, np.ones(3, np.int64)) if is_glimpse else (np.ones(3, np.int64), factors)
        planes = max(1, _SLAB_CELLS // int(codes[0].size * merged.prod()))
        for start, end in ranges(len(codes), 1 if is_glimpse else planes):
            if stop and stop.is_set():
                raise Stopped
            along_z = slice(first[2] + start * factors[2], min(first[2] + end * factors[2], last[2]), strides[2])
            values = cells.read([*(slice(*window[axis], strides[axis]) for axis in range(2)), along_z], step)
            if coding.is_log:
                with np.errstate(all="ignore"):
                    values = np.log(values, dtype=float)
            values = np.ascontiguousarray(values, np.float32 if values.itemsize < 4 else None)
            values = values if values.dtype.kind == "f" else values.astype(float)
            _reduced(
                values,
                merged[::-1].copy(),
                coding.low,
                (TOP_CODE - 1) / (coding.high - coding.low),
                math.inf,
                codes[start:end],
            )
        self.ends = np.empty((2, 3))
        """The coordinates of the first and last cells' centres."""
        for axis, along in enumerate(cells.coordinates):
            indices = first[axis] + np.arange(codes.shape[2 - axis]) * factors[axis] + (merged[axis] - 1) / 2
            centres = np.interp(indices, np.arange(len(along)), along)
            codes, self.ends[:, axis] = _evenly(codes, 2 - axis, centres), centres[[0, -1]]
        self.levels = [codes]
        while max(codes.shape) > _COARSEST_SIDE:
            halving = np.where(np.array(codes.shape) > max(codes.shape) / 2, 2, 1)
            finer, codes = codes, np.empty(tuple(-(-np.array(codes.shape) // halving)), np.uint16)
            _reduced(finer, halving, 1.0, 1.0, 0.0, codes)
            self.levels.append(codes)

    @property
    def sides(self) -> Array:
        """Of the finest level, along x, y and z."""
        return np.array(self.levels[0].shape[::-1])

    @property
    def cell(self) -> Array:
        """Its size in the coordinates, with their signs."""
        steps = (self.ends[1] - self.ends[0]) / (self.sides - 1).clip(1)
        return np.where(steps, steps, np.abs(steps).max() or 1)
