"""A state's lines and polygons in the world: cut at the date line and the clipping box, and bent onto the ground."""

import itertools

import numpy as np

from astralview.data import columns
from astralview.data.shapes import HOLE, LINE, OUTER_RING, ear_clipped
from astralview.layers.lines.cutting import Strands, Triangles, joined
from astralview.layers.lines.state import LinesState
from astralview.render.raster.facets import with_alpha
from astralview.render.raster.polylines import Polylines
from astralview.scene import clipping
from astralview.support.types import Array

_GLOBE_STEP = 2.0
"""Degrees. A longer straight piece would cut visibly through the globe."""
_DRAPED_LINE_STEPS, _DRAPED_FILL_STEPS = 1000, 200
"""Across the data."""
_RING_JUMP = 270.0
"""A polygon's side may really be long, so only one that spans more degrees than this crosses the date line."""


def _is_jump(steps: Array, is_ring: Array | bool) -> Array:
    """Of these changes in longitude. A ring's side of a whole turn is the top or bottom of a band round the world."""
    size = np.abs(steps)
    return np.where(is_ring, (size > _RING_JUMP) & (np.abs(size - 360) > 1e-3), size > 180)


def _western_edge(longitudes: Array) -> float:
    low, high = np.nanmin(longitudes), np.nanmax(longitudes)
    return -180.0 if low > -180.001 and high < 180.001 else 0.0 if low >= 0 and high <= 360 else (low + high) / 2 - 180


def _unwrapped(ring: Array) -> Array:
    """In one piece. One that goes round a pole is closed through it."""
    steps = np.diff(ring[:, 0])
    if not (is_jump := _is_jump(steps, True)).any():
        return ring
    ring = ring.copy()
    ring[1:, 0] -= 360 * (np.sign(steps) * is_jump).cumsum()
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return ring
    pole = ring[[-1, 0]]
    pole[:, 1] = np.copysign(90, ring[:, 1].mean())
    return np.concatenate([ring, pole])


def _fills(state: LinesState, points: Array) -> Triangles:
    """Every polygon, whether or not it is shown."""
    paths, is_geographic, found = (
        state.paths,
        state.placement.is_geographic,
        [Triangles(np.empty((0, 3, 3)), np.empty(0, int))],
    )
    firsts = np.flatnonzero(paths.roles != HOLE)
    for first, stop in itertools.pairwise([*firsts.tolist(), len(paths.roles)]):
        if paths.roles[first] != OUTER_RING:
            continue
        rings = [points[start:end] for start, end in itertools.pairwise(paths.starts[first : stop + 1].tolist())]
        if is_geographic:
            outer, *holes = map(_unwrapped, rings)
            middle = (outer[:, 0].min() + outer[:, 0].max()) / 2
            rings = [outer, *(hole + np.array([360 * np.round((middle - hole[0, 0]) / 360), 0, 0]) for hole in holes)]
        if np.isfinite(own := np.concatenate(rings)).all():
            # A wall stands on a line when it is seen from above, so it is cut up as it is seen from the side.
            spans = np.ptp(own, axis=0)
            flat = own[:, :2] if spans[:2].all() else np.delete(own, spans.argmin(), axis=1)
            corners = own[ear_clipped(flat, np.cumsum([*map(len, rings)]))]
            found.append(Triangles(corners, np.full(len(corners), paths.starts[first])))
    fills = joined(found)
    if state.placement.projection != "map" or not len(fills.rows):
        return fills
    west = _western_edge(points[:, 0])
    if west - 0.01 <= fills.corners[..., 0].min() and fills.corners[..., 0].max() <= west + 360.01:
        return fills
    copies = joined([fills._replace(corners=fills.corners + np.array([turn, 0, 0])) for turn in (-360, 0, 360)])
    return copies.inside(np.array([1, 0, 0, -west])).inside(np.array([-1, 0, 0, west + 360]))


