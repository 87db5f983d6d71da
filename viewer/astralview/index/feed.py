"""Where a view gets its cloud from. A feed may replace its cloud with a better one as time passes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np

from astralview.index.cloud import Cloud
from astralview.kernels.interface import Kernels
from astralview.support.types import Array, Vector

KernelLender = Callable[[], AbstractContextManager[Kernels]]
"""Lends the kernels that bin sort."""


@dataclass(frozen=True)
class Sight:
    """What a view sees. Each plane is a normal and an offset, which give a point's distance inside it."""

    sides: tuple[tuple[float, ...], ...]
    eye: Vector
    focal: float
    """The pixels that a length spans at its own distance from the eye."""

    def pixels_per_unit(self, low: Array, high: Array) -> Array:
        """At the nearest point of each of some (boxes, 3). It is 0 for those that are out of view."""
        planes = np.reshape(self.sides, (-1, 4))
        inside = high @ planes[:, :3].clip(0).T + low @ planes[:, :3].clip(None, 0).T + planes[:, 3]
        distances = np.linalg.norm(np.clip(self.eye, low, high) - self.eye, axis=1)
        nearest = np.linalg.norm(high - low, axis=1) / 4 + 1e-30  # few of a box's rows are right at the eye
        return np.asarray((inside >= 0).all(axis=1) * self.focal / np.maximum(distances, nearest))


@dataclass(frozen=True)
class Interest:
    """The rows that a view would like."""

    region: tuple[Vector, Vector] | None = None
    """World bounds; None for everywhere."""
    where: str | None = None
    derive: tuple[tuple[str, str], ...] = ()
    turn: int = 0
    sight: Sight | None = field(default=None, compare=False)
    columns: tuple[str, ...] | None = field(default=None, compare=False)
    """The stored ones that are in use; None for all."""


class Feed:
    """This one has every row from the start."""

    def __init__(self, cloud: Cloud) -> None:
        self.cloud = cloud

    @property
    def activity(self) -> str:
        """What is going on in the background; empty if nothing is."""
        return ""

    def poll(self, interest: Interest) -> None:
        """Take up whatever has arrived, and start what is needed. Never waits."""

    def settle(self, interest: Interest) -> None:
        """Wait until the cloud is the best there will be."""

    def close(self) -> None:
        """Stop background work. A later `poll` or `settle` takes it up again."""
