"""Spring models that run on the spring-step kernel."""

import math
from collections.abc import Iterable
from contextlib import closing
from functools import partial

import numpy as np

from astralview.errors import OptionError
from astralview.kernels import interface
from astralview.kernels.interface import TILE, Kernels, Step
from astralview.layout.component import Component
from astralview.layout.ports import Port
from astralview.layout.space import Layout, PrincipalAxes, Vectors
from astralview.layout.work import Slicer, Work
from astralview.support.types import Array

SPRING_INPUTS = (Port("data"), Port("start", structure="layout", is_optional=True))
_MOST_ANCHORS, _MOST_ANCHOR_VALUES = 8192, 1 << 24
_LEAST_SLICE = 3_000_000
"""Values compared in one launch. With fewer, a device would spend its time on starting them."""
_FOLLOWING_RATES = (1.4, 1.2, 1.0, 0.8, 0.6, 0.45, 0.33, 0.25, 0.18, 0.13)


def starting_positions(data: Vectors, start: Layout | None, dimensions: int, seed: int) -> Work[Array]:
    """(rows, 3). They are shaken a little, since springs cannot part rows that coincide or leave a line."""
    if start is not None and not np.array_equal(start.vectors.rows, data.rows):
        raise OptionError("springs must start from a layout of the same rows; interpolate the others first")
    axes = None if start else PrincipalAxes(data, dimensions)
    positions, random = np.zeros((len(data), 3), np.float32), np.random.default_rng(seed)

    def fill(piece: slice) -> None:
        given = axes(data.values[piece]) if axes else start.positions[piece, :dimensions] if start else positions[piece]
        positions[piece, : given.shape[1]] = given
        positions[piece, :dimensions] += 1e-3 * (random.random((len(given), dimensions), np.float32) - 0.5)

    yield from Slicer(2048)(len(data), fill)
    return positions


class _Model:
    """Rows on the device, and steps that pause between slices."""

    def __init__(self, springs: interface.SpringSystem, data: Vectors, dimensions: int) -> None:
        self._springs, self._data, self._dimensions = springs, data, dimensions
        self._slicers: dict[int, Slicer] = {}

    def load(self, positions: Array) -> Work[None]:
        def write(tiles: slice) -> None:
            rows = slice(tiles.start * TILE, tiles.stop * TILE)
            self._springs.write(tiles.start, self._data.values[rows], positions[rows])

        yield from Slicer(8, 1)(self._springs.tiles, write)

    def peek(self, most: int) -> Layout:
        count = len(self._data) if self._data.members is not None else min(most, len(self._data))
        return Layout(self._data.only(slice(count)), self._springs.read(0, count)[:, : self._dimensions])

    def run(self, steps: Iterable[Step], first: int, stop: int) -> Work[None]:
        """On tiles `first` to `stop`."""
        for step in steps:
            tile_work = TILE * (len(self._data.caps) + 20) * (step.partners or self._springs.anchors)
            slicer = self._slicers.setdefault(tile_work, Slicer(1, 1 + _LEAST_SLICE // tile_work))
            self._springs.latch()
            yield from slicer(stop, partial(self._step, step), self.peek, first)

    def _step(self, step: Step, tiles: slice) -> None:
        self._springs.step(tiles.start, tiles.stop, step)

    def result(self) -> Work[Layout]:
        positions = np.empty((len(self._data), self._dimensions), np.float32)

        def read(rows: slice) -> None:
            positions[rows] = self._springs.read(rows.start, rows.stop)[:, : self._dimensions]

        yield from Slicer(1 << 14)(len(positions), read)
        return Layout(self._data, positions)


class Springs(Component):
    """The fastest model. At each step a row is pulled by a few random partners, by less and less.

    Partners come from the first 8,192 rows. Those settle first, and any others then settle among them.
    """

    inputs = SPRING_INPUTS
    dimensions: int = 3
    steps: int = 150
    partners: int = 32
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors, start: Layout | None = None) -> Work[Layout]:
        positions = yield from starting_positions(data, start, self.dimensions, self.seed)
        anchors = min(len(data), _MOST_ANCHORS, _MOST_ANCHOR_VALUES // len(data.caps) // TILE * TILE)
        cooling = self.steps // 3
        rates = [*[1.5] * (self.steps - cooling), *np.geomspace(1.2, 0.04, cooling), *_FOLLOWING_RATES]
        steps = [Step(self.partners, rate, (self.seed * 7919 + at) % 2**31) for at, rate in enumerate(rates)]
        with closing(kernels.springs(len(data), data.caps, anchors)) as springs:
            model, leading = _Model(springs, data, self.dimensions), math.ceil(anchors / TILE)
            yield from model.load(positions)
            yield from model.run(steps[: self.steps], 0, leading)
            yield from model.run(steps[self.steps :], leading, springs.tiles)
            return (yield from model.result())


class FullSprings(Component):
    """A spring between every two rows. It stops when no step moves the rows by `tolerance` of the layout's size."""

    inputs, suits = SPRING_INPUTS, ("L", "LMH")
    dimensions: int = 3
    steps: int = 400
    tolerance: float = 2e-4
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors, start: Layout | None = None) -> Work[Layout]:
        positions = yield from starting_positions(data, start, self.dimensions, self.seed)
        with closing(kernels.springs(len(data), data.caps, len(data))) as springs:
            model = _Model(springs, data, self.dimensions)
            yield from model.load(positions)
            for done in range(0, self.steps, 5):
                # Steps that overshoot converge twice as fast. A plain one then takes out their swing.
                yield from model.run(
                    [Step(0, rate, 0) for rate in (1.9, 1.9, 1.9, 1.9, 1)[done - self.steps :]], 0, springs.tiles
                )
                before, positions = positions, springs.read(0, len(data))
                if np.linalg.norm(positions - before) <= 5 * self.tolerance * np.linalg.norm(
                    positions - positions.mean(axis=0)
                ):
                    break
            return (yield from model.result())
