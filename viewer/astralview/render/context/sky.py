"""Constellations, the names of bright stars, and the grid of coordinates."""

import functools
import itertools
import json
from typing import Any

import numpy as np

from astralview.data.globe import on_globe
from astralview.data.sky_views import TO_GALACTIC, aitoff
from astralview.render.context.earth import graticule
from astralview.render.overlay.canvas import MUTED, OverlayCanvas
from astralview.render.raster.polylines import Polylines
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.resources import ASSETS
from astralview.support.types import Array

_FAR = 1e3
"""From inside, these are drawn this many times as far away as the data is wide, so that moving does not shift them."""
_STAR_NAME, _FIGURE_NAME = 0xD8C8E4F4, 0xB0E0A878


@functools.cache
def _catalogue() -> dict[str, Any]:
    return dict(json.loads((ASSETS / "context" / "sky.json").read_text("utf-8")))


def _directions(degrees: Any) -> Array:
    turns, rises = np.radians(np.array(degrees, float).reshape(-1, 2)).T
    return on_globe(turns, rises, 1.0)


def _in_world(state: LayerState, directions: Array, is_icrs: bool = True) -> Array:
    placement = state.placement
    directions = directions @ TO_GALACTIC.T if is_icrs and placement.frame == "galactic" else directions
    if placement.sky == "aitoff":
        return np.column_stack([aitoff(directions), np.zeros(len(directions))])
    return np.asarray(directions * _FAR * np.abs(state.box).max())


def _lines(state: LayerState, points: Array, is_joined: Array, color: int) -> Polylines:
    if state.placement.sky == "aitoff":  # a line that goes off one edge of the map comes in at the other
        is_joined = is_joined & (np.abs(np.roll(points[:, 0], -1) - points[:, 0]) < 20)
    return Polylines(points, is_joined, np.full(len(points), color, np.uint32))


def figures(state: LayerState, color: int) -> Polylines:
    """Each line stops short of its stars, so as not to hide them."""
    pairs = [pair for paths in _catalogue()["figures"].values() for path in paths for pair in itertools.pairwise(path)]
    start, stop = _directions(pairs).reshape(-1, 2, 1, 3).transpose(1, 0, 2, 3)
    gap = np.minimum(np.radians(0.45) / np.linalg.norm(stop - start, axis=2, keepdims=True), 0.3)
    between = start + (stop - start) * (gap + (1 - 2 * gap) * np.linspace(0, 1, 6)[:, None])
    between /= np.linalg.norm(between, axis=2, keepdims=True)
    return _lines(state, _in_world(state, between.reshape(-1, 3)), np.tile(np.arange(6) < 5, len(pairs)), color)


def _grid_step(state: LayerState) -> int:
    return 30 if state.placement.sky == "aitoff" else 15


def grid(state: LayerState, color: int) -> Polylines:
    places, is_joined = graticule(_grid_step(state), np.array([-180.0, -90]), np.array([180.0, 90]))
    return _lines(state, _in_world(state, _directions(places * (1 - 1e-9)), False), is_joined, color)


def strength(state: LayerState, view: CameraView) -> float:
    """The figures hold only near the observer."""
    if state.placement.sky == "aitoff":
        return 1.0
    return float(np.clip(2 - np.linalg.norm(view.camera.eye) / (0.03 * state.sky_distance), 0, 1))


def _labels(
    state: LayerState, view: CameraView, context: frozenset[str]
) -> list[tuple[Array, list[str], int, tuple[float, float]]]:
    """Groups of places, texts, a colour, and where the texts stand. The first have first call on the room."""
    found, is_map = [], state.placement.sky == "aitoff"
    degrees = view.size[1] / view.focal * (view.camera.distance if is_map else 57.3)
    if "constellations" in context:
        stars = [
            star for star in _catalogue()["stars"] if star[3] < 1.0 + 110 / degrees * (not is_map or degrees < 150)
        ]
        found.append(
            (
                _in_world(state, _directions([star[1:3] for star in stars])),
                [star[0] for star in stars],
                _STAR_NAME,
                (-0.15, 1.1),
            )
        )
        if degrees < 130:
            middles = [
                _directions([at for path in paths for at in path]).mean(axis=0)
                for paths in _catalogue()["figures"].values()
            ]
            middles = np.array(middles) / np.linalg.norm(middles, axis=1, keepdims=True)
            found.append(
                (
                    _in_world(state, middles),
                    [name.upper() for name in _catalogue()["figures"]],
                    _FIGURE_NAME,
                    (0.5, 0.5),
                )
            )
    if "graticule" in context:
        step, is_galactic = _grid_step(state), state.placement.frame == "galactic"
        ahead = view.camera.axes[2]
        turn = 179.999 if is_map else round(np.degrees(np.arctan2(ahead[1], ahead[0])) / step + 2) * step
        rise = 0 if is_map else float(np.clip(round(np.degrees(np.arcsin(ahead[2])) / step - 1) * step, -60, 60))
        turns, rises = range(0, 360, step), range(step - 90, 90, step)
        places = [*((each, rise) for each in turns), *((turn, each) for each in rises)]
        texts = [
            *(f"{each}°" if is_galactic else f"{each // 15}h" for each in turns),
            *(f"{each:+}°".replace("-", "−") for each in rises),
        ]
        found.append((_in_world(state, _directions(places), False), texts, MUTED, (1.15, -0.1)))
    return found


def draw_labels(overlay: OverlayCanvas, state: LayerState, view: CameraView, context: frozenset[str]) -> None:
    taken = [box for box, _ in overlay.targets]
    with overlay.faded(strength(state, view)):
        for points, texts, color, anchor in _labels(state, view, context):
            for (u, v), text in zip(
                (view.project(points)[:, :2] * (overlay.height / view.size[1])).tolist(), texts, strict=True
            ):
                if not (0 < u < overlay.width and 0 < v < overlay.height):
                    continue
                width = overlay.measure(text, 13)
                left, top = u - anchor[0] * width, v - anchor[1] * 13
                if not any(left < x + w and x < left + width and top < y + h and y < top + 13 for x, y, w, h in taken):
                    taken.append((left, top, width, 13))
                    overlay.text((left, top), text, color, 13)
