"""Chalmers' 1996 spring model."""

from contextlib import closing

import numpy as np

from astralview.errors import OptionError
from astralview.kernels.interface import Kernels
from astralview.kernels.layouts import ChalmersSystem
from astralview.layout.component import Component
from astralview.layout.space import Layout, Vectors
from astralview.layout.springs import SPRING_INPUTS, starting_positions
from astralview.layout.work import Slicer, Work
from astralview.support.types import Array

_WINDOW, _COOLING = 25, 20


class Chalmers(Component):
    """Each row has springs to the nearest `neighbours` met so far and to some `randoms`, new at each step.

    It starts at random. Once the stress of 25 steps is within `tolerance` of that of the 25 before, it cools and stops.
    """

    inputs, suits = SPRING_INPUTS, ("LM", "LMH")
    dimensions: int = 3
    neighbours: int = 5
    randoms: int = 10
    damping: float = 0.3
    tolerance: float = 0.005
    steps: int = 2000
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors, start: Layout | None = None) -> Work[Layout]:
        if not 0 < self.damping <= 1:
            raise OptionError(f"damping is above 0 and at most 1, not {self.damping}")
        scattered = np.random.default_rng(self.seed).uniform(-1, 1, (len(data), self.dimensions))
        positions = yield from starting_positions(data, start or Layout(data, scattered), self.dimensions, self.seed)
        with closing(kernels.chalmers(data.values, data.caps, self.neighbours)) as system:
            return (yield from self._settle(system, data, positions))

    def _settle(self, system: ChalmersSystem, data: Vectors, positions: Array) -> Work[Layout]:
        velocities, stresses = np.zeros_like(positions), list[float]()
        layout, slicer, last = Layout(data, positions[:, : self.dimensions]), Slicer(), self.steps

        def feel(rows: slice) -> None:
            system.feel(rows.start, rows.stop, self.randoms, (self.seed * 7919 + len(stresses)) % 2**31)

        while len(stresses) < last:
            system.place(positions)
            yield from slicer(len(data), feel)
            forces = system.forces()
            velocities *= 1 - self.damping
            velocities += 0.6 * min(1, (last - len(stresses)) / _COOLING) ** 2 * forces[:, :3]
            positions += velocities
            stresses.append(float(forces[:, 3].sum() / (forces[:, 4].sum() + 1e-30)) ** 0.5)
            now, before = sum(stresses[-_WINDOW:]), sum(stresses[-2 * _WINDOW : -_WINDOW])
            if len(stresses) >= 2 * _WINDOW and now >= (1 - self.tolerance) * before - 1e-4:
                last = min(last, len(stresses) + _COOLING)
            yield lambda most: layout
        return layout
