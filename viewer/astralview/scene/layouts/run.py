"""One pipeline on its way to one result, with the latest picture of it."""

import logging
import time
from collections.abc import Generator
from functools import cached_property

import numpy as np

from astralview.kernels.interface import Kernels
from astralview.layout import Layout, Pipeline, Table, Vectors
from astralview.layout.pipeline import last_of, work_on
from astralview.layout.sources import sampled_stress
from astralview.layout.space import as_layout
from astralview.layout.work import SLICE_SECONDS, Peek
from astralview.support.progress import progress
from astralview.support.types import Array

_MEASURED_ROWS = 2000


class Run:
    def __init__(self, pipeline: Pipeline, goal: str | None) -> None:
        self.pipeline, self.goal = pipeline, last_of(pipeline, goal)
        self.at_work, self.is_measured = "", False
        self.stresses: list[float] = []
        self._work: Generator[tuple[str, Peek | None], None, None] | None = None
        self._kernels: Kernels | None = None
        self._latest: tuple[str, Peek] | None = None
        self._last: Layout | None = None
        for warning in pipeline.warnings():
            logging.getLogger("astralview").warning("%s", warning)

    @property
    def is_done(self) -> bool:
        return self.pipeline.result(self.goal) is not None

    @property
    def has_picture(self) -> bool:
        return bool(self._latest or self._last or self.is_done)

    def work(self, kernels: Kernels, seconds: float, steps: float = np.inf) -> None:
        """Do one slice at least. It stops early after this many `steps` that can be seen."""
        if kernels is not self._kernels or self._work is None:
            self.stop()
            self._work, self._kernels = work_on(self.pipeline, kernels, self.goal), kernels
        deadline = time.perf_counter() + seconds
        for self.at_work, peek in self._work:  # noqa: B020
            if peek:
                self._latest, steps = (self.at_work, peek), steps - 1
            if steps <= 0 or time.perf_counter() > deadline - SLICE_SECONDS:
                return
        self._work = None

    def finish(self, kernels: Kernels) -> None:
        names = list(self.pipeline.components)
        with progress("Laying out", len(names)) as advance:
            done = 0
            while not self.is_done:
                self.work(kernels, 0.2)
                advance(-done + (done := sum(self.pipeline.result(name) is not None for name in names)))

    def stop(self) -> None:
        """Free the device. The component at work will start again."""
        try:
            if self._work:
                if self._latest:
                    self.picture(_MEASURED_ROWS * 10)
                self._work.close()
        finally:  # even if the device has been lost
            self._work = self._latest = None

    @cached_property
    def _final(self) -> Layout:
        result = self.pipeline.result(self.goal)
        assert result is not None
        return as_layout(result)

    def picture(self, most: int | None) -> tuple[Array, Array]:
        """Up to `most` rows, a fair sample, and their (rows, 3) positions."""
        if self.is_done:
            self._last = self._final
        elif self._latest:
            name, peek = self._latest
            result = self.pipeline.result(name)
            self._last = result if isinstance(result, Layout) else peek(most or 1 << 62)
        assert self._last
        rows, positions = self._last.placed(most)
        if not self.is_done:  # the first picture is in 3D, whatever is to come
            positions = positions[:, : self.pipeline.components[self.goal].settings.get("dimensions", 3)]
        return rows, np.pad(positions, [(0, 0), (0, 3 - positions.shape[1])])

    @property
    def _data(self) -> Vectors | None:
        tables = (
            self.pipeline.result(name) for name, each in self.pipeline.components.items() if isinstance(each, Table)
        )
        return next((result for result in tables if isinstance(result, Vectors)), None)

    @cached_property
    def _places(self) -> Array:
        """Each row's place among the vectors."""
        assert self._data is not None
        places = np.zeros(self._data.rows.max() + 1, np.uint32)
        places[self._data.rows] = np.arange(len(self._data), dtype=np.uint32)
        return places

    def measure(self, values: int) -> None:
        """Add the picture's stress to `stresses`, from as many pairs as have this many values."""
        if (data := self._data) is not None:
            rows, positions = self.picture(_MEASURED_ROWS + values // 100)
            pairs = max(200, values // (len(data.caps) + 30))
            self.stresses.append(sampled_stress(data, self._places.take(rows, mode="clip"), positions, pairs))
