"""The state of a scene: its layers and camera. The window, renders and tours all work on one of these."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from astralview.errors import OptionError
from astralview.index.feed import KernelLender
from astralview.kernels.cpu import CpuKernels
from astralview.kernels.interface import Kernels
from astralview.sampling.origin import Origin
from astralview.scene import framing, viewpoints
from astralview.scene.camera import Camera
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.settings.declaration import shared_in
from astralview.scene.source import LayerSource, Needs
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.text import suggestion
from astralview.support.types import Array, Size

_DIMMED = 0.22
"""The opacity of what is not selected."""


class Shown(NamedTuple):
    """A layer to draw. `ratios` take its world to the scene's."""

    layer: Layer
    state: LayerState
    ratios: Array
    opacity: float
    is_highlight: bool = False


def _check_lined_up(state: LayerState, base: LayerState) -> None:
    if state is base:
        return
    problem = f"{state.name} and {base.name} cannot share a scene"
    if state.placement.is_geographic != base.placement.is_geographic:
        raise OptionError(f"{problem}: only one has longitude and latitude; --crs can say what the other is in")
    if not state.placement.is_geographic and state.system.differs_from(base.system):
        raise OptionError(
            f"{problem}: their coordinates differ, and {state.kind.name} cannot be converted; put it first"
        )


