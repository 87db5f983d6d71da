"""What a step of a pipeline is."""

import dataclasses
import types
import typing
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, dataclass_transform

from astralview.errors import OptionError
from astralview.kernels.interface import Kernels
from astralview.layout.arrays import run_on_arrays
from astralview.layout.ports import Extent, Port
from astralview.layout.space import Layout, Vectors
from astralview.layout.work import Work
from astralview.support.types import Array

COMPONENTS: dict[str, type["Component"]] = {}
_MOST_COUNT = 1 << 31


VECTORS_OUT, LAYOUT_OUT = Port("out", "data-out"), Port("out", "data-out", "layout")
_TRIGGERS = (Port("go", "trigger-in"), Port("done", "trigger-out"))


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
        return run_on_arrays(type(self).__name__, self.inputs, self.run, inputs, backend)
