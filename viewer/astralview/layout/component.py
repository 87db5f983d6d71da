"""What a step of a pipeline is. Its work is a generator, so it can be sliced between frames, watched and cancelled."""

import dataclasses
import time
import types
import typing
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

from astralview.errors import OptionError
from astralview.kernels.interface import Kernels
from astralview.layout.space import VARIABLES, Layout, Vectors
from astralview.support.types import Array

Result = TypeVar("Result")
Peek = Callable[[int], Layout]
"""Gives the layout so far of at most this many rows. It holds only until the work goes on."""
Work = Generator[Peek | None, None, Result]

COMPONENTS: dict[str, type["Component"]] = {}
SLICE_SECONDS = 0.008
_MOST_COUNT = 1 << 31


@dataclass(frozen=True)
class Port:
    """`kind` is data-in, data-out, trigger-in, trigger-out or select. `structure` is vectors, layout or any."""

    name: str
    kind: str = "data-in"
    structure: str = "vectors"
    variables: frozenset[str] = VARIABLES
    is_optional: bool = False


class Extent(NamedTuple):
    """What is known of a result before it is computed."""

    rows: int
    columns: int
    variables: frozenset[str] = frozenset({"real"})


VECTORS_OUT, LAYOUT_OUT = Port("out", "data-out"), Port("out", "data-out", "layout")
_TRIGGERS = (Port("go", "trigger-in"), Port("done", "trigger-out"))


class Slicer:
    """Does a range of work in pieces that each take a few milliseconds, however fast the machine is."""

    def __init__(self, size: int = 256, least: int = 64) -> None:
        self._size, self._least = max(size, least), least

    def __call__(
        self, count: int, work: Callable[[slice], Any], peek: Peek | None = None, start: int = 0
    ) -> Work[None]:
        """Pauses after every piece. `peek` is offered after the last."""
        while start < count:
            began, piece = time.perf_counter(), slice(start, start := min(start + self._size, count))
            work(piece)
            rate = (piece.stop - piece.start) / max(time.perf_counter() - began, 1e-6)
            if start < count or rate * SLICE_SECONDS > self._size:  # a short last piece is mostly overhead
                self._size = int(max(self._least, self._size // 2, min(rate * SLICE_SECONDS, 2 * self._size)))
            yield peek if start == count else None


def finished(work: Work[Result]) -> Result:
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return typing.cast(Result, stop.value)


def _fits(value: Any, kind: Any) -> bool:
    if isinstance(kind, types.UnionType):
        return any(_fits(value, each) for each in typing.get_args(kind))
    if kind in (int, float):
        return isinstance(value, Integral if kind is int else Real) and 0 <= float(value) < _MOST_COUNT
    origin = typing.get_origin(kind) or kind
    return isinstance(value, origin) if isinstance(origin, type) else True


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Component(ABC):
    """A subclass lists its settings as a dataclass does, declares its ports, and writes `run`."""

    inputs: ClassVar[tuple[Port, ...]] = (Port("data"),)
    output: ClassVar[Port | None] = LAYOUT_OUT
    other_ports: ClassVar[tuple[Port, ...]] = ()
    suits: ClassVar[tuple[str, str]] = ("LMH", "LMH")
    """The numbers of rows and of columns that it is good for: low, moderate or high."""

    def __init_subclass__(cls) -> None:
        COMPONENTS[cls.__name__] = dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        kinds = typing.get_type_hints(type(self))
        for name, value in self.settings.items():
            is_count = kinds[name] in (int, int | None) and name != "seed"
            if not _fits(value, kinds[name]) or (is_count and value == 0):
                raise OptionError(f"{type(self).__name__} cannot have {name} = {value!r}")
        if self.output and self.output.structure == "layout" and self.settings.get("dimensions", 3) not in (2, 3):
            raise OptionError(f"a layout has 2 or 3 dimensions, not {self.settings['dimensions']}")

    @property
    def settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(typing.cast(Any, self))}

    @property
    def ports(self) -> dict[str, Port]:
        return {port.name: port for port in (*self.inputs, self.output, *_TRIGGERS, *self.other_ports) if port}

    def extent(self, data: Extent) -> Extent:
        """Of the output, from that of the first input."""
        return Extent(data.rows, self.settings.get("dimensions", data.columns))

    @abstractmethod
    def run(self, kernels: Kernels, *inputs: Any) -> Work[Vectors | Layout]:
        """Yield often: None, or a function that shows the layout so far. Return the result."""

    def __call__(self, *inputs: Any, backend: str = "auto") -> Array:
        """Run on plain arrays or tables, with columns as they are. docs/layouts.md says what each returns."""
        from astralview.layout.arrays import run_on_arrays

        return run_on_arrays(self, inputs, backend)
