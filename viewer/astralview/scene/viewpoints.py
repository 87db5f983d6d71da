"""Cameras that settings name: a side to look from, a saved viewpoint, or a row."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns
from astralview.data.placement import Coordinates
from astralview.errors import OptionError
from astralview.scene.camera import Camera, vector
from astralview.scene.cloud_state import CloudState
from astralview.scene.state import LayerState
from astralview.support.text import suggestion
from astralview.support.threads import ranges
from astralview.support.types import Array

SIDES = {"top": (0, 90), "bottom": (0, -90), "south": (0, 0), "east": (90, 0), "north": (180, 0), "west": (270, 0)}
"""The yaw and pitch that look from each."""
_ROW_ZOOM, _SEARCHED_AT_ONCE = 25.0, 1 << 20


def from_side(camera: Camera, side: str) -> Camera:
    return replace(camera, yaw=float(SIDES[side][0]), pitch=float(SIDES[side][1]), roll=0.0)


def described(state: LayerState, camera: Camera) -> dict[str, list[float]]:
    """As the setting `viewpoints` keeps it."""
    camera = camera.in_perspective()
    if abs(camera.pitch) > 89.99:  # an eye straight above says nothing of the heading
        camera = replace(camera, pitch=float(np.sign(camera.pitch)) * 89.99)
    return {"eye": state.from_world(camera.eye).tolist(), "target": state.from_world(np.array(camera.target)).tolist()}


def saved_camera(state: LayerState, saved: dict[str, list[float]]) -> Camera:
    eye, target = (state.to_world(np.array(saved[name], float)) for name in ("eye", "target"))
    return Camera.looking(eye, target, up=state.up_at(eye), up_axis=state.up_axis)


def found_row(rows: CloudState, text: str) -> Array:
    """The world position of the first row with this text in any column of text, or else with text that starts so."""
    cloud, wanted, fallback = rows.cloud, text.strip().lower(), None
    labels = [field.name for field in cloud.sample.schema if pa.types.is_large_string(field.type)]
    for part in cloud.parts:
        for start, stop in ranges(part.rows, _SEARCHED_AT_ONCE):
            for name in labels:
                values = pc.utf8_lower(part.run([name], start, stop)[name])
                if not len(starting := np.flatnonzero(columns.to_mask(pc.starts_with(values, wanted)))):
                    continue
                table = columns.take(part.run(list(dict.fromkeys(cloud.placement.columns)), start, stop), starting)
                world = Coordinates(table, cloud.placement).read().T
                is_placed = np.isfinite(world).all(axis=1)
                is_exact = columns.to_mask(pc.equal(values.take(columns.from_numpy(starting)), wanted)) & is_placed
                if is_exact.any():
                    return np.asarray(world[is_exact.argmax()])
                fallback = world[is_placed.argmax()] if fallback is None and is_placed.any() else fallback
    if fallback is None:
        known = [label for name in labels for label in cloud.sample[name].unique().drop_null()[:3000].to_pylist()]
        raise OptionError(
            f"{rows.name}: no row is named {text!r}; {suggestion(text, known) if known else 'it has no text'}"
        )
    return np.asarray(fallback)


def close_to(state: LayerState, camera: Camera, point: Array) -> Camera:
    camera = replace(camera, target=vector(point), distance=camera.distance / _ROW_ZOOM)
    if state.pivot is None:
        return camera
    longitude, latitude, _ = state.from_world(point)
    return replace(camera, yaw=longitude + 90, pitch=max(latitude - 25, -90), roll=0.0)
