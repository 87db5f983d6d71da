"""What a kind of layer provides, and the registry of kinds. docs/architecture.md says how to add one."""

import importlib
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from astralview.scene.data import LayerData
    from astralview.scene.settings import Settings

Ability = Literal["rows", "time", "ground", "advice"]
"""scene/abilities.py has what each one means."""

_BUILT_IN = ("points", "stars", "fields", "cells", "clusters", "terrain", "layout", "mesh", "lines", "arrows", "volume")
"""Packages of `astralview.layers`, each with a tuple of `KINDS`."""
_registered: list["LayerKind"] = []


class Claim(IntEnum):
    """How strongly a kind wants to show some data. The strongest claim wins, and of equal ones the first."""

    NONE = auto()
    ANY_DATA = auto()
    SHAPE_OF_DATA = auto()
    MEANING_OF_DATA = auto()
    SETTINGS = auto()
    NAMED = auto()
    OVERRIDING = auto()


class LayerKind(Protocol):
    """Its classes may be `Lazy`, so that registering it imports nothing slow."""

    name: str
    settings: type["Settings"]
    source: Any
    """A subclass of `LayerSource`."""
    visual: Any
    """A subclass of `Visual`."""
    controls: Any
    """A subclass of `LayerControls`."""
    page_parts: Any = None
    """If a page can hold it: a function of a frame, the column of labels and a share, which gives `PagePart`s."""
    abilities: tuple[Ability, ...] = ()
    is_nameable: bool = True
    """Whether it is a value of the setting `layer`."""
    since: int = 1
    """The first scene format in which data could open as this kind without being told to."""
    example: tuple[tuple[str, Any], ...] = ()
    """Settings that it needs to show any table of x, y and z, for checks."""

    def claim(self, data: "LayerData", settings: "Settings") -> Claim:
        if settings.layer:
            return Claim.NAMED if settings.layer == self.name else Claim.NONE
        return self.claim_unnamed(data, settings)

    def claim_unnamed(self, data: "LayerData", settings: "Settings") -> Claim:
        """When the user has named no kind."""
        return Claim.NONE

    def upgraded(self, data: "LayerData", settings: "Settings", version: int) -> "Settings":
        """The settings of any layer in a scene file of this version, changed so that it shows what it did."""
        if version >= self.since or settings.layer or kind_for(data, settings) is not self:
            return settings
        older = (kind for kind in registered() if kind.since <= version)
        return settings.replaced(layer=max(older, key=lambda kind: kind.claim(data, settings)).name)

    def facts(self, data: "LayerData", settings: "Settings") -> dict[str, Any]:
        """What `info` adds for data that opens as this kind."""
        return {}


class Lazy:
    """A class attribute that is imported when first used. `path` starts from the package of the kind."""

    def __init__(self, path: str) -> None:
        self._module, _, self._name = path.rpartition(".")

    def __set_name__(self, owner: type, name: str) -> None:
        self._package = owner.__module__

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(importlib.import_module(f"{self._package}.{self._module}"), self._name)


def registered() -> list[LayerKind]:
    if not _registered:
        packages = [importlib.import_module(f"astralview.layers.{name}") for name in _BUILT_IN]
        _registered[:] = [kind for package in packages for kind in package.KINDS]
    return _registered


def register(kind: LayerKind) -> None:
    """Call this before importing `astralview.cli`, which makes its options from the kinds that there are."""
    if any(each.name == kind.name for each in registered()):
        raise ValueError(f"there is already a kind of layer named {kind.name!r}")
    _registered.append(kind)


def names(ability: Ability | None = None) -> list[str]:
    """The values of the setting `layer`, or those with this ability."""
    return [kind.name for kind in registered() if kind.is_nameable and ability in (None, *kind.abilities)]


def example_settings(name: str) -> dict[str, Any]:
    return {"layer": name} | dict(next(kind.example for kind in registered() if kind.name == name))


def kind_for(data: "LayerData", settings: "Settings") -> LayerKind:
    return max(registered(), key=lambda kind: kind.claim(data, settings))
