"""The state of a scene: its layers and camera. The window, renders and tours all work on one of these."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from astralview.errors import OptionError
from astralview.index.feed import KernelLender
from astralview.layers.terrain.state import TerrainState
from astralview.sampling.origin import Origin
from astralview.scene.camera import Camera
from astralview.scene.data import Surroundings
from astralview.scene.layer import Layer
from astralview.scene.settings import SHARED, Settings
from astralview.scene.source import LayerSource
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size

MOST_LAYERS, _DIMMED = 7, 0.22


class Shown(NamedTuple):
    """A layer to draw. `ratios` take its world to the scene's."""

    layer: Layer
    state: LayerState
    ratios: Array
    opacity: float
    is_highlight: bool = False


class Document:
    """The scene's world is that of its `base`: its terrain, or else its first layer."""

    def __init__(self, lend_kernels: KernelLender, memory: int) -> None:
        self._lend_kernels, self._memory = lend_kernels, memory
        self.layers: list[Layer] = []
        self.active = 0
        """The entry that `update` changes, and that `state`, `stage`, `settings` and `origin` are of."""
        self.emphasis = 1.0
        """How far a selection has faded in."""
        self.camera: Camera | None = None
        """None frames the bulk of the data, whatever the image's shape."""

    @property
    def layer(self) -> Layer:
        return self.layers[self.active]

    @property
    def source(self) -> LayerSource:
        return self.layer.source

    @property
    def state(self) -> LayerState:
        return self.layer.state

    @property
    def settings(self) -> Settings:
        return self.layer.settings

    @property
    def origin(self) -> Origin:
        return self.layer.origin

    @property
    def _base(self) -> Layer:
        return next((layer for layer in self.layers if isinstance(layer.state, TerrainState)), self.layers[0])

    @property
    def base(self) -> LayerState:
        return self._base.state

    def _arrange(self, wanted: Mapping[Layer, Settings]) -> None:
        """Terrain must know whether anything is in degrees, and other layers what they stand on."""
        grounds = [layer for layer, settings in wanted.items() if layer.data.is_terrain(settings)]
        others = [layer for layer in wanted if layer not in grounds]
        in_degrees = bool(grounds) and any(layer.data.is_geographic(wanted[layer]) for layer in others)
        for layer in grounds:
            layer.show(wanted[layer], Surroundings(in_degrees=in_degrees))
        ground = grounds[0].state if grounds else None
        for layer in others:
            layer.show(wanted[layer], Surroundings(ground.relief if isinstance(ground, TerrainState) else None))
        first, *rest = (layer.state for layer in wanted)
        for state in rest:
            if state.placement.is_geographic != first.placement.is_geographic:
                raise OptionError(
                    f"{state.name} and {first.name} cannot share a scene: only one has longitude and latitude"
                )

    def arrange(self, wanted: Mapping[Layer, Settings], active: int) -> None:
        """Show these entries, in this order. If that fails, nothing changes."""
        if not 0 < len(wanted) <= MOST_LAYERS:
            raise OptionError(f"a scene has from 1 to {MOST_LAYERS} layers")
        before = {layer: layer.settings for layer in self.layers}
        was = (self._base, self._space(), self.base.placement.stretch) if before else None
        try:
            self._arrange(wanted)
        except BaseException:
            if before:
                self._arrange(before)
            raise
        for layer in before.keys() - wanted.keys():
            layer.source.close()
        self.layers, self.active = list(wanted), active
        if was and was[:2] != (self._base, self._space()):
            self.camera = None
        elif was and self.camera:
            self.camera = self.camera.stretched(np.divide(self.base.placement.stretch, was[2]))

    def _space(self) -> Any:
        return self._base.data.space(self._base.settings), self.base.placement.projection

    def new_layer(self, origin: Origin) -> Layer:
        return Layer(origin, self._lend_kernels, self._memory)

    def _with(self, layer: Layer, settings: Settings, changes: Mapping[str, Any]) -> dict[Layer, Settings]:
        shared = {name: getattr(settings, name) for name in SHARED if name in changes}
        return {each: replace(each.settings, **shared) for each in self.layers} | {layer: settings}

    def add(self, origin: Origin, changes: Mapping[str, Any]) -> None:
        """A further layer, which becomes the active one."""
        settings = Settings().changed({name: getattr(self.settings, name) for name in SHARED} | dict(changes))
        self.arrange(self._with(self.new_layer(origin), settings, changes), len(self.layers))

    def remove(self, place: int) -> None:
        kept = {layer: layer.settings for at, layer in enumerate(self.layers) if at != place}
        self.arrange(kept, max(0, self.active - (place <= self.active)))

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change the active layer's settings. If that fails, nothing changes."""
        if (settings := self.settings.changed(changes)) != self.settings:
            self.arrange(self._with(self.layer, settings, changes), self.active)

    def ratios(self, state: LayerState) -> Array:
        own, base = state.placement, self.base.placement
        if state is self.base or base.projection == "globe":
            return np.ones(3)
        ratios = np.divide(base.stretch, own.stretch)
        ratios[2] = ratios[1] if len(own.columns) == 2 else ratios[2] * own.metres / base.metres
        return np.asarray(ratios)

    def shown(self) -> list[Shown]:
        """The layers in order, and then the active one's selected rows, if it has any."""
        shown = [Shown(layer, layer.state, self.ratios(layer.state), layer.settings.opacity) for layer in self.layers]
        if (selected := self.layer.highlighted()) and (own := shown[self.active]).opacity:
            shown[self.active] = own._replace(opacity=own.opacity * (1 - self.emphasis * (1 - _DIMMED)))
            shown.append(Shown(self.layer, selected, own.ratios, own.opacity * self.emphasis, True))
        return shown

    def layer_of(self, key: object) -> Layer:
        """From the key of a part of a frame."""
        layer = key[0] if isinstance(key, tuple) else key
        return layer if isinstance(layer, Layer) else self.layers[0]

    def home(self, size: Size) -> Camera:
        """On a globe it faces the data, rather than the middle of the terrain."""
        is_round = self.base.placement.projection == "globe"
        return next(
            (layer.state for layer in self.layers if is_round and layer.state is not self.base), self.base
        ).home(size)

    def view(self, size: Size) -> CameraView:
        return self.base.view(self.camera or self.home(size), size)

    @property
    def activity(self) -> str:
        return next(filter(None, (layer.source.activity for layer in self.layers)), "")

    def poll(self, view: CameraView) -> None:
        """Take up rows that have arrived in the background, and ask for those that `view` needs."""
        for layer in self.layers:
            layer.source.poll(view.rescaled(self.ratios(layer.state)))

    def advance(self, seconds: float, spare: float = 0.0) -> None:
        for layer in self.layers:
            layer.source.advance(seconds, spare / len(self.layers))

    def settle(self, size: Size) -> None:
        """Wait for every row that the current view can have."""
        for layer in self.layers:
            layer.source.settle(self.view(size).rescaled(self.ratios(layer.state)))

    def close(self) -> None:
        for layer in self.layers:
            layer.source.close()

    def to_world(self, point: Sequence[float]) -> Array:
        """From the data coordinates of the base. On a globe they are longitude, latitude and kilometres of height."""
        try:
            x, y, z = map(float, point)
        except (TypeError, ValueError):
            raise OptionError(f"a point is three numbers, not {point!r}") from None
        return self.base.to_world(np.array([x, y, z]))

    def look(self, eye: Sequence[float] | None, target: Sequence[float] | None) -> None:
        """In data coordinates. The default target is the bulk's middle; the default eye stands as it does at first."""
        if eye is None and target is None:
            self.camera = None
            return
        home = self.home((16, 9))
        aim = self.base.box.mean(axis=0) if target is None else self.to_world(target)
        if eye is None:
            self.camera = home.moved(aim - home.target)
        else:
            self.camera = Camera.looking(start := self.to_world(eye), aim, up=self.base.up_at(start))
