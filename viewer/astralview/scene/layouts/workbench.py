"""A pipeline that is being edited. It computes whatever has all its inputs, and its views share selections."""

import itertools
import time
from collections.abc import Generator
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.errors import AstralviewError
from astralview.kernels.cpu import CpuKernels
from astralview.layout import Layout, Pipeline, Table, View, pipeline_file
from astralview.layout.component import COMPONENTS
from astralview.layout.pipeline import pipeline_of, use_rows, work_on
from astralview.layout.space import as_layout
from astralview.layout.work import Peek
from astralview.scene.layouts.plan import chosen_rows, pipeline_for
from astralview.scene.layouts.settings import LayoutSettings
from astralview.scene.marks import plain
from astralview.scene.settings import Settings
from astralview.support.types import Array

SCENE = "scene"
"""The view that stands for the 3D view and its charts. Only its select port is used."""
COLUMN, ROW = 195.0, 150.0
_MOST_SHOWN = 30_000


class Workbench:
    """Every change shows in `graph`, which is what a scene saves."""

    def __init__(self, table: pa.RecordBatch, name: str, is_sample: bool, settings: Settings) -> None:
        self.table, self.is_sample, self._name = table, is_sample, name
        self._rows = chosen_rows(table, name, LayoutSettings(settings).replaced(selection=None))
        self.pipeline = use_rows(Pipeline(), table, self._rows, name)
        self.places: dict[str, list[float]] = {}
        self.failures: dict[str, str] = {}
        self.at_work, self._kernels = "", CpuKernels()
        self._work: Generator[tuple[str, Peek | None], None, None] | None = None
        self._peeked: dict[str, Layout] = {}
        self._pictures: dict[str, tuple[Layout, Array, Array]] = {}
        self.load(settings.graph)

    @property
    def graph(self) -> dict[str, Any]:
        pipeline = self.pipeline
        described = pipeline_file.described(pipeline.components, pipeline.links, pipeline.thresholds)
        return dict(plain(described | {"places": self.places}))

    def _changed(self) -> None:
        if self._work:
            self._work.close()
        self._work, self.failures, self._peeked = None, {}, {}

    def load(self, graph: Any) -> None:
        """Results that still hold are kept. With no graph there is only the table and the scene."""
        wanted = pipeline_of(graph, "the scene's pipeline") if graph else Pipeline().set("table", Table())
        self.adopt(wanted, pipeline_file.places_in(graph or {}))

    def adopt(self, wanted: Pipeline, places: dict[str, list[float]]) -> None:
        self._changed()
        own, components = self.pipeline, wanted.components | {SCENE: View()}
        for link in set(own.links) - set(wanted.links):
            own.disconnect(*link)
        for name, component in own.components.items():
            if type(components.get(name)) is not type(component):
                own.remove(name)
        for name, component in components.items():
            own.set(name, component)
        for link in wanted.links:
            if link not in own.links:
                own.connect(*link)
        own.thresholds = wanted.thresholds
        self.places = self._laid_out() | {name: places[name] for name in components if name in places}

    def _laid_out(self) -> dict[str, list[float]]:
        """Each a column to the right of what feeds it, in rows of three."""
        depths = dict.fromkeys(self.pipeline.components, 0)
        for _, (source, target) in itertools.product(depths, self.pipeline.links):
            if not source.endswith(".select"):
                feeder, fed = source.partition(".")[0], target.partition(".")[0]
                depths[fed] = max(depths[fed], depths[feeder] + 1)
        order = sorted(depths, key=lambda name: (name == SCENE, depths[name]))
        return {name: [40 + at % 3 * COLUMN, 20 + at // 3 * ROW] for at, name in enumerate(order)}

    def cook(self, settings: Settings) -> None:
        """The cookbook's recipe for this table, with a view of its result."""
        own = LayoutSettings(settings).replaced(pipeline=None)
        self.adopt(pipeline_for(self.table, self._rows, self._name, own, own.method), {})
        self.attach_view("layout")
        self.places = self._laid_out()

    def add(self, kind: str, place: list[float] | None = None) -> str:
        self._changed()
        names = (f"{kind.lower()}{number if number > 1 else ''}" for number in itertools.count(1))
        name = next(name for name in names if name not in self.pipeline.components)
        self.pipeline.set(name, COMPONENTS[kind]())
        spots = ([40 + at % 3 * COLUMN, 20 + at // 3 * ROW] for at in itertools.count())
        self.places[name] = place or next(
            spot
            for spot in spots
            if all(np.abs(np.subtract(spot, other)).max() > 120 for other in self.places.values())
        )
        return name

    def attach_view(self, source: str) -> None:
        view = self.add("View")
        self.connect(source, f"{view}.data")
        self.connect(f"{view}.select", f"{SCENE}.select")

    def remove(self, name: str) -> None:
        if name != SCENE:
            self._changed()
            self.pipeline.remove(name)
            del self.places[name]

    def connect(self, source: str, target: str) -> list[str]:
        self._changed()
        return self.pipeline.connect(source, target)

    def disconnect(self, source: str, target: str) -> None:
        self._changed()
        if (source, target) in self.pipeline.links:
            self.pipeline.disconnect(source, target)

    def adjust(self, name: str, changes: dict[str, Any]) -> None:
        self._changed()
        component = self.pipeline.components[name]
        self.pipeline.set(name, type(component)(**component.settings | changes))

    def _feeders(self, name: str) -> dict[str, str]:
        return {
            target: source.partition(".")[0]
            for source, target in self.pipeline.links
            if target.startswith(f"{name}.") and not target.endswith(".select")
        }

    def source_of(self, view: str) -> str:
        return self._feeders(view).get(f"{view}.data", "")

    def is_ready(self, name: str) -> bool:
        feeders, inputs = self._feeders(name), self.pipeline.components[name].inputs
        is_fed = all(port.is_optional or f"{name}.{port.name}" in feeders for port in inputs)
        return is_fed and name not in self.failures and all(map(self.is_ready, feeders.values()))

    def work(self, seconds: float) -> bool:
        """Returns whether there was any to do."""
        deadline, pipeline = time.perf_counter() + seconds, self.pipeline
        waiting = [name for name in pipeline.components if pipeline.result(name) is None and self.is_ready(name)]
        if waiting:
            self._work = self._work or work_on(pipeline, self._kernels, waiting[0])
            try:
                for self.at_work, peek in self._work:  # noqa: B020
                    if (is_late := time.perf_counter() > deadline) and peek:
                        self._peeked[self.at_work] = peek(_MOST_SHOWN)
                    if is_late:
                        return True
            except AstralviewError as error:
                self.failures[self.at_work or waiting[0]] = str(error)
        self._work, self.at_work = None, ""
        return bool(waiting)

    def _shown(self, view: str) -> Layout | None:
        result = self.pipeline.result(view)
        return as_layout(result) if result is not None else self._peeked.get(self.source_of(view))

    def picture(self, view: str) -> tuple[Array, Array] | None:
        """Some rows, and their (rows, 2) places from 0 to 1. The same arrays come back while they hold."""
        if (layout := self._shown(view)) is None:
            return None
        if view not in self._pictures or self._pictures[view][0] is not layout:
            self._pictures[view] = layout, *self._placed(layout, _MOST_SHOWN)
        return self._pictures[view][1:]

    def _placed(self, layout: Layout, most: int | None) -> tuple[Array, Array]:
        low, high = np.quantile(layout.placed(_MOST_SHOWN)[1][:, :2], [0.001, 0.999], axis=0)
        rows, positions = layout.placed(most)
        return rows, 0.5 + (positions[:, :2] - (low + high) / 2) / (1.1 * (high - low).max() or 1)

    def rows_between(self, view: str, low: Array, high: Array) -> Array:
        if (layout := self._shown(view)) is None:
            return np.empty(0, np.int64)
        rows, places = self._placed(layout, None)
        return np.asarray(rows[((places >= low) & (places <= high)).all(axis=1)])

    def follows_scene(self, view: str) -> bool:
        """Row numbers in a sample would mean other rows there."""
        return SCENE in self.pipeline.linked_views(view) and not self.is_sample
