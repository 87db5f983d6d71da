"""A grid of heights or colours, and where its samples lie."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess, systems
from astralview.data.globe import METRES_PER_DEGREE
from astralview.errors import DataError
from astralview.layers.terrain.pyramid import Pyramid
from astralview.support.types import Array

ReadBand = Callable[[int, int, int], Array]
"""A band's rows from one up to another, in the file's own order."""

IMAGE_LEVEL = "level of the image"
"""The name of the heights under a picture that lies flat."""
_FEATHER_SIDE, _FEATHER = 96, 5
"""An inset fades in over about a twentieth of its width."""


class Raster:
    """`axes` are x and y, and `points` their values in the file's order. `crs` is a projection's WKT."""

    def __init__(
        self,
        name: str,
        axes: Sequence[pa.Field],
        points: Sequence[Array],
        bands: Sequence[pa.Field],
        read: ReadBand,
        crs: str | None = None,
        files: Sequence[Path] = (),
    ) -> None:
        self.name, self.axes, self.fields, self.crs = name, axes, bands, crs
        self.is_geographic = guess.are_degrees(*axes) and np.abs(points[1]).max() <= 90.001
        xs, ys = (np.unwrap(points[0], period=360) if self.is_geographic else points[0]), points[1]
        if min(len(xs), len(ys)) < 2 or not all((np.diff(a) > 0).all() or (np.diff(a) < 0).all() for a in (xs, ys)):
            raise DataError(f"{name}: terrain needs at least two samples along each axis, in order")
        order, is_flipped = xs.argsort(), ys[0] > ys[-1]
        xs, self.ys = xs[order], np.sort(ys)
        step = np.ptp(xs) / (len(xs) - 1)
        self.is_worldwide = bool(self.is_geographic and np.ptp(xs) > 360 - 1.01 * step)
        if self.is_worldwide:  # from 180° west, and round to the first column again
            once = (xs[xs < xs[0] + 360 - step / 2] + 180) % 360 - 180
            turned = once.argsort()
            xs, order = np.append(once[turned], once[turned[0]] + 360), order[np.append(turned, turned[0])]
        self.xs = xs

        def band(at: int) -> Pyramid:
            def rows(start: int, stop: int) -> Array:
                found = read(at, len(ys) - stop, len(ys) - start)[::-1] if is_flipped else read(at, start, stop)
                return found if np.array_equal(order, np.arange(len(order))) else found.take(order, axis=1)

            return Pyramid(len(xs), len(ys), rows, files, (bands[at].name, [axis.name for axis in axes]))

        self.bands = [band(at) for at in range(len(bands))]

    @property
    def steps(self) -> Array:
        return np.array([np.ptp(along) / (len(along) - 1) for along in (self.xs, self.ys)])

    @property
    def unit_metres(self) -> float:
        """The length of 1 along y."""
        return METRES_PER_DEGREE if self.is_geographic else abs(guess.metres_in(self.axes[1]))

    def _projected(self, xs: Array, ys: Array, to_degrees: bool) -> Array:
        assert self.crs
        start, end = (self.crs, systems.LONGITUDE_LATITUDE)[:: 1 if to_degrees else -1]
        return systems.transformed(xs, ys, start, end, self.name)

    def bounds(self, in_degrees: bool) -> Array:
        """(2, 2) low and high corner of the samples."""
        if self.is_geographic or not in_degrees:
            return np.array([[self.xs[0], self.ys[0]], [self.xs[-1], self.ys[-1]]])
        return self._degree_bounds

    @cached_property
    def _degree_bounds(self) -> Array:
        if not self.crs:
            raise DataError(
                f"{self.name}: it has no known projection, so it cannot go with longitude and latitude; give --crs"
            )
        x, y = np.meshgrid(*(np.linspace(along[0], along[-1], 9) for along in (self.xs, self.ys)))
        east, north = self._projected(x.ravel(), y.ravel(), True)
        east = east[0] + (east - east[0] + 180) % 360 - 180
        return np.array([[east.min(), north.min()], [east.max(), north.max()]])

    def own(self, xs: Array, ys: Array, in_degrees: bool) -> Array:
        """(2, points) in this raster's coordinates."""
        return self._projected(xs, ys, False) if in_degrees and not self.is_geographic else np.array([xs, ys])

    def indices(self, own: Array) -> tuple[Array, Array]:
        """Places among the samples. They are outside 0 to the last for points more than a little way off."""
        found = []
        for values, along, step in zip(own, (self.xs, self.ys), self.steps, strict=True):
            places = np.interp(values, along, np.arange(len(along)))
            found.append(np.where((values < along[0] - 0.6 * step) | (values > along[-1] + 0.6 * step), -1.0, places))
        return found[0], found[1]

    @cached_property
    def weights(self) -> tuple[Pyramid, float]:
        """0 at the edges of the data and 1 well inside, and how many samples each weight spans."""
        level = max(0, math.ceil(math.log2(max(len(self.xs), len(self.ys)) / _FEATHER_SIDE)))
        y, x = np.mgrid[0 : len(self.ys) : 2**level, 0 : len(self.xs) : 2**level].astype(float)
        inside, depth = np.isfinite(self.bands[0].sample(0, x.ravel(), y.ravel())).reshape(x.shape), np.zeros(x.shape)
        for _ in range(_FEATHER):
            around = np.pad(inside, 1)
            inside = inside & around[2:, 1:-1] & around[:-2, 1:-1] & around[1:-1, 2:] & around[1:-1, :-2]
            depth += inside / _FEATHER
        return Pyramid(x.shape[1], len(x), lambda start, stop: depth[start:stop]), 2.0**level


def band_values(batch: pa.RecordBatch, name: str) -> Array:
    values, scale, offset = columns.raw_numbers(batch, name)
    return values if (scale, offset) == (1, 0) else values * scale + offset
