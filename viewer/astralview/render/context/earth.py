"""Coasts, borders and the graticule, in a scene's world."""

import functools
from typing import NamedTuple

import numpy as np

from astralview.data import columns, guess, systems
from astralview.data.globe import METRES_PER_DEGREE
from astralview.render.raster.polylines import Polylines
from astralview.scene.state import LayerState
from astralview.scene.surroundings import is_projected
from astralview.scene.view import CameraView
from astralview.support.resources import ASSETS
from astralview.support.types import Array

_GRATICULE_STEPS = (30, 15, 10, 5, 2, 1, 0.5, 0.2, 0.1)
_SHARP, _USELESS = 400.0, 120.0
"""Metres in a pixel. The outlines are right to a few kilometres, so they fade out between these."""


class Strokes(NamedTuple):
    """(vertices, 2) degrees, each joined to the next or not."""

    places: Array
    is_joined: Array


@functools.cache
def outlines(name: str) -> Strokes:
    """`coast` or `borders`."""
    import pyarrow.parquet as pq

    table = pq.ParquetFile(ASSETS / "context" / f"{name}.parquet").read().combine_chunks().to_batches()[0]
    places = np.column_stack([columns.to_numpy(table[axis]) for axis in ("longitude", "latitude")]) / 1000
    return Strokes(places, columns.to_mask(table["is_joined"]))


def graticule(step: float, low: Array, high: Array, step_up: float | None = None) -> Strokes:
    """The meridians and parallels between two corners, in short pieces that can be bent."""
    lines = []
    for axis, apart in enumerate((step, step_up or step)):
        along = np.linspace(low[1 - axis], high[1 - axis], 121)
        for nth in range(int(np.ceil(low[axis] / apart)), int(np.floor(high[axis] / apart)) + 1):
            lines.append(np.insert(along[:, None], axis, nth * apart, axis=1))
    return Strokes(np.concatenate([np.empty((0, 2)), *lines]), np.tile(np.arange(121) < 120, len(lines)))


def metres_in_pixel(state: LayerState, view: CameraView) -> float:
    placement = state.placement
    if placement.projection == "globe":
        return 1000 * max(float(np.linalg.norm(view.camera.eye)) - 6371, 1e-3) / view.focal
    metres = METRES_PER_DEGREE / placement.stretch[1] if placement.is_geographic else placement.across
    return abs(metres) * view.camera.distance / view.focal


def strength(state: LayerState, view: CameraView) -> float:
    return float(np.clip((metres_in_pixel(state, view) - _USELESS) / (_SHARP - _USELESS), 0, 1))


def extent(state: LayerState) -> tuple[Array, Array]:
    """The corners in degrees of what gets context: a turn round the data, or in a box of axes, that box."""
    placement = state.placement
    if placement.projection == "globe":
        return np.array([-180.0, -90]), np.array([180.0, 90])
    low, high = np.sort(placement.to_data(state.box)[:, :2], axis=0)
    if is_projected(state):
        x, y = np.meshgrid(*np.linspace(low, high, 9).T)
        degrees = systems.transformed(x.ravel(), y.ravel(), placement.crs, systems.LONGITUDE_LATITUDE, state.name)
        degrees = degrees[:, np.isfinite(degrees).all(axis=0)]
        low, high = degrees.min(axis=1, initial=180) - 1, degrees.max(axis=1, initial=-180) + 1
    elif state.is_flat:
        west = -180 if low[0] >= -180.5 and high[0] <= 180.5 else (low[0] + high[0]) / 2 - 180
        low, high = np.array([west, -90]), np.array([west + 360, 90])
    elif state.row_set:
        low, high = low - 0.04 * (high - low).max(), high + 0.04 * (high - low).max()
    return low.clip([-720, -90]), high.clip(None, [720, 90])


def graticule_for(state: LayerState, view: CameraView, low: Array, high: Array) -> tuple[float, ...]:
    """The step and corners of the one that suits a view. They are snapped, so that small moves change nothing."""
    degrees = metres_in_pixel(state, view) / METRES_PER_DEGREE * view.size[1]
    step = next((each for each in _GRATICULE_STEPS if each < degrees / 3.5), _GRATICULE_STEPS[-1])
    if state.placement.is_geographic and step < 10:
        is_globe = state.placement.projection == "globe"
        middle = state.placement.to_data(view.camera.eye if is_globe else np.array(view.camera.target))[:2]
        middle = np.round(middle / (4 * step)) * 4 * step
        low, high = (
            np.maximum(middle - 24 * step, [-720, -90] if is_globe else low),
            np.minimum(middle + 24 * step, [720, 90] if is_globe else high),
        )
    return step, *low.tolist(), *high.tolist()


def sea_level(state: LayerState) -> float:
    """On a map, the nearest to it that is in the box of axes. If z is no height, it is the floor."""
    low, high = state.box[:, 2].tolist()
    is_height = len(state.placement.columns) < 3 or guess.is_height(state.axis(2)[0])
    return min(max(0.0, low), high) if is_height else low


def in_world(state: LayerState, strokes: Strokes, low: Array, high: Array, color: int) -> Polylines:
    """Those between these corners, at sea level or on the ground."""
    placement, turns = (
        state.placement,
        [turn for turn in range(-720, 721, 360) if low[0] < turn + 180 and turn - 180 < high[0]],
    )
    is_grid = len(strokes.places) and strokes.places[:, 0].min() >= low[0] and strokes.places[:, 0].max() <= high[0]
    turns = [0] if is_grid else turns
    places = np.concatenate([np.empty((0, 2)), *(strokes.places + np.array([turn, 0]) for turn in turns)])
    is_kept = ((places >= low - 1e-9) & (places <= high + 1e-9)).all(axis=1)
    is_joined = (np.tile(strokes.is_joined, len(turns)) & np.roll(is_kept, -1))[is_kept]
    places = places[is_kept]
    if is_projected(state):
        places = systems.transformed(
            places[:, 0], places[:, 1], systems.LONGITUDE_LATITUDE, placement.crs, state.name
        ).T
        first, last = np.sort(placement.to_data(state.box)[:, :2], axis=0)
        is_kept = ((places >= first) & (places <= last)).all(axis=1)
        places, is_joined = places[is_kept], (is_joined & np.roll(is_kept, -1))[is_kept]
    points = placement.to_world(np.column_stack([places, np.zeros(len(places))]))
    if placement.projection != "globe":
        points[:, 2] = state.ground.ground_under(points).clip(0) if state.ground else sea_level(state)
    return Polylines(points, is_joined, np.full(len(points), color, np.uint32))
