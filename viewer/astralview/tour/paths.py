"""Cameras and moves that depend on the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from astralview.data.globe import EARTH_RADIUS
from astralview.scene import framing
from astralview.scene.camera import Camera, vector
from astralview.scene.document import Document
from astralview.scene.state import LayerState
from astralview.support.types import Array, Size
from astralview.tour.curves import eased
from astralview.tour.keys import Key
from astralview.tour.places import at_step

_CLOSE_UP, _CATCHING_UP = 1 / 40, 0.2


def home(document: Document, size: Size) -> Camera:
    """The first view. Above a globe it aims at the surface, so that a dive slows as the ground nears."""
    camera = document.home(size)
    is_central = document.base.pivot is not None and not any(camera.target)
    return camera.refocused(camera.distance - EARTH_RADIUS) if is_central else camera


def orbit_start(document: Document, size: Size) -> Camera:
    """A camera that keeps the data in the frame all the way round."""
    state = document.base
    if document.camera or state.pivot is not None:
        return document.camera or document.home(size)
    start, outline = replace(state.home(size), target=vector(state.box.mean(axis=0))), state.outline()
    fits = [framing.fitted(start.orbited(yaw, 0), outline, size[0] / size[1], False) for yaw in range(0, 360, 10)]
    # Corners may leave the frame for a moment; otherwise the data would be small all the way round.
    return replace(start, distance=0.9 * max(camera.distance for camera in fits))


def turner(document: Document) -> Callable[[Camera, float], Camera]:
    """What takes a camera some degrees round: about a globe's axis from afar, and otherwise about the target."""
    state = document.base

    def turn(camera: Camera, degrees: float) -> Camera:
        if state.up_at(camera.eye) is not None:
            target = np.array(camera.target)
            return camera.rotated(target, target, degrees)
        return camera.orbited(degrees, 0) if state.pivot is None else camera.orbited_about(state.pivot, degrees, 0)

    return turn


def approaching(state: LayerState, camera: Camera) -> Camera:
    """On a globe, the target is seen from above and a little south, rather than through the Earth."""
    if state.pivot is None or not any(camera.target):
        return camera
    longitude, latitude, _ = state.from_world(np.array(camera.target))
    return replace(camera, yaw=longitude + 90, pitch=max(latitude - 25, -90), roll=0.0)


def following(
    flight: Callable[[float], Camera], start: Camera, track: Array, first: float, last: float
) -> Callable[[float], Camera]:
    """`flight`, with its target catching up with `track` and then staying on it from step `first` to `last`."""

    def camera_at(share: float) -> Camera:
        caught = eased(min(1.0, share / _CATCHING_UP), (0, 0))
        place = at_step(track, first + (last - first) * share)
        return replace(flight(caught), target=vector(place + (start.target - place) * (1 - caught)))

    return camera_at


def key_for(document: Document, camera: Camera) -> Key:
    """The fields that give this camera back."""
    state = document.base
    key: Key = {
        "eye": state.from_world(camera.eye).tolist(),
        "target": state.from_world(np.array(camera.target)).tolist(),
    }
    if state.is_flat or camera.pitch > 89.9:  # an eye straight above says nothing of the heading
        key = {"target": key["target"], "distance": camera.distance, "yaw": camera.yaw, "pitch": camera.pitch}
    return key | ({"roll": camera.roll} if state.pivot is not None else {})


def dive(state: LayerState, size: Size, frames: int) -> list[Camera]:
    """The benchmark's flight: from the first view down to the sampled row nearest the median, turning as it goes."""
    rows = state.sample_positions.T
    middle = rows[np.abs(rows - np.median(rows, axis=0)).sum(axis=1).argmin()]
    start = state.home(size)
    stop = Camera(
        vector(middle), start.distance * _CLOSE_UP, start.yaw + 70, min(start.pitch, 30.0), up_axis=start.up_axis
    )
    if state.pivot is not None:
        stop = Camera.looking(middle + (middle - state.pivot) / 8 - [0, 0, start.distance * _CLOSE_UP], middle)
    return [start.towards(stop, frame / max(frames - 1, 1)) for frame in range(frames)]
