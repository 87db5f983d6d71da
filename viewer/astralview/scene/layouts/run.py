"""One pipeline on its way to one result, with the latest picture of it."""

import logging
import time
from collections.abc import Generator
from functools import cached_property

import numpy as np

from astralview.kernels.interface import Kernels
from astralview.layout import Layout, Pipeline, Table, Vectors
from astralview.layout.neighbours import NeighbourSprings
from astralview.layout.pipeline import last_of, work_on
from astralview.layout.sources import sampled_stress
from astralview.layout.space import Graph, as_layout
from astralview.layout.trust import sampled_trustworthiness
from astralview.layout.work import SLICE_SECONDS, Peek
from astralview.support.progress import progress
from astralview.support.types import Array

_MEASURED_ROWS, _QUICK_VALUES = 2000, 1_000_000
_TRUST_COST = 60
"""Trustworthiness compares this many values in the time in which stress compares one."""


class Run:
    def __init__(self, pipeline: Pipeline, goal: str | None) -> None:
        self.pipeline, self.goal = pipeline, last_of(pipeline, goal)
        self.at_work, self.is_measured = "", False
        self.shows_groups = isinstance(pipeline.components[self.goal], NeighbourSprings)
        self.stresses: list[float] = []
        self.trusts: list[float] = []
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

    def neighbours_of(self, row: int) -> Array:
        """The table's rows that are truly nearest to this one, once the pipeline has found them."""
        results = map(self.pipeline.result, self.pipeline.components)
        graph = next((each for each in results if isinstance(each, Graph) and each.members is None), None)
        places = np.flatnonzero(graph.rows == row) if graph else np.empty(0, np.intp)
        return graph.rows[graph.neighbours[places][np.isfinite(graph.gaps[places])]] if graph else places

    def stress(self, values: int) -> float:
        """Of the picture, from as many pairs as have this many values."""
        data = self._data
        assert data is not None
        rows, positions = self.picture(_MEASURED_ROWS + values // 100)
        pairs = max(200, values // (len(data.caps) + 30))
        return sampled_stress(data, self._places.take(rows, mode="clip"), positions, pairs)

    def measure(self, values: int) -> None:
        """Add to `trusts` if it shows groups, and otherwise to `stresses`."""
        if (data := self._data) is not None and self.shows_groups:
            rows, positions = self.picture(None if self.is_done and values > _QUICK_VALUES else _MEASURED_ROWS)
            which = self._places.take(rows, mode="clip")
            self.trusts.append(sampled_trustworthiness(data, which, positions, _TRUST_COST * values))
        elif data is not None:
            self.stresses.append(self.stress(values))
