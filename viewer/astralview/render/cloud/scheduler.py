"""What decides the rows that go on a cloud's picture next: a budgeted frame in motion, and more rows at rest."""

from abc import ABC, abstractmethod
from typing import Any

from astralview.kernels.interface import Kernels
from astralview.render.cloud.accumulator import Accumulator, Canvases
from astralview.render.cloud.pools import PoolCache
from astralview.render.frame import FrameState
from astralview.render.governor import Governor
from astralview.scene.cloud_state import CloudState


class Scheduler(ABC):
    accumulator: Accumulator[Any] | None

    def __init__(self, kernels: Kernels, governor: Governor, memory: int) -> None:
        self._governor, self._memory = governor, memory
        self._canvases, self._pools = Canvases(kernels), PoolCache(kernels)
        self.accumulator = None
        self.raster_rows, self.raster_time = 0, kernels.stopwatch()
        """What the last addition to the picture took."""
        self.paging_seconds = self.waited_seconds = 0.0
        self.is_short = True
        """Whether the last draft wanted rows that had not been paged in."""

    @abstractmethod
    def preload(self, state: CloudState) -> None:
        """Put every row on the device now, if they are in memory and fit. A store's rows are left to the pager."""

    @abstractmethod
    def draft(self, frame: FrameState) -> None:
        """Start a new picture with as many rows as the budget allows."""

    @abstractmethod
    def await_rows(self, patience: float) -> bool:
        """Page in what the last draft lacked, for up to `patience` seconds. Returns whether to draft again."""

    @abstractmethod
    def refine(self, patience: float) -> bool:
        """Add a frame's worth of rows. Returns False if they are still on their way after `patience` seconds."""

    def prepare(self) -> bool:
        """Once the picture is complete, work ahead for other views. Never waits. Returns whether there is more."""
        return False

    @abstractmethod
    def rows_in_view(self) -> float:
        """About how many selected rows lie in the leaves that the view touches."""

    @abstractmethod
    def _forget(self) -> None:
        """Drop the cache and the picture."""

    def close(self) -> None:
        self._forget()
        for part in (self._pools, self._canvases, self.raster_time):
            part.close()
