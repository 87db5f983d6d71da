"""The state of a scene: its layers and camera. The window, renders and tours all work on one of these."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from astralview.errors import OptionError
from astralview.index.feed import Sorter
from astralview.sampling.origin import Origin
from astralview.scene.camera import Camera
from astralview.scene.entry import Entry
from astralview.scene.layer import Layer
from astralview.scene.settings import SHARED, Settings
from astralview.scene.stage import Stage
from astralview.scene.stages import Surroundings
from astralview.scene.terrain.layer import TerrainLayer
from astralview.scene.view import View
from astralview.support.types import Array, Size

MOST_LAYERS, _DIMMED = 7, 0.22


class Shown(NamedTuple):
    """A layer to draw. `ratios` take its world to the scene's."""

    entry: Entry
    layer: Layer
    ratios: Array
    opacity: float
    is_highlight: bool = False


class Document:
    """The scene's world is that of its `base`: its terrain, or else its first layer."""

    def __init__(self, sorter: Sorter, memory: int) -> None:
        self._sorter, self._memory = sorter, memory
        self.entries: list[Entry] = []
        self.active = 0
        """The entry that `update` changes, and that `layer`, `stage`, `settings` and `origin` are of."""
        self.emphasis = 1.0
        """How far a selection has faded in."""
        self.camera: Camera | None = None
        """None frames the bulk of the data, whatever the image's shape."""

    @property
    def entry(self) -> Entry:
        return self.entries[self.active]

    @property
    def stage(self) -> Stage:
        return self.entry.stage

    @property
    def layer(self) -> Layer:
        return self.entry.layer

    @property
    def settings(self) -> Settings:
        return self.entry.settings

    @property
    def origin(self) -> Origin:
        return self.entry.origin

    @property
    def _base(self) -> Entry:
        return next((entry for entry in self.entries if isinstance(entry.layer, TerrainLayer)), self.entries[0])

    @property
    def base(self) -> Layer:
        return self._base.layer

    def _arrange(self, wanted: Mapping[Entry, Settings]) -> None:
        """Terrain must know whether anything is in degrees, and other layers what they stand on."""
        grounds = [entry for entry, settings in wanted.items() if entry.stages.is_terrain(settings)]
        others = [entry for entry in wanted if entry not in grounds]
        in_degrees = bool(grounds) and any(entry.stages.is_geographic(wanted[entry]) for entry in others)
        for entry in grounds:
            entry.show(wanted[entry], Surroundings(in_degrees=in_degrees))
        ground = grounds[0].layer if grounds else None
        for entry in others:
            entry.show(wanted[entry], Surroundings(ground.relief if isinstance(ground, TerrainLayer) else None))
        first, *rest = (entry.layer for entry in wanted)
        for layer in rest:
            if layer.placement.is_geographic != first.placement.is_geographic:
                raise OptionError(
                    f"{layer.name} and {first.name} cannot share a scene: only one has longitude and latitude"
                )

    def arrange(self, wanted: Mapping[Entry, Settings], active: int) -> None:
        """Show these entries, in this order. If that fails, nothing changes."""
        if not 0 < len(wanted) <= MOST_LAYERS:
            raise OptionError(f"a scene has from 1 to {MOST_LAYERS} layers")
        before = {entry: entry.settings for entry in self.entries}
        was = (self._base, self._space(), self.base.placement.stretch) if before else None
        try:
            self._arrange(wanted)
        except BaseException:
            if before:
                self._arrange(before)
            raise
        for entry in before.keys() - wanted.keys():
            entry.stage.close()
        self.entries, self.active = list(wanted), active
        if was and was[:2] != (self._base, self._space()):
            self.camera = None
        elif was and self.camera:
            self.camera = self.camera.stretched(np.divide(self.base.placement.stretch, was[2]))

    def _space(self) -> Any:
        return self._base.stages.space(self._base.settings), self.base.placement.projection

    def new_entry(self, origin: Origin) -> Entry:
        return Entry(origin, self._sorter, self._memory)

    def _with(self, entry: Entry, settings: Settings, changes: Mapping[str, Any]) -> dict[Entry, Settings]:
        shared = {name: getattr(settings, name) for name in SHARED if name in changes}
        return {each: replace(each.settings, **shared) for each in self.entries} | {entry: settings}

    def add(self, origin: Origin, changes: Mapping[str, Any]) -> None:
        """A further layer, which becomes the active one."""
        settings = Settings().changed({name: getattr(self.settings, name) for name in SHARED} | dict(changes))
        self.arrange(self._with(self.new_entry(origin), settings, changes), len(self.entries))

    def remove(self, place: int) -> None:
        kept = {entry: entry.settings for at, entry in enumerate(self.entries) if at != place}
        self.arrange(kept, max(0, self.active - (place <= self.active)))

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change the active layer's settings. If that fails, nothing changes."""
        if (settings := self.settings.changed(changes)) != self.settings:
            self.arrange(self._with(self.entry, settings, changes), self.active)

    def ratios(self, layer: Layer) -> Array:
        own, base = layer.placement, self.base.placement
        if layer is self.base or base.projection == "globe":
            return np.ones(3)
        ratios = np.divide(base.stretch, own.stretch)
        ratios[2] = ratios[1] if len(own.columns) == 2 else ratios[2] * own.metres / base.metres
        return np.asarray(ratios)

    def shown(self) -> list[Shown]:
        """The layers in order, and then the active one's selected rows, if it has any."""
        shown = [Shown(entry, entry.layer, self.ratios(entry.layer), entry.settings.opacity) for entry in self.entries]
        if (selected := self.entry.highlighted()) and (own := shown[self.active]).opacity:
            shown[self.active] = own._replace(opacity=own.opacity * (1 - self.emphasis * (1 - _DIMMED)))
            shown.append(Shown(self.entry, selected, own.ratios, own.opacity * self.emphasis, True))
        return shown

    def entry_of(self, key: object) -> Entry:
        """From the key of a part of a shot."""
        entry = key[0] if isinstance(key, tuple) else key
        return entry if isinstance(entry, Entry) else self.entries[0]

    def home(self, size: Size) -> Camera:
        """On a globe it faces the data, rather than the middle of the terrain."""
        is_round = self.base.placement.projection == "globe"
        return next(
            (entry.layer for entry in self.entries if is_round and entry.layer is not self.base), self.base
        ).home(size)

    def view(self, size: Size) -> View:
        return self.base.view(self.camera or self.home(size), size)

    @property
    def activity(self) -> str:
        return next(filter(None, (entry.stage.activity for entry in self.entries)), "")

    def poll(self, view: View) -> None:
        """Take up rows that have arrived in the background, and ask for those that `view` needs."""
        for entry in self.entries:
            entry.stage.poll(view.rescaled(self.ratios(entry.layer)))

    def advance(self, seconds: float, spare: float = 0.0) -> None:
        for entry in self.entries:
            entry.stage.advance(seconds, spare / len(self.entries))

    def settle(self, size: Size) -> None:
        """Wait for every row that the current view can have."""
        for entry in self.entries:
            entry.stage.settle(self.view(size).rescaled(self.ratios(entry.layer)))

    def close(self) -> None:
        for entry in self.entries:
            entry.stage.close()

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
