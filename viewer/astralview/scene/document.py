"""The state of a scene: its data, settings and camera. The window, renders and tours all work on one of these."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from astralview.data.source import MemorySource
from astralview.errors import OptionError
from astralview.index.feed import Sorter, index_in_memory
from astralview.index.recipe import Recipe
from astralview.scene.camera import Camera
from astralview.scene.layer import Layer
from astralview.scene.origin import Origin
from astralview.scene.settings import Settings
from astralview.scene.view import View
from astralview.support.types import Array, Size


def recipe_of(settings: Settings) -> Recipe:
    axes = (settings.x, settings.y, settings.z)
    is_derived = {name.lower() for name in settings.derive} & {axis.strip().lower() for axis in axes if axis}
    return Recipe(axes, settings.axes, tuple(settings.derive.items()) if is_derived else ())


class Document:
    def __init__(self, origin: Origin, settings: Settings, sorter: Sorter) -> None:
        source = origin.open()
        self.origin = replace(origin, files=tuple(file.absolute() for file in origin.files))
        self._source, self._sorter = MemorySource(source.read(), source.name), sorter
        self.layer = Layer(index_in_memory(self._source, recipe_of(settings), sorter), settings)
        self.camera: Camera | None = None
        """None frames the bulk of the data, whatever the image's shape."""

    @property
    def settings(self) -> Settings:
        return self.layer.settings

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change settings. If that fails, nothing changes."""
        settings = self.settings.changed(changes)
        if recipe_of(settings) != recipe_of(self.settings):
            self.layer = Layer(index_in_memory(self._source, recipe_of(settings), self._sorter), settings)
            self.camera = None
        elif settings != self.settings:
            self.layer = Layer(self.layer.cloud, settings)

    def view(self, size: Size) -> View:
        return self.layer.view(self.camera, size)

    def _world(self, point: Sequence[float]) -> Array:
        try:
            x, y, z = map(float, point)
        except (TypeError, ValueError):
            raise OptionError(f"a point is three numbers, not {point!r}") from None
        return np.array([x, y, z]) * self.layer.placement.stretch

    def look(self, eye: Sequence[float] | None, target: Sequence[float] | None) -> None:
        """In data coordinates. The default target is the bulk's middle; the default eye stands as it does at first."""
        if eye is None and target is None:
            self.camera = None
            return
        home = self.layer.home((16, 9))
        aim = self.layer.box.mean(axis=0) if target is None else self._world(target)
        self.camera = home.moved(aim - home.target) if eye is None else Camera.looking(self._world(eye), aim)