class Document:
    """The scene's world is that of its `base`: its ground, or else its first layer."""

    def __init__(self, lend_kernels: KernelLender, memory: int, is_impatient: bool = False) -> None:
        self.is_impatient = is_impatient
        """Whether files that are opened show a first look while they are read, as they should in a window."""
        self._lend_kernels, self._memory = lend_kernels, memory
        self._window_kernels: Kernels | None = None
        self.layers: list[Layer] = []
        self._search: tuple[object, str, Array | None] = None, "", None
        self._size: Size = (16, 9)
        """Of the last view."""
        self.active = 0
        """The layer that `update` changes, and that `state`, `source`, `settings` and `origin` are of."""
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
        return next((layer for layer in self.layers if layer.state.ground), self.layers[0])

    @property
    def base(self) -> LayerState:
        return self._base.state

    def _arrange(self, wanted: Mapping[Layer, Settings]) -> None:
        """The ground must know whether anything is in degrees, and other layers what they stand on."""
        kinds = {layer: layer.kind_for(settings) for layer, settings in wanted.items()}
        grounds = [layer for layer in wanted if "ground" in kinds[layer].abilities]
        others = [layer for layer in wanted if layer not in grounds]
        for layer in grounds:
            in_degrees = any(
                kinds[other].source.is_geographic(other.data_for(wanted[other]), wanted[other]) for other in others
            )
            layer.show(wanted[layer], Needs(in_degrees=in_degrees, has_company=len(wanted) > 1))
        ground = grounds[0].state.ground if grounds else None
        base = (grounds or others)[0]
        for layer in others:
            layer.show(
                wanted[layer],
                Needs(ground.height_at if ground else None, system=None if layer is base else base.state.system),
            )
        for layer in wanted:
            _check_lined_up(layer.state, base.state)

    def arrange(self, wanted: Mapping[Layer, Settings], active: int) -> None:
        """Show these layers, in this order. If that fails, nothing changes."""
        if not wanted:
            raise OptionError("a scene needs a layer")
        before = {layer: layer.settings for layer in self.layers}
        was = (self._base, self._space(), self.base.placement.stretch) if before else None
        was_ortho, asked_home = bool(before) and self.base.is_ortho, self._asked_home() if before else None
        try:
            self._arrange(wanted)
            self._check_home(list(wanted)[active])
        except BaseException:
            if before:
                self._arrange(before)
            raise
        for layer in before.keys() - wanted.keys():
            layer.source.close()
        self.layers, self.active = list(wanted), active
        has_new_home = any(now and now != then for now, then in zip(self._asked_home(), asked_home or (), strict=False))
        if was and (was[:2] != (self._base, self._space()) or has_new_home):
            self.camera = None
        elif was and self.camera:
            self.camera = self.camera.in_perspective() if was_ortho and not self.base.is_ortho else self.camera
            self.camera = self.camera.stretched(np.divide(self.base.placement.stretch, was[2]))

    def _asked_home(self) -> tuple[str | None, ...]:
        return self.settings.view, self.settings.viewpoint, self.settings.find

    def _found(self, layer: Layer) -> Array | None:
        """In the layer's world, the row that its setting `find` names."""
        if not (text := layer.settings.find):
            return None
        if not (rows := layer.state.row_set):
            raise OptionError(f"{layer.state.name}: only rows can be found by name")
        if self._search[:2] != (rows.cloud, text):
            try:
                self._search = rows.cloud, text, viewpoints.found_row(rows, text)
            except OptionError:
                if not rows.cloud.caveat:  # otherwise it may be among the rows that are still to come
                    raise
                self._search = rows.cloud, text, None
        return self._search[2]

    def _check_home(self, layer: Layer) -> None:
        self._found(layer)
        name, saved = layer.settings.viewpoint, layer.settings.viewpoints
        if name and name not in saved:
            raise OptionError(f"no viewpoint {name!r}; {suggestion(name, saved) if saved else 'the scene has none'}")

    def successor(self, layer: Layer, origin: Origin) -> Layer:
        """A layer of other data that is shown as `layer` is. It may be made on any thread, and then swapped in."""
        made = Layer(origin, lambda: contextlib.nullcontext(CpuKernels()), self._memory, False)
        made.show_as(layer)
        return made

    def swap(self, layer: Layer, successor: Layer) -> None:
        """The camera stays where it is."""
        camera, stretch = self.camera or self.home(self._size), self.base.placement.stretch
        self.arrange({successor if each is layer else each: each.settings for each in self.layers}, self.active)
        self.camera = camera.stretched(np.divide(self.base.placement.stretch, stretch))
        layer.is_replaced = True

    def _space(self) -> Any:
        return self._base.space(self._base.settings), self.base.placement.projection, self.base.up_axis

    @contextlib.contextmanager
    def using(self, kernels: Kernels) -> Iterator[None]:
        """A window's kernels index and lay out too, since a second OpenGL context would displace its own."""
        self._window_kernels = kernels
        try:
            yield
        finally:
            self._window_kernels = None

    def _kernels(self) -> contextlib.AbstractContextManager[Kernels]:
        return contextlib.nullcontext(self._window_kernels) if self._window_kernels else self._lend_kernels()

    def new_layer(self, origin: Origin) -> Layer:
        return Layer(origin, self._kernels, self._memory, self.is_impatient)

    def _with(self, layer: Layer, settings: Settings, changes: Mapping[str, Any]) -> dict[Layer, Settings]:
        shared = {name: settings[name] for name in shared_in(changes)}
        return {each: each.settings.replaced(**shared) for each in self.layers} | {layer: settings}

    def add(self, origin: Origin, changes: Mapping[str, Any], version: int | None = None) -> None:
        """A further layer, which becomes the active one. `version` is that of the scene file that it is from."""
        layer = self.new_layer(origin)
        settings = layer.upgraded(Settings().changed(shared_in(self.settings.given) | dict(changes)), version)
        self.arrange(self._with(layer, settings, changes), len(self.layers))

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
        rise = own.metres / base.metres
        # Heights with no known unit are taken to be in that of the others.
        rise = rise if own.has_true_heights and base.has_true_heights else np.sign(rise)
        ratios[2] = ratios[1] if len(own.columns) == 2 else ratios[2] * rise
        return np.asarray(ratios)

    def shown(self) -> list[Shown]:
        """The layers in order, and then the active one's selected rows, if it has any."""
        shown = [Shown(layer, layer.state, self.ratios(layer.state), layer.settings.opacity) for layer in self.layers]
        if (selected := self.layer.highlighted()) and (own := shown[self.active]).opacity:
            shown[self.active] = own._replace(opacity=own.opacity * (1 - self.emphasis * (1 - _DIMMED)))
            shown.append(Shown(self.layer, selected, own.ratios, own.opacity * self.emphasis, True))
        return shown

    def home(self, size: Size) -> Camera:
        """On a globe it faces the data, rather than the middle of the ground."""
        base = self.base
        others = [layer.state for layer in self.layers if layer.state is not base]
        camera = (others[0] if others and base.placement.projection == "globe" else base).home(size)
        settings = self.settings
        if settings.viewpoint:
            return viewpoints.saved_camera(base, settings.viewpoints[settings.viewpoint])
        if settings.view and not base.is_flat:
            camera = viewpoints.from_side(camera, settings.view)
            if base.pivot is None:
                camera = framing.fitted(
                    camera.orthographic() if base.is_ortho else camera, base.outline(), size[0] / size[1]
                )
                camera = camera.in_perspective()
        found = self._found(self.layer)
        return camera if found is None else viewpoints.close_to(base, camera, found * self.ratios(self.state))

    def view(self, size: Size) -> CameraView:
        self._size = size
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

    def settle(self, size: Size, is_all_round: bool = False) -> None:
        """Wait for every row that the current view can have, or a panorama from its eye."""
        for layer in self.layers:
            layer.source.settle(replace(self.view(size), is_face=is_all_round).rescaled(self.ratios(layer.state)))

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
            start = self.to_world(eye)
            self.camera = Camera.looking(start, aim, up=self.base.up_at(start), up_axis=self.base.up_axis)
