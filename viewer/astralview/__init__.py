"""Fly through point clouds and tables of any size."""

import importlib
from typing import TYPE_CHECKING, Any

from astralview.errors import AstralviewError, DataError, GraphicsError, OptionError, OutputError, SceneError

if TYPE_CHECKING:
    from astralview.api.scene import Scene, show
    from astralview.api.tour import Tour

__all__ = [
    "AstralviewError",
    "DataError",
    "GraphicsError",
    "OptionError",
    "OutputError",
    "Scene",
    "SceneError",
    "Tour",
    "show",
]

_HOMES = {"Scene": "api.scene", "Tour": "api.tour", "show": "api.scene"}


def __getattr__(name: str) -> Any:
    """Heavy modules load on first use, so that `--help` is instant."""
    if name not in _HOMES:
        raise AttributeError(f"module 'astralview' has no attribute {name!r}")
    return getattr(importlib.import_module(f"astralview.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
