"""Keys worked out against a scene: the camera, settings and words at any time."""

import bisect
import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from astralview.errors import DataError, OptionError
from astralview.scene.camera import Camera, vector
from astralview.scene.clustering.survey import CloudClusters
from astralview.scene.document import Document
from astralview.scene.settings import Blend, declared
from astralview.scene.settings.declaration import shared_in
from astralview.scene.settings.types import Count
from astralview.scene.state import LayerState
from astralview.support.types import Array, Size
from astralview.tour import curves, paths, places
from astralview.tour.keys import LONGEST, MOVES, PROGRESS, Key, MistakeError, changes_of
from astralview.tour.values import blended

Values = dict[tuple[int, str], Any]
"""By layer and setting."""
_PACE, _ORBIT_PACE, _USUAL_SECONDS = 0.6, 30.0, 3.0
"""For keys with no time: path length and degrees in a second, and the time for one that stands still."""
_CROSS_FADE, _WORD_FADE, _SHORTEST_WORDS = 1.0, 0.5, 3.0
_SPREADS_AWAY, _ROW_ZOOM = 5.0, 25.0


def _steps(state: LayerState) -> int:
    return state.timing.steps if state.timing else 1


def _between(name: str, start: Any, stop: Any, share: float) -> Any:
    if name == PROGRESS:
        return blended(Blend.LINEAR, start, stop, share)
    setting = declared()[name]
    return blended(setting.blend, start, stop, share, is_whole=isinstance(setting.type, Count))


class Moment(NamedTuple):
    """`fading` has the values that are being left, and how much of their picture still shows."""

    camera: Camera
    values: Values
    fading: tuple[Values, float] | None
    words: list[tuple[str, str, float]]
    """Each is a title or a caption, its text and its opacity."""


@dataclass
class _Leg:
    """The move to a key, and its hold."""

    key: Key
    camera: Camera
    before: Values
    after: Values
    path: Callable[[float], Camera] | None = None
    length: float = 0.0
    start: float = 0.0
    arrival: float = 0.0
    slopes: list[float] = field(default_factory=list)

    @property
    def end(self) -> float:
        return float(self.arrival + self.key.get("hold", 0))

    @property
    def speed(self) -> float:
        return self.length / (self.arrival - self.start)


