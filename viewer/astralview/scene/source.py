"""A stage holds what is slow to make, such as an index, and the layer that the current settings make of it."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from astralview.index.feed import Feed, Interest
from astralview.scene.camera import vector
from astralview.scene.cloud_state import CloudState
from astralview.scene.settings import OVERVIEWS, Settings
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Vector

if TYPE_CHECKING:
    from astralview.layers.overview.source import Overviews


class LayerSource(ABC):
    state: LayerState

    @abstractmethod
    def restyle(self, settings: Settings) -> None:
        """If this fails, nothing changes."""

    @property
    def activity(self) -> str:
        """What is going on in the background; empty if nothing is."""
        return ""

    def follow(self, earlier: "LayerSource") -> None:  # noqa: B027
        """Take over from another stage, perhaps smoothly."""

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        """Let time pass, and work for up to `spare` seconds. Returns whether anything is moving."""
        return False

    def poll(self, view: CameraView) -> None:  # noqa: B027
        """Take up whatever has arrived, and start what is needed. Never waits."""

    def settle(self, view: CameraView) -> None:  # noqa: B027
        """Wait until the layer is the best there will be."""

    def close(self) -> None:  # noqa: B027
        """Stop background work."""


_TWEAKS = ("step", "play", "point_size", "exposure", "aperture", "shimmer", "cell_size", "unfolded",
           "clusters", "split_count", "split_variance", "variance_of", "depth", "wireframe")  # fmt: skip
_LONGEST_LOOP, _SLOWEST_PLAY = 20.0, 2.0


class CloudSource(LayerSource):
    """`base` has the rows, and `state` is that or an overview of it."""

    def __init__(self, feed: Feed, settings: Settings) -> None:
        self.feed, self._overviews, self._owed = feed, None, 0.0
        self._show(CloudState(feed.cloud, settings))

    _overviews: "Overviews | None"

    def _show(self, base: CloudState) -> None:
        state: LayerState = base
        if base.settings.layer in OVERVIEWS:
            from astralview.layers.overview.source import Overviews

            if not (self._overviews and self._overviews.suits(base)):
                self._overviews = Overviews(base)
            state = self._overviews.state(base)
        self.base, self.state = base, state

    def restyle(self, settings: Settings) -> None:
        is_tweak = (
            replace(settings, **{name: getattr(self.base.settings, name) for name in _TWEAKS}) == self.base.settings
        )
        self._show(self.base.tweaked(settings) if is_tweak else CloudState(self.base.cloud, settings))

    @property
    def _is_playing(self) -> bool:
        return self.base.settings.play and self.base.steps > 1

    @property
    def activity(self) -> str:
        return self.feed.activity or "playing" * self._is_playing

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        base = self.base
        if self._is_playing:
            steps, self._owed = divmod(self._owed + seconds * max(_SLOWEST_PLAY, base.steps / _LONGEST_LOOP), 1)
            base = base.at_step((base.step + int(steps)) % base.steps) if steps else base
        is_fading = bool(self._overviews and self._overviews.fade(base, seconds))
        if is_fading or base is not self.base:
            self._show(base)
        return is_fading or self._is_playing

    def _region(self, view: CameraView) -> tuple[Vector, Vector] | None:
        """A box round what is in view. It is snapped to a grid, so that small moves ask for nothing new."""
        reach = np.array(view.size)[[0, 1 if self.state.is_flat else 0, 0]] / 2 / view.focal * view.camera.distance
        step = 2.0 ** math.floor(math.log2(reach.min()) - 1)
        low = np.floor((view.camera.target - reach) / step) * step
        high = np.ceil((view.camera.target + reach) / step) * step
        if self.state.is_flat:
            low[2], high[2] = -math.inf, math.inf
        is_everything = (low <= self.state.box[0]).all() and (high >= self.state.box[1]).all()
        return None if is_everything else (vector(low), vector(high))

    def _interest(self, view: CameraView) -> Interest:
        settings = self.state.settings
        derive = tuple(settings.derive.items()) if settings.where else ()
        return Interest(self._region(view), settings.where, derive, settings.sample)

    def _take_up_cloud(self) -> None:
        if self.feed.cloud is not self.base.cloud:
            settings, timeline = self.base.settings, self.feed.cloud.placement.timeline
            step = min(settings.step, len(timeline.labels) - 1.0) if timeline else settings.step
            self._show(CloudState(self.feed.cloud, replace(settings, step=step)))

    def poll(self, view: CameraView) -> None:
        self.feed.poll(self._interest(view))
        self._take_up_cloud()

    def settle(self, view: CameraView) -> None:
        self.feed.settle(self._interest(view))
        self._take_up_cloud()
        if self._overviews and self._overviews.fade(self.base, math.inf):
            self._show(self.base)

    def close(self) -> None:
        self.feed.close()
