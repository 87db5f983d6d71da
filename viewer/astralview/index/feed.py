"""Where a view gets its cloud from. A feed may replace its cloud with a better one as time passes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from astralview.index.cloud import Cloud
from astralview.kernels.interface import Kernels
from astralview.support.types import Vector

KernelLender = Callable[[], AbstractContextManager[Kernels]]
"""Lends the kernels that bin sort."""


@dataclass(frozen=True)
class Interest:
    """The rows that a view would like."""

    region: tuple[Vector, Vector] | None = None
    """World bounds; None for everywhere."""
    where: str | None = None
    derive: tuple[tuple[str, str], ...] = ()
    turn: int = 0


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
