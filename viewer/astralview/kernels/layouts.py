"""The interfaces of the layout kernels in which every row has partners of its own."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from astralview.support.types import Array

EDGES = 32
"""Places in a row's list of neighbours. A strong edge takes several, so that a place at random is a fair draw."""
SOFTENING, MOST_PULL = 0.02, 0.5
"""Added to the square distance in a push, so that it stays finite; and the most of a gap that one pull closes."""


class NeighbourStep(NamedTuple):
    pulls: int
    pushes: int
    """After each pull."""
    pull: float
    push: float
    seed: int


class NeighbourSystem(ABC):
    """Positions are (rows, 4) float32: x, y, z and the row's weight. Edges are (rows, EDGES) uint32.

    With `nearness = weight / (1 + distance²)`, a pull closes `pull * nearness` of the gap to a neighbour, and a push
    widens that to a random row by `push * nearness / (SOFTENING + distance²)`. A row moves after each, but sees the
    others where the last step left them. So the result depends on neither slices nor threads.
    """

    @abstractmethod
    def step(self, first: int, stop: int, step: NeighbourStep) -> None:
        """On these tiles of rows."""

    @abstractmethod
    def finish_step(self) -> None:
        """Once every tile has been stepped."""

    @abstractmethod
    def read(self, stop: int) -> Array:
        """The first rows, as the last whole step left them."""

    @abstractmethod
    def close(self) -> None: ...


class ChalmersSystem(ABC):
    """Each row keeps the nearest rows that it has met, by the distance that `SpringSystem` describes."""

    @abstractmethod
    def place(self, positions: Array) -> None:
        """(rows, 3) float32."""

    @abstractmethod
    def feel(self, first: int, stop: int, randoms: int, seed: int) -> None:
        """These rows each meet so many others at random, and feel springs to those and to their neighbours."""

    @abstractmethod
    def forces(self) -> Array:
        """(rows, 5): the mean force, then the summed squares of the springs' errors and of their lengths at rest."""

    @abstractmethod
    def close(self) -> None: ...
