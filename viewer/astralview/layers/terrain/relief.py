"""Rasters as one surface. Finer ones fade into coarser ones, and all share the grid of the coarsest."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from astralview.data import guess, systems
from astralview.data.columns import finite
from astralview.errors import DataError
from astralview.layers.terrain.raster import IMAGE_LEVEL, Raster
from astralview.support.types import Array

_CONTROLS = 9
"""A projection is worked out at this many points across a tile, and interpolated between them."""


class Cover(NamedTuple):
    """The points of a lattice that fall on a raster, and their places among its samples."""

    where: tuple[Array, ...] | tuple[slice, slice]
    shape: tuple[int, int]
    xs: Array
    ys: Array


def _interpolation(values: Array) -> tuple[Array, Array]:
    """Control points across `values`, and the matrix that gives each of them from those."""
    controls = np.linspace(values.min(), values.max() + 1e-9, _CONTROLS)
    return controls, (1 - np.abs(values[:, None] - controls) / (controls[1] - controls[0])).clip(0)


def _are_alike(first: Raster, second: Raster) -> bool:
    return systems.are_same(first.crs, second.crs) if first.crs and second.crs else first.crs == second.crs


class Relief:
    """Heights are metres. Level 0 has the cells of the coarsest raster, and each level below halves them."""

    def __init__(self, rasters: Sequence[Raster], drape: Raster | None, in_degrees: bool) -> None:
        placed = [*rasters, *([drape] if drape and (drape.is_geographic or drape.crs) else [])]
        self.in_degrees = in_degrees or any(each.is_geographic or not _are_alike(each, rasters[0]) for each in placed)
        self.rasters, self.drape = sorted(rasters, key=lambda raster: -self._steps(raster).prod()), drape
        self.base = base = self.rasters[0]
        self.is_image = base.fields[0].name == IMAGE_LEVEL
        """Whether it is a picture laid flat, with no heights."""
        self.step, start = self._steps(base), base.bounds(self.in_degrees)[0]
        boxes = np.array([self._bounds(raster) for raster in ([base] if base.is_worldwide else rasters)])
        self.origin = start + np.floor((boxes[:, 0].min(axis=0) - start) / self.step + 1e-3) * self.step
        self.cells = np.ceil((boxes[:, 1].max(axis=0) - self.origin) / self.step - 1e-3)
        self.finest = min(math.floor(-self._fineness(raster) + 0.01) for raster in [*rasters, *filter(None, [drape])])

    def _steps(self, raster: Raster) -> Array:
        return np.asarray(np.ptp(raster.bounds(self.in_degrees), axis=0) / [len(raster.xs) - 1, len(raster.ys) - 1])

    def _fineness(self, raster: Raster) -> float:
        """How many levels finer than the base."""
        return float(np.log2(self.step / self._steps(raster)).max())

    def _bounds(self, raster: Raster) -> Array:
        """On the base's side of the date line."""
        bounds = raster.bounds(self.in_degrees)
        turns = round((self.base.bounds(self.in_degrees)[:, 0].mean() - bounds[:, 0].mean()) / 360) * self.in_degrees
        return np.asarray(bounds + np.array([360 * turns, 0]))

    @property
    def box(self) -> Array:
        return np.array([self.origin, self.origin + self.cells * self.step])

    def _near(self, raster: Raster, xs: Array, ys: Array) -> tuple[Array, Array, Array]:
        """`xs` on the raster's side of the date line, and which of each may lie on it."""
        (west, south), (east, north) = raster.bounds(self.in_degrees) + np.outer([-0.6, 0.6], self._steps(raster))
        if self.in_degrees:
            middle = (west + east) / 2
            xs = (xs - middle + 180) % 360 + middle - 180
        return xs, (xs >= west) & (xs <= east), (ys >= south) & (ys <= north)

    def _cover(self, raster: Raster, xs: Array, ys: Array) -> Cover | None:
        xs, across, up = self._near(raster, xs, ys)
        if not (across.any() and up.any()):
            return None
        where = np.s_[:, :] if across.all() and up.all() else np.ix_(up, across)
        xs, ys = xs[across], ys[up]
        if self.in_degrees and not raster.is_geographic:
            (east, to_xs), (north, to_ys) = _interpolation(xs), _interpolation(ys)
            controls = raster.own(np.tile(east, _CONTROLS), np.repeat(north, _CONTROLS), True)
            places = raster.indices((to_ys @ controls.reshape(2, _CONTROLS, _CONTROLS) @ to_xs.T).reshape(2, -1))
            return Cover(where, (len(ys), len(xs)), *places)
        columns, rows = raster.indices([xs, ys])  # type: ignore[arg-type]
        return Cover(where, (len(ys), len(xs)), np.tile(columns, len(ys)), np.repeat(rows, len(xs)))

    def _sampled(self, raster: Raster, level: float, xs: Array, ys: Array, has_slopes: bool) -> Array:
        """In metres, with slopes for each cell of level 0."""
        own = math.floor(level + self._fineness(raster) + 0.5) if level > self.finest else 0
        found = raster.bands[0].sample(own, xs, ys, has_slopes)
        found *= np.float32(guess.metres_in(raster.fields[0]))
        if has_slopes:
            found[1:3] *= (self.step / self._steps(raster))[:, None].astype(np.float32)
            if raster is not self.base and level > self.finest:  # its samples fall between the lattice's
                found[3] += np.abs(found[1:3]).sum(axis=0) * np.float32(2.0**level / 4)
        found[0, (xs < 0) | (ys < 0)] = np.nan
        return found

    def _faded(self, raster: Raster, below: Array, found: Array, xs: Array, ys: Array) -> Array:
        if np.isnan(below[0]).all():
            return found
        weights, span = raster.weights
        share = np.where(np.isnan(below[0]), np.float32(1), weights.sample(0, xs / span, ys / span)[0])
        share *= share * (3 - 2 * share)
        return np.where(np.isnan(found[0]), below, np.nan_to_num(below) * (1 - share) + found * share)

    def lattice(self, level: int, xs: Array, ys: Array) -> Array:
        """(4, ys, xs): height, its rise for each cell of level 0 along x and y, and how far off it may be."""
        result = np.full((4, len(ys), len(xs)), np.nan, np.float32)
        for raster in self.rasters:
            if cover := self._cover(raster, xs, ys):
                found, where = self._sampled(raster, level, cover.xs, cover.ys, True), (slice(None), *cover.where)
                faded = self._faded(raster, result[where].reshape(4, -1), found, cover.xs, cover.ys)
                result[where] = faded.reshape(4, *cover.shape)
        return result

    def image(self, level: int, xs: Array, ys: Array) -> Array:
        """(ys, xs, 3) of the draped image, with NaN off it."""
        result = np.full((len(ys), len(xs), 3), np.nan, np.float32)
        if self.drape and (cover := self._cover(self.drape, xs, ys)):
            own = math.floor(level + self._fineness(self.drape) + 0.5)
            # A picture on its own keeps square pixels, since a blend of two classes' colours means nothing.
            places = (cover.xs.round(), cover.ys.round()) if self.is_image and own <= 0 else (cover.xs, cover.ys)
            found = np.concatenate([band.sample(own, *places) for band in self.drape.bands]).T
            found[(cover.xs < 0) | (cover.ys < 0)] = np.nan
            result[cover.where] = found.reshape(*cover.shape, -1)
        return result

    def heights(self, xs: Array, ys: Array) -> Array:
        """Of the finest surface at these points; NaN off it."""
        result = np.full((1, len(xs)), np.nan, np.float32)
        for raster in self.rasters:
            turned, across, up = self._near(raster, np.nan_to_num(xs, nan=1e30, posinf=1e30, neginf=1e30), ys)
            if len(near := np.flatnonzero(across & up)):
                places = raster.indices(raster.own(turned[near], ys[near], self.in_degrees))
                found = self._sampled(raster, -math.inf, *places, False)
                result[:, near] = self._faded(raster, result[:, near], found, *places)
        return result[0].astype(float)

    def ground(self, xs: Array, ys: Array) -> Array:
        """As `heights`, but 0 off the surface."""
        return np.nan_to_num(self.heights(xs, ys))

    def _overviews(self) -> Iterator[Array]:
        for raster in self.rasters:
            x, y = np.meshgrid(*(np.linspace(0, len(along) - 1, 200).round() for along in (raster.xs, raster.ys)))
            level = math.floor(math.log2(max(len(raster.xs), len(raster.ys)) / 1200))
            yield finite(raster.bands[0].sample(level, x.ravel(), y.ravel())[0]) * guess.metres_in(raster.fields[0])

    @cached_property
    def sample(self) -> Array:
        """Heights from all over."""
        if not len(heights := np.concatenate(list(self._overviews()))):
            raise DataError(f"{self.base.name}: it has no heights")
        return heights.astype(float)
