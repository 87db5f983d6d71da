"""The tiles of a terrain that are ready to draw: heights, shaded colours, and bounds for each patch."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from astralview.data.globe import METRES_PER_DEGREE
from astralview.kernels.interface import PATCH_CELLS, TILE_CELLS
from astralview.layers.terrain.state import TerrainState
from astralview.support.jit import loose_jit
from astralview.support.threads import go_to_background, parallel_map
from astralview.support.types import Array

CAPACITY = 2048
"""The layers that every driver allows a texture."""
PATCHES = TILE_CELLS // PATCH_CELLS
_SIDE, _MAGNIFIED, _JOB, _FADE = TILE_CELLS + 1, 2, 12, 0.34
_GENTLE_CELL = 60.0
"""Slopes flatten as cells grow beyond this many metres, so their shading is strengthened."""


class Tile(NamedTuple):
    heights: Array
    texels: Array
    bounds: Array


@loose_jit
def _finish(found: Array, rgb: Array, gains: Array, is_lit: bool, texels: Array, bounds: Array) -> None:
    """Shade from the north-west. `found` has its gaps filled, and they are where its slopes are NaN."""
    for y in range(_SIDE):
        for x in range(_SIDE):
            east, north = found[1, y, x] * gains[0, y], found[2, y, x] * gains[1, y]
            is_there, light = east == east, 1.0
            if is_there and is_lit:
                light = 0.3 + 0.95 * max((0.5 * east - 0.5 * north + 0.707) / math.sqrt(1 + east**2 + north**2), 0.0)
            color = 0xFF000000 * is_there
            for channel in range(3):
                color |= int(min(rgb[y, x, channel] * light + 0.5, 255.0)) << 8 * channel
            texels[y, x] = color
    for row in range(PATCHES):
        for column in range(PATCHES):
            low, high, error, is_there = np.inf, -np.inf, 0.0, False
            for y in range(row * PATCH_CELLS, (row + 1) * PATCH_CELLS + 1):
                for x in range(column * PATCH_CELLS, (column + 1) * PATCH_CELLS + 1):
                    low, high = min(low, found[0, y, x]), max(high, found[0, y, x])
                    error = found[3, y, x] if found[3, y, x] > error else error
                    is_there = is_there or texels[y, x] >> 24 > 0
            bounds[row, column, 0], bounds[row, column, 1] = low, high
            bounds[row, column, 2], bounds[row, column, 3] = error, is_there


def _doubled(heights: Array) -> Array:
    result = np.empty((_SIDE, _SIDE), np.float32)
    result[::2, ::2], result[1::2, 1::2] = heights, (heights[:-1, :-1] + heights[1:, 1:]) / 2
    result[::2, 1::2], result[1::2, ::2] = (heights[:, :-1] + heights[:, 1:]) / 2, (heights[:-1] + heights[1:]) / 2
    return result


def _filled(heights: Array, coarse: Array) -> Array:
    """A gap's edge follows the heights beside it, so that no spike stands there. Its middle takes the `coarse` ones."""
    padded = np.pad(heights, 1, constant_values=np.nan)
    around = np.array([padded[y : y + _SIDE, x : x + _SIDE] for y in range(3) for x in range(3)])
    counts = np.isfinite(around).sum(axis=0)
    beside = np.nansum(around, axis=0) / np.maximum(counts, 1)
    return np.where(np.isnan(heights), np.where(counts, beside, coarse), heights)


