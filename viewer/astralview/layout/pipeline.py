"""A data-flow graph of components that recomputes only what a change affects."""

import contextlib
import graphlib
import logging
import threading
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.errors import OptionError
from astralview.kernels.backends import working_kernels
from astralview.kernels.interface import Kernels
from astralview.layout import pipeline_file, rules
from astralview.layout.component import Component
from astralview.layout.encoding import Encoding, table_of
from astralview.layout.ports import Extent, Port
from astralview.layout.sources import Table
from astralview.layout.space import Layout, Vectors, as_layout
from astralview.layout.vector_columns import embeddings_in
from astralview.layout.work import Peek
from astralview.support.text import suggestion
from astralview.support.types import Array, PathLike

End = tuple[str, str]
"""A component's name and one of its ports."""


class Pipeline:
    """A port is written `component.port`. A bare name means its output, or its first input."""

    def __init__(self, data: Any = None, thresholds: rules.Thresholds | None = None) -> None:
        self.thresholds = thresholds or rules.Thresholds()
        self._components: dict[str, Component] = {}
        self._links: list[tuple[End, End]] = []
        self._results: dict[str, Vectors | Layout] = {}
        self._selections: dict[str, Array] = {}
        self._encodings: dict[tuple[Any, ...], Encoding] = {}
        self._table: pa.RecordBatch | None = None
        self._cancelled, self._changes = threading.Event(), 0
        if data is not None:
            self.use(data)

    @property
    def components(self) -> dict[str, Component]:
        return dict(self._components)

    @property
    def links(self) -> list[tuple[str, str]]:
        return [(".".join(source), ".".join(target)) for source, target in self._links]

    def use(self, data: Any) -> "Pipeline":
        """Give the `Table` components their data: a path, array or table."""
        return self._use_rows(data, None, "Table")

    def _use_rows(self, data: Any, rows: Array | None, name: str) -> "Pipeline":
        self._table, self._rows, self._name = table_of(data), rows, name
        self._encodings, self._selections = {}, {}
        self._forget(*self._components)
        return self

    def set(self, name: str, component: Component) -> "Pipeline":
        """Add a component, or replace the one with this name and keep its links."""
        if not (isinstance(name, str) and name and "." not in name and isinstance(component, Component)):
            raise OptionError(
                f"a pipeline takes a name with no full stop and a component, not {name!r} and {component!r}"
            )
        if self._components.get(name) != component:
            before, self._components = self._components, self._components | {name: component}
            try:
                self._check()
            except OptionError:
                self._components = before
                raise
            self._forget(name)
        return self

    def remove(self, name: str) -> None:
        self._forget(self._known(name))
        self._links = [link for link in self._links if name not in (link[0][0], link[1][0])]
        del self._components[name]

    def refusal(self, source: str, target: str) -> str:
        """The rule that forbids linking two ports; empty if none does."""
        self._links.append((self._end(source, True), self._end(target, False)))
        try:
            self._check()
        except OptionError as error:
            return str(error)
        finally:
            self._links.pop()
        return ""

    def connect(self, source: str, target: str) -> list[str]:
        """Link two ports, or raise `OptionError` with the rule that forbids it. Returns any new warnings."""
        link, before = (self._end(source, True), self._end(target, False)), self.warnings()
        if why := self.refusal(source, target):
            raise OptionError(why)
        if link not in self._links:
            self._links.append(link)
        if self._port(link[0]).kind != "select":
            self._forget(link[1][0])
        return [warning for warning in self.warnings() if warning not in before]

    def disconnect(self, source: str, target: str) -> None:
        if (link := (self._end(source, True), self._end(target, False))) not in self._links:
            raise OptionError(f"there is no link from {source} to {target}")
        self._links.remove(link)
        if self._port(link[0]).kind != "select":
            self._forget(link[1][0])

    def warnings(self) -> list[str]:
        """Components whose input is of a size that they do not suit."""
        extents = self._extents()
        given = {
            name: extents.get(self._feeder(name, each.inputs[0]) or "")
            for name, each in self._components.items()
            if each.inputs
        }
        return [
            text
            for name, data in given.items()
            if data
            for text in rules.misgivings(name, self._components[name], data, self.thresholds)
        ]

    def _known(self, name: str) -> str:
        if name not in self._components:
            raise OptionError(f"the pipeline has no component {name!r}; {suggestion(str(name), self._components)}")
        return name

    def _end(self, text: str, is_source: bool) -> End:
        name, _, port = str(text).partition(".")
        return self._known(name), port or ("out" if is_source else next(iter(self._components[name].ports)))

    def _port(self, end: End) -> Port:
        if end[1] not in (ports := self._components[end[0]].ports):
            raise OptionError(f"{end[0]} has no port {end[1]!r}; {suggestion(end[1], ports)}")
        return ports[end[1]]

    def _feeder(self, name: str, port: Port) -> str | None:
        return next((source[0] for source, target in self._links if target == (name, port.name)), None)

    def _needs(self, name: str) -> list[str]:
        """The components that it takes data or a trigger from."""
        return [
            source[0]
            for source, target in self._links
            if target[0] == name != source[0] and self._port(source).kind != "select"
        ]

    def _order(self) -> list[str]:
        try:
            return list(
                graphlib.TopologicalSorter({name: self._needs(name) for name in self._components}).static_order()
            )
        except graphlib.CycleError as error:
            raise OptionError(f"the links would go round in a circle: {' → '.join(error.args[1])}") from None

    def _encoding(self, table: Table) -> Encoding:
        if self._table is None:
            raise OptionError("the pipeline has no data; call use()")
        if (key := (table.columns, table.scale, table.metric)) not in self._encodings:
            self._encodings[key] = Encoding(
                self._table, table.columns, table.scale, self._rows, self._name, table.metric
            )
            if note := self._encodings[key].note():
                logging.getLogger("astralview").warning("%s: %s", self._name, note)
        return self._encodings[key]

    def _embeddings(self) -> list[str]:
        return [] if self._table is None else embeddings_in(self._table)

    def _extents(self) -> dict[str, Extent]:
        extents: dict[str, Extent] = {}
        for name in self._order() if self._table is not None else ():
            component = self._components[name]
            if isinstance(component, Table):
                extents[name] = self._encoding(component).extent
            elif component.inputs and (data := extents.get(self._feeder(name, component.inputs[0]) or "")):
                extents[name] = component.extent(data)
        return extents

    def _check(self) -> None:
        """Variables are judged last, since they can be known only along sound links."""
        for is_last in (False, True):
            extents = self._extents() if is_last else {}
            for at, (source, target) in enumerate(self._links):
                is_taken = any(target == earlier for _, earlier in self._links[:at])
                if why := rules.refusal(
                    self._port(source), self._port(target), source[0] == target[0], is_taken, extents.get(source[0])
                ):
                    raise OptionError(f"cannot link {'.'.join(source)} to {'.'.join(target)}; {why}")
            self._order()

    def _forget(self, *names: str) -> None:
        stale, self._changes = {*names}, self._changes + 1
        for name in self._order():
            if name in stale or stale.intersection(self._needs(name)):
                stale.add(name)
                self._results.pop(name, None)

    def _last(self, name: str | None = None) -> str:
        """`name`, checked; by default, the component that runs last."""
        if not self._components:
            raise OptionError("the pipeline is empty")
        return self._order()[-1] if name is None else self._known(name)

    def _pending(self, goal: str | None) -> list[str]:
        wanted = {self._known(goal)} if goal else {*self._components}
        for name in reversed(order := self._order()):
            wanted.update(self._needs(name) if name in wanted else ())
        return [name for name in order if name in wanted and name not in self._results]

    def _inputs(self, name: str) -> list[Any]:
        if isinstance(component := self._components[name], Table):
            return [self._encoding(component)]
        feeders = [self._feeder(name, port) for port in component.inputs]
        for port, feeder in zip(component.inputs, feeders, strict=True):
            if not (feeder or port.is_optional):
                raise OptionError(f"nothing is linked to {name}.{port.name}")
        return [feeder and self._results[feeder] for feeder in feeders]

    def _work(self, kernels: Kernels, goal: str | None = None) -> Generator[tuple[str, Peek | None], None, None]:
        """Compute what is out of date, a slice at a time. A change meanwhile restarts the component at work."""
        self._check()
        while pending := self._pending(goal):
            name, changes = pending[0], self._changes
            with contextlib.closing(self._components[name].run(kernels, *self._inputs(name))) as running:
                try:
                    while changes == self._changes:
                        yield name, next(running)
                except StopIteration as stop:
                    if changes == self._changes:
                        self._results[name] = stop.value

    def run(self, goal: str | None = None, *, backend: str = "auto") -> bool:
        """Compute everything, or what `goal` needs. Returns False if it was cancelled; finished results are kept."""
        self._cancelled.clear()
        with working_kernels(backend) as kernels, contextlib.closing(self._work(kernels, goal)) as work:
            return not any(self._cancelled.is_set() for _ in work)

    def cancel(self) -> None:
        """Stop `run`, from any thread."""
        self._cancelled.set()

    def result(self, name: str | None = None) -> Vectors | Layout | None:
        """A component's own output, by reference; None if it is out of date."""
        return self._results.get(self._known(name) if name else self._last())

    def positions(self, name: str | None = None) -> Array:
        """Any result as (rows, 2 or 3) in the data's order, with NaN for rows that it lacks. Runs what is needed."""
        if not self.run(name := self._last(name)) or self._table is None:
            raise OptionError("the pipeline was cancelled")
        return as_layout(self._results[name]).in_order(len(self._table))

    def linked_views(self, name: str) -> list[str]:
        """A view, and every other that select links lead to."""
        self._port((self._known(name), "select"))
        reached = {name}
        pairs = [{source[0], target[0]} for source, target in self._links if self._port(source).kind == "select"]
        while joined := [pair for pair in pairs if len(pair & reached) == 1]:
            reached.update(*joined)
        return sorted(reached)

    def select(self, name: str, rows: Sequence[int]) -> None:
        """Select these rows of the data in a view, and in those linked to it."""
        self._selections |= dict.fromkeys(self.linked_views(name), np.unique(np.asarray(rows, np.int64)))

    def selection(self, name: str) -> Array:
        return self._selections.get(self._known(name), np.empty(0, np.int64))

    def save(self, path: PathLike) -> None:
        """Write the components, links and thresholds as JSON. The data is not saved."""
        pipeline_file.write(
            Path(path).expanduser(), pipeline_file.described(self._components, self.links, self.thresholds)
        )

    @classmethod
    def load(cls, path: PathLike) -> "Pipeline":
        return cls._of(Path(path).expanduser(), Path(path).expanduser())

    @classmethod
    def _of(cls, saved: Path | Mapping[str, Any], name: object) -> "Pipeline":
        """From a file or its contents. `name` is for errors."""
        with pipeline_file.reading(saved, name) as (components, links, thresholds):
            pipeline = cls(None, thresholds)
            pipeline._components = {name: cls().set(name, each)._components[name] for name, each in components.items()}
            pipeline._links = [(pipeline._end(source, True), pipeline._end(target, False)) for source, target in links]
            pipeline._check()
            return pipeline


# What the viewer needs beyond the public API.
use_rows, encoding_of, last_of, work_on = Pipeline._use_rows, Pipeline._encoding, Pipeline._last, Pipeline._work
pipeline_of, embeddings_of = Pipeline._of, Pipeline._embeddings
