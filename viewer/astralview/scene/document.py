"""The state of a scene: its data, settings and camera. The window, renders and tours all work on one of these."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.index.feed import Sorter
from astralview.sampling.origin import Origin
from astralview.scene.camera import Camera
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.stages import Stages
from astralview.scene.view import View
from astralview.support.types import Array, Size


class Document:
    def __init__(self, origin: Origin, settings: Settings, sorter: Sorter, memory: int) -> None:
        self.stages = Stages(origin, sorter, memory)
        self.origin = origin.absolute()
        self.stage = self.stages.make(settings)
        self.camera: Camera | None = None
        """None frames the bulk of the data, whatever the image's shape."""

    @property
    def layer(self) -> Layer:
        return self.stage.layer

    @property
    def settings(self) -> Settings:
        return self.layer.settings

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change settings. If that fails, nothing changes."""
        before, settings = self.layer, self.settings.changed(changes)
        if settings == before.settings:
            return
        if self.stages.key(settings) == self.stages.key(before.settings):
            self.stage.restyle(settings)
        else:
            stage = self.stages.make(settings)
            stage.follow(self.stage)
            self.stage.close()
            self.stage = stage
        if self.stages.space(settings) != self.stages.space(before.settings):
            self.camera = None
        elif self.camera:
            self.camera = self.camera.stretched(np.divide(self.layer.placement.stretch, before.placement.stretch))

    def view(self, size: Size) -> View:
        return self.layer.view(self.camera, size)

    def poll(self, view: View) -> None:
        """Take up rows that have arrived in the background, and ask for those that `view` needs."""
        self.stage.poll(view)

    def settle(self, size: Size) -> None:
        """Wait for every row that the current view can have."""
        self.stage.settle(self.view(size))

    def _world(self, point: Sequence[float]) -> Array:
        try:
            x, y, z = map(float, point)
        except (TypeError, ValueError):
            raise OptionError(f"a point is three numbers, not {point!r}") from None
        return self.layer.to_world(np.array([x, y, z]))

    def look(self, eye: Sequence[float] | None, target: Sequence[float] | None) -> None:
        """In data coordinates. The default target is the bulk's middle; the default eye stands as it does at first."""
        if eye is None and target is None:
            self.camera = None
            return
        home = self.layer.home((16, 9))
        aim = self.layer.box.mean(axis=0) if target is None else self._world(target)
        self.camera = home.moved(aim - home.target) if eye is None else Camera.looking(self._world(eye), aim)
