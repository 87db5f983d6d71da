"""A stage holds what is slow to make, such as an index, and the layer that the current settings make of it."""

import math
from abc import ABC, abstractmethod

import numpy as np

from astralview.index.feed import Feed, Interest
from astralview.scene.camera import vector
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.view import View
from astralview.support.types import Vector


class Stage(ABC):
    layer: Layer

    @abstractmethod
    def restyle(self, settings: Settings) -> None:
        """If this fails, nothing changes."""

    @property
    def activity(self) -> str:
        """What is going on in the background; empty if nothing is."""
        return ""

    def follow(self, earlier: "Stage") -> None:  # noqa: B027
        """Take over from another stage, perhaps smoothly."""

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        """Let time pass, and work for up to `spare` seconds. Returns whether anything is moving."""
        return False

    def poll(self, view: View) -> None:  # noqa: B027
        """Take up whatever has arrived, and start what is needed. Never waits."""

    def settle(self, view: View) -> None:  # noqa: B027
        """Wait until the layer is the best there will be."""

    def close(self) -> None:  # noqa: B027
        """Stop background work."""


class CloudStage(Stage):
    layer: CloudLayer

    def __init__(self, feed: Feed, settings: Settings) -> None:
        self.feed, self.layer = feed, CloudLayer(feed.cloud, settings)

    def restyle(self, settings: Settings) -> None:
        self.layer = CloudLayer(self.layer.cloud, settings)

    @property
    def activity(self) -> str:
        return self.feed.activity

    def _region(self, view: View) -> tuple[Vector, Vector] | None:
        """A box round what is in view. It is snapped to a grid, so that small moves ask for nothing new."""
        reach = np.array(view.size)[[0, 1 if self.layer.is_flat else 0, 0]] / 2 / view.focal * view.camera.distance
        step = 2.0 ** math.floor(math.log2(reach.min()) - 1)
        low = np.floor((view.camera.target - reach) / step) * step
        high = np.ceil((view.camera.target + reach) / step) * step
        if self.layer.is_flat:
            low[2], high[2] = -math.inf, math.inf
        is_everything = (low <= self.layer.box[0]).all() and (high >= self.layer.box[1]).all()
        return None if is_everything else (vector(low), vector(high))

    def _interest(self, view: View) -> Interest:
        settings = self.layer.settings
        derive = tuple(settings.derive.items()) if settings.where else ()
        return Interest(self._region(view), settings.where, derive, settings.sample)

    def _take_up_cloud(self) -> None:
        if self.feed.cloud is not self.layer.cloud:
            self.layer = CloudLayer(self.feed.cloud, self.layer.settings)

    def poll(self, view: View) -> None:
        self.feed.poll(self._interest(view))
        self._take_up_cloud()

    def settle(self, view: View) -> None:
        self.feed.settle(self._interest(view))
        self._take_up_cloud()

    def close(self) -> None:
        self.feed.close()
