"""What the advisor is told: the attributes, what they are for, and the user's constraints."""

import dataclasses
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from astralview.errors import OptionError
from astralview.support.text import cause, suggestion
from astralview.support.types import PathLike

FEATURES = ("luminance", "color", "height", "density", "regularity")
"""The most salient first."""
TASKS = ("search", "boundary", "estimate", "track")
CHANGES = ("discretise", "importance", "task")
VERSION = 1
_MOST_BYTES = 1 << 20


def _check_choices(what: str, given: Any, choices: Collection[str]) -> None:
    if isinstance(given, str) or not isinstance(given, Collection):
        raise OptionError(f"expected a list of {what} names, not {given!r}")
    for choice in given:
        if not isinstance(choice, str) or choice not in choices:
            raise OptionError(f"no {what} {choice!r}; {suggestion(str(choice), choices)}")


def _is_count(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) < 1 << 62


@dataclass(frozen=True, kw_only=True)
class Attribute:
    """One variable to show. docs/advisor.md describes each field."""

    domain: str = "continuous"
    values: int | None = None
    frequency: str = "low"
    importance: float = 0.5
    tasks: Sequence[str] = ()
    min_values: int | None = None
    features: Sequence[str] = FEATURES

    def __post_init__(self) -> None:
        _check_choices("domain", [self.domain], ("continuous", "discrete"))
        _check_choices("frequency", [self.frequency], ("low", "high"))
        _check_choices("task", self.tasks, TASKS)
        _check_choices("feature", self.features, FEATURES)
        if self.domain == "discrete" and not _is_count(self.values, 1):
            raise OptionError(f"a discrete attribute needs its number of values, not {self.values!r}")
        if self.domain == "continuous" and self.values is not None:
            raise OptionError('a continuous attribute has no number of values; add domain = "discrete"')
        if self.min_values is not None and not _is_count(self.min_values, 2):
            raise OptionError(f"min_values must be a whole number, 2 or more, not {self.min_values!r}")
        if not (isinstance(self.importance, Real) and 0 <= float(self.importance) <= 1):
            raise OptionError(f"an importance is from 0 to 1, not {self.importance!r}")


@dataclass(frozen=True)
class Spec:
    """`features` are those on offer. `allow` lists the changes that may be made when nobody can be asked."""

    attributes: Mapping[str, Attribute]
    features: Sequence[str] = FEATURES
    allow: Sequence[str] = ()

    def __post_init__(self) -> None:
        _check_choices("feature", self.features, FEATURES)
        _check_choices("change", self.allow, CHANGES)
        if not (self.attributes and self.features):
            raise OptionError("the advisor needs at least one attribute and one feature")
        if not isinstance(self.attributes, Mapping) or not all(
            isinstance(a, Attribute) for a in self.attributes.values()
        ):
            raise OptionError("a spec's attributes must be a mapping of names to Attribute objects")

    def named(self, wanted: str) -> str:
        """The attribute's own spelling."""
        for name in (wanted, *self.attributes):
            if name in self.attributes and name.lower() == wanted.strip().lower():
                return name
        raise OptionError(f"no attribute {wanted!r}; {suggestion(wanted, self.attributes)}")

    def changed(self, name: str, **fields: Any) -> "Spec":
        """This spec with other fields for one attribute."""
        name = self.named(name)
        attribute = _attribute(name, dataclasses.asdict(self.attributes[name]) | fields)
        return dataclasses.replace(self, attributes={**self.attributes, name: attribute})


def _attribute(name: str, fields: Any) -> Attribute:
    try:
        if not isinstance(fields, dict):
            raise OptionError("expected a table such as { importance = 0.5 }")
        _check_choices("key", fields, [field.name for field in dataclasses.fields(Attribute)])
        return Attribute(**fields)
    except OptionError as error:
        raise OptionError(f"attribute {name!r}: {error}") from None


def read_spec(path: PathLike) -> Spec:
    """Read a TOML spec."""
    try:
        with Path(path).expanduser().open("rb") as file:
            if len(contents := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
                raise OptionError("a spec is at most 1 MB")
        fields = tomllib.loads(contents.decode("utf-8-sig"))
        if (version := fields.pop("version", VERSION)) != VERSION:
            raise OptionError(f"written in spec format {version!r}; upgrade Astralview to read it")
        _check_choices("key", fields, ("attributes", "features", "allow"))
        if not isinstance(listed := fields.pop("attributes", None), dict):
            raise OptionError("there is no [attributes] table")
        return Spec({name: _attribute(name, given) for name, given in listed.items()}, **fields)
    except (OSError, ValueError, RecursionError, OptionError) as error:
        raise OptionError(f"{path}: {cause(error)}") from error
