"""The types of settings: how a value is checked, read from the command line and described."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Generic, TypeVar

Value = TypeVar("Value", covariant=True)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and -1e308 < value < 1e308  # type: ignore[operator]


def require(is_valid: object) -> None:
    if not is_valid:
        raise ValueError


class Suggesting(ValueError):
    """A name is not among those that there are."""

    def __init__(self, wanted: str, names: Sequence[str]) -> None:
        self.wanted, self.names = wanted, names


class ValueType(ABC, Generic[Value]):
    wanted: str
    """Completes "NAME must be …"."""
    metavar = "TEXT"
    is_path = False
    """Whether text names a file, which scenes and tours give from their own folder."""

    @abstractmethod
    def checked(self, value: Any) -> Value:
        """The value as it is kept. Raises ValueError if it is not of this type."""

    def parsed(self, text: str) -> Any:
        """From the command line or a text box, ready to be checked. Raises ValueError."""
        return text


class Flag(ValueType[bool]):
    wanted = "true or false"

    def checked(self, value: Any) -> bool:
        require(isinstance(value, bool))
        return bool(value)


class Text(ValueType[str]):
    wanted = "text"

    def __init__(self, metavar: str) -> None:
        self.metavar = metavar

    def checked(self, value: Any) -> str:
        require(isinstance(value, str))
        return str(value)


class Column(Text):
    def __init__(self, is_numeric: bool = False) -> None:
        self.metavar, self.is_numeric = "COLUMN", is_numeric


class FilePath(Text):
    is_path = True

    def checked(self, value: Any) -> str:
        require(isinstance(value, str | os.PathLike) and "\0" not in str(value))
        return str(Path(value).expanduser().absolute())


class Choice(ValueType[str]):
    is_open = False
    """Whether `options` are only the usual values."""

    def __init__(self, *options: str) -> None:
        self._options = options

    @property
    def options(self) -> Sequence[str]:
        return self._options

    def checked(self, value: Any) -> str:
        require(isinstance(value, str) and value in self.options)
        return str(value)


class Range(ValueType[Value]):
    """`usual` is the part of it that a slider covers."""

    def __init__(self, low: float, high: float, metavar: str = "N", usual: tuple[float, float] | None = None) -> None:
        self.low, self.high, self.metavar, self.usual = low, high, metavar, usual or (low, high)


class Number(Range[float]):
    @property
    def wanted(self) -> str:  # type: ignore[override]
        return f"a number from {self.low:g} to {self.high:g}"

    def checked(self, value: Any) -> float:
        require(_is_number(value) and self.low <= value <= self.high)
        return float(value)

    def parsed(self, text: str) -> float:
        return float(text)


class Count(Range[int]):
    @property
    def wanted(self) -> str:  # type: ignore[override]
        return "a whole number" + (
            f", {self.low} or more" if self.high == math.inf else f" from {self.low} to {self.high}"
        )

    def checked(self, value: Any) -> int:
        require(isinstance(value, Integral) and self.low <= int(value) <= self.high)
        return int(value)

    def parsed(self, text: str) -> int:
        return int(text)


class Numbers(ValueType[tuple[float, ...]]):
    """As many as `metavar` names."""

    def __init__(self, metavar: str, wanted: str = "") -> None:
        self.metavar, self.wanted, self._count = metavar, wanted, metavar.count(",") + 1

    def checked(self, value: Any) -> tuple[float, ...]:
        require(isinstance(value, list | tuple) and len(value) == self._count and all(map(_is_number, value)))
        return tuple(map(float, value))

    def parsed(self, text: str) -> tuple[float, ...]:
        values = tuple(float(part) for part in text.split(","))
        if len(values) != self._count or not all(map(math.isfinite, values)):
            raise ValueError(f"{text!r} is not {self._count} numbers with commas between them")
        return values


class Interval(Numbers):
    def __init__(self) -> None:
        super().__init__("LOW,HIGH", "two numbers, the lesser first")

    def checked(self, value: Any) -> tuple[float, ...]:
        low, high = super().checked(value)
        require(0 < high - low < math.inf)
        return low, high


class Custom(ValueType[Value]):
    """A type that one setting has to itself."""

    def __init__(
        self, wanted: str, check: Callable[[Any], Value], metavar: str = "", parse: Callable[[str], Any] = str
    ) -> None:
        self.wanted, self.metavar, self._check, self._parse = wanted, metavar, check, parse

    def checked(self, value: Any) -> Value:
        return self._check(value)

    def parsed(self, text: str) -> Any:
        return self._parse(text)


class PerColumn(ValueType[Mapping[str, Any]]):
    """A value for each of some columns. Its option is repeated, with one COLUMN=VALUE each time."""

    def __init__(self, each: ValueType[Any], wanted: str, metavar: str) -> None:
        self._each, self.wanted, self.metavar = each, f"a mapping of column names to {wanted}", metavar

    def checked(self, value: Any) -> dict[str, Any]:
        require(isinstance(value, Mapping) and all(name and isinstance(name, str) for name in value))
        for each in value.values():
            self._each.checked(each)
            require(each != "")
        return dict(value)

    def parsed(self, text: str) -> tuple[str, Any]:
        # Text may hold an equals sign of its own. Otherwise one may be in the column's name.
        name, _, value = text.partition("=") if isinstance(self._each, Text) else text.rpartition("=")
        try:
            require(name.strip() and value.strip())
            return name.strip(), self._each.parsed(value.strip())
        except ValueError:
            raise ValueError(f"{text!r} is not of the form {self.metavar}") from None


def comma_list(text: str) -> list[str]:
    return text.split(",")