class Timeline:
    """Raises `MistakeError` if a key does not suit the scene, which is left as it was."""

    def __init__(self, document: Document, keys: Sequence[Key], size: Size) -> None:
        self.document, self._size, self._legs = document, size, list[_Leg]()
        keys = keys or [{}]
        document.settle(size)
        self._initial, self._camera, self._playing = self._initial_values(keys), document.camera, list[int]()
        for at, layer in enumerate(document.layers):
            if layer.settings.play:
                self._initial |= {(at, "play"): True, (at, "step"): layer.settings.step}
                if all((at, "step") not in changes_of(key, document.active) for key in keys):
                    self._playing.append(at)
        with self.borrowed():
            values = self._initial | {name: False for name in self._initial if name[1] == "play"}
            for place, key in enumerate(keys):
                try:
                    self._legs.append(self._leg(key, values))
                except (OptionError, DataError) as error:
                    raise MistakeError(place, "", error) from None
                values = self._legs[-1].after
        self._join_splines()
        self._set_times()
        self._starts, self.seconds = [leg.start for leg in self._legs], self._legs[-1].end
        self.arrivals = [leg.arrival for leg in self._legs]

    def _initial_values(self, keys: Sequence[Key]) -> Values:
        layers, values = self.document.layers, {}
        for place, key in enumerate(keys):
            for at, name in self._changes(key):
                if at >= len(layers):
                    raise MistakeError(place, "layers", f"there is no layer {at}; they run from 0 to {len(layers) - 1}")
                if name == PROGRESS and not layers[at].source.replayable:
                    raise MistakeError(place, name, f"{PROGRESS} needs the setting layout = true")
                values[at, name] = 1.0 if name == PROGRESS else layers[at].settings[name]
        return values

    def _changes(self, key: Key) -> Values:
        """Following takes time to its end, unless the key says how far."""
        document = self.document
        last = {(document.active, "step"): _steps(document.state) - 1.0} if "follow" in key else {}
        return last | changes_of(key, document.active)

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[None]:
        """Put the scene back afterwards."""
        try:
            yield
        finally:
            self.apply(self._initial, self._camera)

    def apply(self, values: Values, camera: Camera | None) -> None:
        document, wanted = self.document, {}
        shared = shared_in({name: value for (_, name), value in values.items()})
        for at, layer in enumerate(document.layers):
            own = {name: value for (place, name), value in values.items() if place == at and name != PROGRESS}
            wanted[layer] = layer.settings.changed(own | shared)
        if any(layer.settings != settings for layer, settings in wanted.items()):
            document.arrange(wanted, document.active)
        document.camera = camera
        for (at, name), share in values.items():
            source = document.layers[at].source
            if name == PROGRESS and source.replayable:
                source.settle(document.view(self._size))
                source.replayable.replay(share)

    @cached_property
    def _survey(self) -> CloudClusters:
        return places.survey_of(self.document)

    def _track(self, key: Key) -> tuple[Array, float] | None:
        which: Any = key.get("follow", key.get("row"))
        if "cluster" in key or isinstance(key.get("follow"), int):
            return places.cluster_track(self.document, self._survey, key.get("cluster", which))
        return None if which is None else places.rows_track(self.document, which)

    def _leg(self, key: Key, before: Values) -> _Leg:
        document, changes = self.document, self._changes(key)
        checked = {
            place: declared()[place[1]].checked(value) for place, value in changes.items() if place[1] != PROGRESS
        }
        after = before | changes | checked
        # A layout is framed as it ends up.
        self.apply({name: 1.0 if name[1] == PROGRESS else value for name, value in after.items()}, None)
        document.settle(self._size)
        previous = self._legs[-1].camera if self._legs else self._camera or paths.home(document, self._size)
        track = self._track(key)
        camera = self._goal(key, previous, track)
        leg = _Leg(key, camera, before if self._legs else after, after)
        degrees, is_moved = key.get("orbit", 0), key.keys() & {*MOVES} - {"orbit"}
        flight = curves.Flight(previous, camera) if is_moved and self._legs else lambda _: camera
        if "follow" in key and track:
            steps = [each[document.active, "step"] for each in (leg.before, after)]
            flight = paths.following(flight, previous, track[0], *steps)
        if degrees or "follow" in key:
            turn = paths.turner(document)
            leg.path = (lambda share: turn(flight(share), degrees * share)) if degrees else flight
            leg.camera, leg.length = leg.path(1.0), abs(degrees) / _ORBIT_PACE * _PACE
        elif isinstance(flight, curves.Flight):
            leg.path, leg.length = flight, flight.length
        if degrees and document.base.is_flat:
            raise OptionError(f"{document.base.name}: a flat plot cannot be orbited; choose a third axis with --z")
        return leg

    def _goal(self, key: Key, previous: Camera, track: tuple[Array, float] | None) -> Camera:
        document, base = self.document, self.document.base
        camera = paths.home(document, self._size) if "home" in key else previous
        if track:
            distance = _SPREADS_AWAY * track[1] or base.overview_distance / _ROW_ZOOM
            target = vector(places.at_step(track[0], document.settings.step))
            camera = paths.approaching(base, replace(camera, target=target, distance=distance))
        elif "target" in key:
            target = vector(document.to_world([*key["target"], 0][:3]))
            camera = paths.approaching(base, replace(camera, target=target))
        if "eye" in key:
            eye = document.to_world([*key["eye"], 0][:3])
            camera = Camera.looking(eye, np.array(camera.target), camera.fov, base.up_at(eye), base.up_axis)
        if "zoom" in key:
            camera = camera.at_distance((camera if "home" in key else previous).distance / key["zoom"])
        given: dict[str, Any] = {name: float(key[name]) for name in key.keys() & vars(camera).keys() - {"target"}}
        return replace(camera, **given)

    def _join_splines(self) -> None:
        """Keys that give an eye, with no hold between them, lie on one curve."""
        self._runs: list[list[int]] = []
        for at, (earlier, leg) in enumerate(itertools.pairwise(self._legs), 1):
            if "eye" in leg.key and isinstance(leg.path, curves.Flight) and leg.key.get("ease") != "cut":
                is_onward = self._runs and self._runs[-1][-1] == at - 1 and not earlier.key.get("hold")
                if not is_onward:
                    self._runs.append([])
                self._runs[-1].append(at)
        for run in self._runs:
            for at, curve in zip(run, curves.spline([self._legs[at].camera for at in [run[0] - 1, *run]]), strict=True):
                self._legs[at].path, self._legs[at].length = curve, curve.length

    def _set_times(self) -> None:
        now, passed = 0.0, {at for run in self._runs if len(run) > 1 for at in run}
        for place, leg in enumerate(self._legs):
            is_instant = (not place and not leg.path) or leg.key.get("ease") == "cut"
            usual = max(leg.length / _PACE, 0.1 if place in passed else _USUAL_SECONDS) * (not is_instant)
            leg.start, leg.arrival = now, leg.key.get("time", now + leg.key.get("seconds", usual))
            if leg.arrival < now or (leg.arrival == now and not is_instant):
                problem = f"its time, {leg.arrival:g} s, is not after the key before, which ends at {now:g} s"
                raise MistakeError(place, "time", problem if place else "a move needs some time")
            leg.slopes, now = list(curves.SLOPES[leg.key.get("ease", "smooth")]), leg.end
            if now > LONGEST:
                raise MistakeError(place, "", f"a tour lasts at most {LONGEST:,.0f} seconds")
        for run in self._runs:
            for earlier, later in itertools.pairwise(self._legs[at] for at in run):
                # The harmonic mean never makes the slower side overshoot.
                speed = 2 / (1 / earlier.speed + 1 / later.speed)
                earlier.slopes[1], later.slopes[0] = speed / earlier.speed, speed / later.speed

    def _words(self, seconds: float) -> list[tuple[str, str, float]]:
        shown = []
        for kind in ("title", "caption"):
            legs = [leg for leg in self._legs if kind in leg.key]
            for leg, cut_at in zip(legs, [*(leg.start for leg in legs[1:]), np.inf], strict=False):
                end = min(max(leg.end, leg.start + _SHORTEST_WORDS), cut_at)
                rising, falling = seconds - leg.start if leg.start else np.inf, end - seconds
                if (opacity := min(rising / _WORD_FADE, falling / _WORD_FADE, 1)) > 0:
                    shown.append((kind, leg.key[kind], opacity))
        return shown

    @property
    def has_title(self) -> bool:
        return any("title" in leg.key for leg in self._legs)

    def at(self, seconds: float) -> Moment:
        place = max(0, bisect.bisect_right(self._starts, seconds) - 1)
        leg, fading = self._legs[place], None
        camera, values = leg.camera, dict(leg.after)
        if seconds < leg.arrival and leg.key.get("ease") == "cut":
            camera, values = self._legs[max(place - 1, 0)].camera, dict(leg.before)
        elif seconds < leg.arrival:
            passed = max(seconds - leg.start, 0.0)
            share = curves.eased(passed / (leg.arrival - leg.start), (leg.slopes[0], leg.slopes[1]))
            camera, left = leg.path(share) if leg.path else camera, {}
            for name, value in leg.after.items():
                try:
                    values[name] = _between(name[1], leg.before[name], value, share)
                except ValueError:
                    left[name] = leg.before[name]
            if left and (remains := 1 - passed / min(_CROSS_FADE, leg.arrival - leg.start)) > 0:
                fading = left, curves.eased(remains, (0, 0))
        for at in self._playing:
            steps = _steps(self.document.layers[at].state)
            values[at, "step"] = (self._initial[at, "step"] + steps * seconds / (self.seconds or 1)) % steps
        return Moment(camera, values, fading and (values | fading[0], fading[1]), self._words(seconds))
