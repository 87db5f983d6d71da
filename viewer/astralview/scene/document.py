"""The state of a scene: its data, settings and camera. The window, renders and tours all work on one of these."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.index.feed import Feed, Interest, Sorter
from astralview.index.opening import FileFeeds
from astralview.index.recipe import Recipe
from astralview.sampling.fetching import DatabaseFeed
from astralview.sampling.origin import Origin
from astralview.scene.camera import Camera, vector
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.view import View
from astralview.support.types import Array, Size, Vector


def recipe_of(settings: Settings) -> Recipe:
    axes = (settings.x, settings.y, settings.z)
    is_derived = {name.lower() for name in settings.derive} & {axis.strip().lower() for axis in axes if axis}
    return Recipe(axes, settings.axes, tuple(settings.derive.items()) if is_derived else ())


class Document:
    def __init__(self, origin: Origin, settings: Settings, sorter: Sorter, memory: int) -> None:
        self._feeds: Callable[[Recipe], Feed]
        self._feeds = (
            partial(DatabaseFeed, origin.database) if origin.database else FileFeeds(origin.open(), sorter, memory)
        )
        self.origin = origin.absolute()
        self.feed = self._feeds(recipe_of(settings))
        self.layer = Layer(self.feed.cloud, settings)
        self.camera: Camera | None = None
        """None frames the bulk of the data, whatever the image's shape."""

    @property
    def settings(self) -> Settings:
        return self.layer.settings

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change settings. If that fails, nothing changes."""
        settings = self.settings.changed(changes)
        if recipe_of(settings) != recipe_of(self.settings):
            feed = self._feeds(recipe_of(settings))
            self.layer = Layer(feed.cloud, settings)
            self.feed.close()
            self.feed, self.camera = feed, None
        elif settings != self.settings:
            self.layer = Layer(self.layer.cloud, settings)

    def view(self, size: Size) -> View:
        return self.layer.view(self.camera, size)

    def _region(self, view: View) -> tuple[Vector, Vector] | None:
        """A box round what is in view. It is snapped to a grid, so that small moves ask for nothing new."""
        reach = np.array(view.size)[[0, 1 if self.layer.is_flat else 0, 0]] / 2 / view.focal * view.camera.distance
        step = 2.0 ** math.floor(math.log2(reach.min()) - 1)
        low, high = (
            np.floor((view.camera.target - reach) / step) * step,
            np.ceil((view.camera.target + reach) / step) * step,
        )
        if self.layer.is_flat:
            low[2], high[2] = -math.inf, math.inf
        return (
            None
            if (low <= self.layer.box[0]).all() and (high >= self.layer.box[1]).all()
            else (vector(low), vector(high))
        )

    def _interest(self, view: View) -> Interest:
        settings = self.settings
        derive = tuple(settings.derive.items()) if settings.where else ()
        return Interest(self._region(view), settings.where, derive, settings.sample)

    def _take_up_cloud(self) -> None:
        if self.feed.cloud is not self.layer.cloud:
            self.layer = Layer(self.feed.cloud, self.settings)

    def poll(self, view: View) -> None:
        """Take up rows that have arrived in the background, and ask for those that `view` needs."""
        self.feed.poll(self._interest(view))
        self._take_up_cloud()

    def settle(self, size: Size) -> None:
        """Wait for every row that the current view can have."""
        self.feed.settle(self._interest(self.view(size)))
        self._take_up_cloud()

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