class TileSet:
    """A quadtree of slots, with the root in slot 0. A tile's contents depend on its address alone."""

    def __init__(self, state: TerrainState, is_lit: bool) -> None:
        self.key, self._state, self._is_lit = (state.tiles_key, is_lit), state, is_lit
        self.top = max(0, math.ceil(math.log2(state.relief.cells.max() / TILE_CELLS)))
        self.bottom = state.relief.finest - _MAGNIFIED
        self.heights, self.texels = (np.zeros((CAPACITY, _SIDE, _SIDE), kind) for kind in (np.float32, np.uint32))
        self.bounds = np.zeros((CAPACITY, PATCHES, PATCHES, 4))
        """For each patch: its least and greatest height, how far off they may be, and whether it has any."""
        self.children, self.parents = np.full((CAPACITY, 4), -1), np.full(CAPACITY, -1)
        self.readiness = np.ones(CAPACITY)
        """How far a tile that came late has faded in."""
        self.used_at, self.clock, self.versions = np.full(CAPACITY, -1), 0, np.zeros(CAPACITY, np.int64)
        self._thread = ThreadPoolExecutor(1, "astralview-tiles", initializer=go_to_background)
        self._job: tuple[Array, Future[list[Tile]]] | None = None
        self._store(0, self._tile(self.top, 0, 0, np.full((_SIDE // 2 + 1,) * 2, np.median(state.relief.sample))))

    def _tile(self, level: int, x: int, y: int, coarse: Array) -> Tile:
        state, relief = self._state, self._state.relief
        xs, ys = (
            start + step * np.minimum((at * TILE_CELLS + np.arange(_SIDE)) * 2.0**level, last)
            for at, start, step, last in zip((x, y), relief.origin, relief.step, relief.cells, strict=True)
        )
        found = relief.lattice(level, xs, ys)
        if (is_missing := np.isnan(found[0])).any():
            found[0] = _filled(found[0], _doubled(coarse))
            found[1:, is_missing] = np.nan
        rgb = state.coloring.rgb(found[0])
        if relief.drape:
            image = relief.image(level, xs, ys)
            rgb = np.where(np.isnan(image), rgb, image)
        metres = (
            relief.step[:, None]
            * np.ones(_SIDE)
            * (METRES_PER_DEGREE if relief.in_degrees else relief.base.unit_metres)
        )
        metres[0] *= np.cos(np.radians(ys)).clip(0.1) if relief.in_degrees else 1
        gentleness = (metres[1, 0] * 2.0 ** max(level, relief.finest) / _GENTLE_CELL) ** 0.52
        gains = max(state.exaggeration, gentleness * min(state.exaggeration, 1)) / metres
        tile = Tile(found[0], np.empty((_SIDE, _SIDE), np.uint32), np.empty((PATCHES, PATCHES, 4)))
        _finish(found, rgb, gains, self._is_lit, tile.texels, tile.bounds)
        return tile

    def _work(self, wanted: Array) -> list[tuple[int, int, int, Array]]:
        half = TILE_CELLS // 2
        return [
            (level, x, y, self.heights[parent, y % 2 * half :, x % 2 * half :][: half + 1, : half + 1].copy())
            for parent, level, x, y in wanted.tolist()
        ]

    def _store(self, slot: int, tile: Tile) -> None:
        self.heights[slot], self.texels[slot], self.bounds[slot] = tile
        self.used_at[slot], self.versions[slot] = self.clock, self.versions.max() + 1

    def _add(self, wanted: Array, tiles: list[Tile], readiness: float) -> int:
        """In place of childless tiles that the last view did not use. Returns how many there was room for."""
        self.used_at[wanted[:, 0]] = self.clock
        spare = np.flatnonzero((self.used_at < self.clock) & (self.children < 0).all(axis=1))
        spare = spare[self.used_at[spare].argsort(kind="stable")][: len(tiles)]
        for slot, (parent, _, x, y), tile in zip(spare.tolist(), wanted.tolist(), tiles, strict=False):
            if (old := self.parents[slot]) >= 0:
                self.children[old, self.children[old] == slot] = -1
            self.children[parent, x % 2 + 2 * (y % 2)] = slot
            self.parents[slot] = parent
            self.readiness[slot] = readiness
            self._store(slot, tile)
        return len(spare)

    def load(self, wanted: Array) -> None:
        """Now. Each row is the parent's slot, then the level, x and y."""
        self._add(wanted, parallel_map(lambda work: self._tile(*work), self._work(wanted)), 1.0)

    def request(self, wanted: Array) -> None:
        if len(wanted) and not self._job:
            work = self._work(wanted[:_JOB])
            self._job = wanted[:_JOB], self._thread.submit(lambda: [self._tile(*each) for each in work])

    def collect(self, may_wait: bool) -> None:
        """Call once a frame."""
        self.readiness = np.minimum(self.readiness + (1 if may_wait else _FADE), 1)
        if self._job and (may_wait or self._job[1].done()):
            (wanted, job), self._job = self._job, None
            self._add(wanted, job.result(), 1.0 if may_wait else _FADE)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
