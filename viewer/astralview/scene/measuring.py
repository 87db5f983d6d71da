"""Lengths, angles, areas and volumes, in the data's own unit and with no exaggeration."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from astralview.data import columns
from astralview.scene.state import LayerState
from astralview.support.types import Array

_CELLS_ACROSS, _ROWS_READ, _ROWS_PER_CELL = 200, 400_000, 4


def true_points(state: LayerState, points: Array) -> Array:
    """(points, 3) data coordinates as lengths in the placement's unit."""
    placement = state.placement
    world = placement.to_world(points).copy()
    if placement.projection != "globe":
        world_metres = placement.across / placement.stretch[0] or 1.0
        world[:, 2] = points[:, 2] * placement.metres / world_metres * (not state.is_flat)
    return world


def _inside(outline: Array, points: Array) -> Array:
    """Which of (points, 2) lie in a polygon, by the even-odd rule."""
    (x, y), is_inside = points.T, np.zeros(len(points), bool)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        if y0 != y1:
            is_inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return is_inside


def _surface(state: LayerState, corners: Array) -> Array | None:
    """Data points on the surface within these corners' bounds, one for each of some equal cells."""
    placement, low, high = state.placement, corners[:, :2].min(axis=0), corners[:, :2].max(axis=0)
    if state.ground:
        shares = (np.indices((_CELLS_ACROSS,) * 2).reshape(2, -1).T + 0.5) / _CELLS_ACROSS
        points = np.column_stack([low + shares * (high - low), np.zeros(len(shares))])
        points[:, 2] = state.ground.profile(placement.to_world(points))
        return np.asarray(points[np.isfinite(points[:, 2])])
    if not state.row_set or len(placement.columns) < 3:
        return None
    box = np.sort(placement.to_world(np.array([[*low, -np.inf], [*high, np.inf]])), axis=0)
    rows = placement.to_data(state.row_set.excerpt(_ROWS_READ, box).positions.T)
    across = int(np.clip((len(rows) / _ROWS_PER_CELL) ** 0.5, 1, _CELLS_ACROSS))
    cells = ((rows[:, :2] - low) / (high - low) * across).astype(int).clip(0, across - 1) @ [across, 1]
    counts = np.bincount(cells)
    filled = np.flatnonzero(counts)
    middles = low + (np.column_stack(np.divmod(filled, across)) + 0.5) / across * (high - low)
    return np.column_stack([middles, np.bincount(cells, rows[:, 2])[filled] / counts[filled]])


def _cut_and_fill(state: LayerState, corners: Array, area: float, level: float | None) -> dict[str, float]:
    """The volumes above and below a plane: the level one at `level`, or else the one that best fits the corners."""
    if not area or (surface := _surface(state, corners)) is None:
        return {}
    if not len(surface := surface[_inside(corners[:, :2], surface[:, :2])]):
        return {}
    on_plane = corners if level is None else np.column_stack([corners[:, :2], np.full(len(corners), level)])
    plane, surface = true_points(state, on_plane), true_points(state, surface)
    middle = plane.mean(axis=0)
    slopes = np.linalg.lstsq((plane - middle)[:, :2], (plane - middle)[:, 2])[0]
    heights = (surface - middle) @ [*-slopes, 1]
    return {"cut": float(heights.clip(0).mean() * area), "fill": float((-heights).clip(0).mean() * area)}


def measured(state: LayerState, measure: Mapping[str, Any]) -> dict[str, Any]:
    """What docs/workstation.md lists for its kind. Empty if the axes share no unit."""
    if state.placement.unit is None:
        return {}
    corners = np.array(measure["points"], float)
    points = true_points(state, corners)
    is_area, is_globe = measure["kind"] == "area", state.placement.projection == "globe"
    steps = np.diff(np.vstack([points, points[:1]]) if is_area else points, axis=0)
    found: dict[str, Any] = {"length": float(np.linalg.norm(steps, axis=1).sum())}
    if not is_area:
        bends = np.arctan2(
            np.linalg.norm(np.cross(steps[:-1], steps[1:]), axis=1), -(steps[:-1] * steps[1:]).sum(axis=1)
        )
        return (
            found | {"angles": np.degrees(bends).tolist()} | ({} if is_globe else {"height": float(steps[:, 2].sum())})
        )
    normal = np.cross(points - points[0], np.roll(points, -1, axis=0) - points[0]).sum(axis=0) / 2
    found["area"] = float(np.linalg.norm(normal))
    if is_globe or state.up_axis != "z":
        return found
    found["plan area"] = abs(float(normal[2]))
    return found | ({} if state.is_flat else _cut_and_fill(state, corners, found["plan area"], measure.get("level")))


def measure_lines(state: LayerState, found: Mapping[str, Any]) -> list[str]:
    """The results for a person to read, apart from the angles."""
    powers, unit = {"area": "²", "plan area": "²", "cut": "³", "fill": "³"}, state.placement.unit
    return [
        f"{name} {columns.number_as_text(value, digits=5)}" + (f" {unit}{powers.get(name, '')}" if unit else "")
        for name, value in found.items()
        if name != "angles" and (name != "plan area" or abs(value - found["area"]) > 0.01 * value)
    ]
