"""Streamlines: the vectors that are shown are averaged onto a raster in x and y, and followed from some seeds."""

import math

import numpy as np

from astralview.layers.arrows.state import ArrowsState
from astralview.support.jit import inlined, loose_jit
from astralview.support.types import Array

STEPS = 20
_MOST_ROWS, _MOST_SIDE = 2_000_000, 2048


@inlined
def _sample(field: Array, x: float, y: float, wraps: bool) -> tuple[float, float]:
    """Bilinear, over the cells that have a value. NaN if those nearest have none."""
    height, width, _ = field.shape
    column, row, u, v, total = math.floor(x), math.floor(y), 0.0, 0.0, 0.0
    for down in range(2):
        for across in range(2):
            at = (column + across) % width if wraps else column + across
            if 0 <= at < width and 0 <= row + down < height and field[row + down, at, 2]:
                weight = (1 - abs(column + across - x)) * (1 - abs(row + down - y))
                u, v, total = (
                    u + weight * field[row + down, at, 0],
                    v + weight * field[row + down, at, 1],
                    total + weight,
                )
    return (u / total, v / total) if total > 0.3 else (math.nan, math.nan)


@loose_jit
def _follow(field: Array, seeds: Array, times: Array, wraps: bool) -> Array:
    """(seeds, STEPS + 1, 2) in cells, by the midpoint method. A line that leaves the data stays where it got to."""
    lines = np.empty((len(seeds), STEPS + 1, 2))
    for at in range(len(seeds)):
        for way in (-1, 1):
            x, y, time = seeds[at, 0], seeds[at, 1], times[at] * way
            for step in range(STEPS // 2 + 1):
                lines[at, STEPS // 2 + way * step, 0], lines[at, STEPS // 2 + way * step, 1] = x, y
                u, v = _sample(field, x, y, wraps)
                if math.isfinite(u):
                    u, v = _sample(field, x + u * time / 2, y + v * time / 2, wraps)
                if math.isfinite(u):
                    x, y = x + u * time, y + v * time
    return lines


class Flow:
    def __init__(self, state: ArrowsState) -> None:
        excerpt, self._placement = state.excerpt(_MOST_ROWS), state.placement
        places = state.placement.to_data(excerpt.positions.T)[:, :2]
        vectors = state.components(excerpt.table(state.vector))[:2].T
        sides = np.array([len(np.unique(axis.astype(np.float32).round(5))) for axis in places.T]).clip(2)
        if sides.max() > _MOST_SIDE or sides.prod() > 4 * len(places):  # they are on no lattice
            sides[:] = np.clip(len(places) ** 0.5 / 2, 2, _MOST_SIDE)
        self._low = places.min(axis=0, initial=np.inf)
        self._cell = ((places.max(axis=0, initial=-np.inf) - self._low) / (sides - 1)).clip(1e-300)
        self._wraps = state.is_globe and bool(self._cell[0] * sides[0] > 359)
        # In cells for each world length of a vector, so that lines lean as arrows do.
        per_world = np.ones_like(places) / np.abs(state.placement.stretch[:2])
        if state.is_globe:
            per_world /= 111.2 * np.column_stack([np.cos(np.radians(places[:, 1])).clip(0.05), np.ones(len(places))])
        else:
            vectors = state.in_world(excerpt.positions.T, np.vstack([vectors.T, 0 * vectors[:, 0]]))[:, :2]
            per_world *= np.sign(state.placement.stretch[:2])
        is_known = np.isfinite(vectors).all(axis=1)
        cells = (np.rint((places - self._low) / self._cell).astype(np.int64) @ [1, sides[0]])[is_known]
        counts = np.bincount(cells, minlength=sides.prod())
        means = [
            np.bincount(cells, each, sides.prod()) / counts.clip(1)
            for each in (vectors * per_world / self._cell)[is_known].T
        ]
        self._field = np.stack([*means, counts], axis=1).reshape(sides[1], sides[0], 3)

    def lines(self, seeds: Array, times: Array) -> Array:
        """(seeds, STEPS + 1, 3) in the world. A step is a vector times its line's time."""
        data = self._placement.to_data(seeds)
        flat = _follow(self._field, (data[:, :2] - self._low) / self._cell, times, self._wraps) * self._cell + self._low
        return self._placement.to_world(np.dstack([flat, np.repeat(data[:, 2:], STEPS + 1, axis=1)]))