class Outlines:
    """What stays the same while filters, colours and time change."""

    def __init__(self, state: LinesState) -> None:
        points, paths = state.data_points(), state.paths
        self.width = float(np.nanmax(np.nanmax(points[:, :2], axis=0) - np.nanmin(points[:, :2], axis=0)))
        self.fills = _fills(state, points) if state.has_polygons else None
        rows = np.arange(state.rows, dtype=np.uint32) if state.order is None else state.order.astype(np.uint32)
        points, is_joined = points if state.order is None else points[rows], np.ones(len(rows), bool)
        is_joined[paths.starts[1:] - 1] = False
        is_ring = np.repeat(paths.roles != LINE, np.diff(paths.starts))
        # A path of one point is drawn as a dot, which is a segment of no length.
        strands = Strands(points, rows, is_joined)
        if len(alone := paths.starts[:-1][np.diff(paths.starts) == 1]):
            strands, is_ring = (
                strands.with_points(alone, 0.0 * alone, points[alone]),
                np.insert(is_ring, alone + 1, False),
            )
            doubled = alone + np.arange(len(alone))
            strands.is_joined[doubled], strands.is_joined[doubled + 1] = True, False
        if not (is_placed := np.isfinite(strands.points).all(axis=1)).all():
            is_joined = strands.is_joined & np.roll(is_placed, -1)
            strands, is_ring = Strands(*(each[is_placed] for each in (*strands[:2], is_joined))), is_ring[is_placed]
        if state.placement.is_geographic:
            longitudes = strands.points[:, 0]
            # Where a polygon has been cut to fit the map, it has no true edge.
            is_seam = is_ring & ((np.abs(np.abs(longitudes) - 180) < 1e-3) | (np.abs(strands.points[:, 1]) > 89.8))
            strands.is_joined[:-1] &= ~(is_seam[:-1] & is_seam[1:]) | bool(state.extruded)
            jumps = np.flatnonzero(strands.is_joined[:-1] & _is_jump(np.diff(longitudes), is_ring[:-1]))
            strands = strands.wrapped(_western_edge(longitudes), jumps) if len(jumps) else strands
        if state.is_globe or state.draped_on:
            steps = [
                self.width / each if state.draped_on else np.inf for each in (_DRAPED_LINE_STEPS, _DRAPED_FILL_STEPS)
            ]
            line_step, fill_step = (max(min(each, _GLOBE_STEP if state.is_globe else np.inf), 1e-300) for each in steps)
            strands, self.fills = strands.divided(line_step), self.fills and self.fills.divided(fill_step)
        self.strands = strands


def _in_world(state: LinesState, points: Array) -> Array:
    if state.draped_on:
        flat = points.reshape(-1, 3)
        points = np.column_stack([flat[:, :2], state.draped_on(flat[:, 0], flat[:, 1])]).reshape(points.shape)
    is_as_given = state.placement.stretch == (1, 1, 1) and not state.is_globe
    return points if is_as_given else state.placement.to_world(points)


def _raised(state: LinesState, world: Array, heights: Array) -> Array:
    up = world / np.linalg.norm(world, axis=-1, keepdims=True) if state.is_globe else np.array([0, 0, 1.0])
    return np.asarray(world + up * heights[..., None])


def _darker(colors: Array) -> Array:
    return np.asarray((colors >> 1 & 0x7F7F7F) - (colors >> 3 & 0x1F1F1F))


class Figure:
    """`lines`, and `facets` of shape (facets, 4, 3). Each vertex and facet has the row that it is from."""

    def __init__(self, state: LinesState, outlines: Outlines) -> None:
        strands, fills, colors = outlines.strands, outlines.fills, state.vertex_colors()
        if (is_shown := state.shown_rows()) is not None:
            own = is_shown[strands.rows]
            strands = strands._replace(is_joined=strands.is_joined & own & np.roll(own, -1))
            fills = fills and fills.where(is_shown[fills.rows])
        for plane in clipping.planes(state.placement, state.settings):
            strands, fills = strands.inside(plane), fills and fills.inside(plane)
        self.rows, points, line_colors = strands.rows, _in_world(state, strands.points), colors[strands.rows]
        self.facets, self.facet_rows = np.empty((0, 4, 3)), np.empty(0, np.int64)
        if fills and state.settings.fill:
            p, q, r = _in_world(state, fills.corners).transpose(1, 0, 2)
            self.facets, self.facet_rows = np.stack([p, q, (q + r) / 2, r], axis=1), fills.rows
            is_ring = np.repeat(state.paths.roles != LINE, np.diff(state.paths.starts))[strands.rows]
            line_colors = np.where(is_ring & (state.settings.fill > 0.5), _darker(line_colors), line_colors)
        if state.extruded:
            heights = np.nan_to_num(
                columns.numbers(state.columns_of([state.extruded]), state.extruded), posinf=0, neginf=0
            )
            heights, feet, sides = heights * state.rise, points, np.flatnonzero(strands.is_joined)
            points = _raised(state, feet, heights[strands.rows])
            walls = np.stack([feet[sides], feet[sides + 1], points[sides + 1], points[sides]], axis=1)
            self.facets = np.concatenate([_raised(state, self.facets, heights[self.facet_rows][:, None]), walls])
            self.facet_rows = np.append(self.facet_rows, strands.rows[sides])
        self.lines = Polylines(points, strands.is_joined, line_colors | np.uint32(0xFF000000))
        self.facet_colors = with_alpha(colors[self.facet_rows], state.settings.fill)
