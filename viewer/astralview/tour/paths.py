"""Camera paths."""

from dataclasses import replace

import numpy as np

from astralview.errors import OptionError
from astralview.scene import framing
from astralview.scene.camera import Camera, vector
from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.support.types import Size

_CLOSE_UP = 1 / 40


def orbit(document: Document, size: Size, frames: int) -> list[Camera]:
    """One turn about the target, ending a frame short so that the video loops."""
    layer, start = document.base, document.camera
    if layer.is_flat:
        raise OptionError(f"{layer.name}: a flat plot cannot be orbited; choose a third axis with --z")
    if layer.pivot is not None:
        return [
            (start or document.home(size)).orbited_about(layer.pivot, 360 * frame / frames, 0)
            for frame in range(frames)
        ]
    if start is None:
        start, outline = replace(layer.home(size), target=vector(layer.box.mean(axis=0))), layer.outline()
        fits = [framing.fitted(start.orbited(yaw, 0), outline, size[0] / size[1], False) for yaw in range(0, 360, 10)]
        # Corners may leave the frame for a moment; otherwise the data would be small all the way round.
        start = replace(start, distance=0.9 * max(camera.distance for camera in fits))
    return [start.orbited(360 * frame / frames, 0) for frame in range(frames)]


def dive(layer: Layer, size: Size, frames: int) -> list[Camera]:
    """The benchmark's flight: from the first view down to the sampled row nearest the median, turning as it goes."""
    rows = layer.sample_positions.T
    middle = rows[np.abs(rows - np.median(rows, axis=0)).sum(axis=1).argmin()]
    start = layer.home(size)
    stop = Camera(vector(middle), start.distance * _CLOSE_UP, start.yaw + 70, min(start.pitch, 30.0))
    if layer.pivot is not None:
        stop = Camera.looking(middle + (middle - layer.pivot) / 8 - [0, 0, start.distance * _CLOSE_UP], middle)
    return [start.towards(stop, frame / max(frames - 1, 1)) for frame in range(frames)]
