"""Which glyph a pixel shows, by casting a ray."""

import math

import numpy as np

from astralview.data.globe import EARTH_RADIUS
from astralview.layers.fields.glyphs import Glyphs
from astralview.layers.fields.state import FieldState
from astralview.scene.view import CameraView
from astralview.support.types import Array


def _ray(view: CameraView, u: float, v: float) -> tuple[Array, Array]:
    """The eye, and the step for each 1 of depth, measured as glyphs are."""
    inverse = np.linalg.inv(view.matrix * view.camera.distance)
    return inverse @ -view.centre, inverse @ [u, v, 1]


def _ground_depth(state: FieldState, view: CameraView, start: Array, step: Array) -> float:
    """Infinite if the ray misses the ground."""
    origin = start + np.divide(view.camera.target, view.camera.distance)
    if not state.is_globe:
        return float(-origin[2] / step[2]) if origin[2] * step[2] < 0 else math.inf
    along = -(origin @ step) / (step @ step)
    inside = (EARTH_RADIUS / view.camera.distance) ** 2 - ((origin + along * step) ** 2).sum()
    depth = along - math.sqrt(inside / (step @ step)) if inside > 0 else -1
    return float(depth) if depth > 0 else math.inf


def _entries(glyphs: Glyphs, start: Array, step: Array) -> Array:
    """The depth at which the ray enters each glyph; infinite if it does not."""
    records, (breadth, taper) = glyphs.records, glyphs.shape
    offsets = start - records["base"]
    reach = np.abs(records["height"]) + 2 * np.linalg.norm(records["along"], axis=1)
    near = np.flatnonzero(np.linalg.norm(np.cross(offsets, step), axis=1) < reach * np.linalg.norm(step))
    along, normal, height = (records[name][near].astype(float) for name in ("along", "normal", "height"))
    squares = (along**2).sum(axis=1, keepdims=True) + 1e-300
    x, y, slant = along / squares, np.cross(normal, along) / (squares * breadth), (1 - taper) / 2
    faces = np.stack([x, -x, y + slant * x, -y + slant * x, normal, -normal], axis=1)
    thickness = 1e-4 * np.sqrt(squares[:, 0])
    limits = np.column_stack(np.broadcast_arrays(1, 1, 1 - slant, 1 - slant, height.clip(thickness), (-height).clip(0)))
    room, closing = limits - np.einsum("gfa,ga->gf", faces, offsets[near]), faces @ step
    with np.errstate(all="ignore"):
        crossings = room / closing
    entry = np.where(closing < 0, crossings, -np.inf).max(axis=1, initial=0)
    is_hit = (entry <= np.where(closing >= 0, crossings, np.inf).min(axis=1, initial=np.inf)) & (entry > 0)
    depths = np.full(len(records), np.inf)
    depths[near[is_hit]] = entry[is_hit]
    return depths


def node_at(state: FieldState, view: CameraView, glyphs: Glyphs, u: float, v: float) -> tuple[Array, Array] | None:
    """The world point and node of the glyph at this pixel or, in a gap, of the cell on the ground there."""
    start, step = _ray(view, u, v)
    ground, depths = _ground_depth(state, view, start, step), _entries(glyphs, start, step)
    hits = np.flatnonzero(depths < (ground * 1.2 if state.is_globe else np.inf))
    if state.is_painted:
        hits = hits[-1:]
    depth = depths[hits].min() if len(hits) else ground
    if not math.isfinite(depth):
        return None
    point, nodes = view.camera.target + (start + depth * step) * view.camera.distance, glyphs.nodes
    if len(hits):
        return point, nodes[glyphs.records["node"][hits[depths[hits].argmin()]]]
    x, y = point[:2]
    if state.is_globe:
        west = state.edges[0][0]
        x, y = west + (math.atan2(y, x) - west) % (2 * math.pi), math.atan2(point[2], math.hypot(x, y))
    across, up = (int(np.searchsorted(edges, at)) - 1 for edges, at in zip(state.edges, (x, y), strict=True))
    is_on_grid = across < len(state.grid.x) and up < len(state.grid.y)
    under = np.flatnonzero((nodes["x"] == across >> nodes["level"]) & (nodes["y"] == up >> nodes["level"]) & is_on_grid)
    return (point, nodes[under[0]]) if len(under) else None
