"""What a setting's declaration holds, and a set of values for the declared settings."""

import functools
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import Any, Generic, Self, TypeVar

from astralview.errors import OptionError
from astralview.scene import kinds
from astralview.scene.settings.types import Choice, Suggesting, ValueType
from astralview.support.text import suggestion

Value = TypeVar("Value")


class Invalidates(Enum):
    """What must be made again when a setting changes. Caches take their keys from this."""

    OVERLAY = auto()
    """Only what is drawn over the layer, or how it is merged. Its source never sees the setting."""
    DRAWING = auto()
    """The picture, from the same rows in the same colours."""
    COLORS = auto()
    STATE = auto()
    """The layer's state, from the same source."""
    KIND = auto()
    """The state, and perhaps the kind of layer or the space that it is in."""
    SOURCE = auto()
    """What was read and indexed."""


class Blend(Enum):
    """How a tour goes from one value to another. Values with nothing between them cross-fade."""

    LINEAR = auto()
    RATIO = auto()
    SQL = auto()
    """The bounds of a condition move."""
    CROSS_FADE = auto()
    """For numbers that name a thing, or whose every value is slow to make."""
    UNRECORDED = auto()
    """The same, and a tour that is recorded in the window leaves it out."""


@dataclass(eq=False)
class Setting(Generic[Value]):
    """An attribute of a `Settings` class. Its option, keyword, control, tours and row in the manual follow from it."""

    type: ValueType[Value]
    default: Value
    group: str
    invalidates: Invalidates
    help: str
    _: KW_ONLY
    automatic: str = ""
    """What a default of None comes to."""
    label: str = ""
    """In the panel, if not its name."""
    blend: Blend = Blend.LINEAR
    reset_by: tuple[str, ...] = ()
    """Changing one of these in the window restores its default."""
    is_shared: bool = False
    """Whether all the layers of a scene have one value."""
    has_option: bool = True
    short_option: str = ""
    name: str = field(init=False)

    def __set_name__(self, owner: Any, name: str) -> None:
        self.name, self.label = name, self.label or name.replace("_", " ").capitalize()

    def __get__(self, values: Any, owner: Any = None) -> Value:
        return values.given.get(self.name, self.default)

    @property
    def default_text(self) -> str:
        """Empty if the default is to do without."""
        if self.default and not self.automatic:
            return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)
        return self.automatic

    def parsed(self, text: str) -> Any:
        """Text that cannot be read stays as it is, for `checked` to refuse."""
        try:
            return self.type.parsed(text)
        except ValueError:
            return text

    def checked(self, value: Any) -> Value:
        try:
            return self.default if value is None else self.type.checked(value)
        except Suggesting as error:
            raise OptionError(f"{self.name}: no {error.wanted!r}; {suggestion(error.wanted, error.names)}") from None
        except ValueError:
            if isinstance(self.type, Choice) and not self.type.is_open:
                raise OptionError(f"no {self.name} {value!r}; {suggestion(str(value), self.type.options)}") from None
            raise OptionError(f"{self.name} must be {self.type.wanted}, not {value!r}") from None


@functools.cache
def _declared_by(classes: Any) -> Mapping[str, Setting[Any]]:
    found: dict[str, Setting[Any]] = {}
    for owner in (owner for each in classes for owner in reversed(each.__mro__)):
        for name, setting in vars(owner).items():
            if isinstance(setting, Setting) and found.setdefault(name, setting) is not setting:
                raise TypeError(f"the setting {name!r} is declared twice")
    return found


def declared() -> Mapping[str, Setting[Any]]:
    """The settings of every kind of layer by name, the common ones first."""
    return _declared_by(tuple[Any, ...](kind.settings for kind in kinds.registered()))


class SettingValues:
    """Values for the settings of every kind, so that a layer keeps them while it is shown as another.

    A subclass gives some of them as attributes, and `Subclass(settings)` is the same values seen through it.
    """

    def __init__(self, other: "SettingValues | None" = None) -> None:
        self.given: Mapping[str, Any] = other.given if other else {}
        """Those that are not at their default."""

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, declared()[name].default)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SettingValues) and self.given == other.given

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.given})"

    @classmethod
    def own(cls) -> list[str]:
        """The names that this class adds to its bases'."""
        return [name for name, each in vars(cls).items() if isinstance(each, Setting)]

    def replaced(self, **values: Any) -> Self:
        """With these values, which are known to be valid."""
        settings, after = declared(), type(self)()
        after.given = {
            name: value for name, value in {**self.given, **values}.items() if value != settings[name].default
        }
        return after

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """With `changes`, each checked. None restores a default."""
        settings = declared()
        for name in changes:
            if name not in settings:
                raise OptionError(f"no setting {name!r}; {suggestion(name, settings)}")
        return self.replaced(**{name: settings[name].checked(value) for name, value in changes.items()})

    def differences(self, other: "SettingValues") -> list[Setting[Any]]:
        return [declared()[name] for name in {**self.given, **other.given} if self[name] != other[name]]

    def key(self, part: Invalidates) -> tuple[Any, ...]:
        """For a cache of this part: the values of this class's settings that invalidate it."""
        own: Any = (type(self),)
        return tuple(self[name] for name, each in _declared_by(own).items() if each.invalidates is part)


def with_resets(changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` as the window makes them: settings that they would outdate go back to their defaults."""
    return {name: None for name, each in declared().items() if changes.keys() & each.reset_by} | dict(changes)


def shared_in(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that go to every layer of a scene."""
    return {name: values[name] for name, each in declared().items() if each.is_shared and name in values}


def paths_in(values: Mapping[str, Any]) -> dict[str, str]:
    """Those that name a file."""
    names = (name for name, each in declared().items() if each.type.is_path)
    return {name: values[name] for name in names if isinstance(values.get(name), str)}
