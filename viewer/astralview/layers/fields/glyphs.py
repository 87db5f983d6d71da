"""From a view of a field to its glyphs: choose the nodes of the quadtree, then set out each one's pillars or strokes.

Positions are measured from the camera's target in units of its distance, so that they suit float32.
"""

import math
from typing import NamedTuple

import numpy as np

from astralview.data.globe import EARTH_RADIUS
from astralview.kernels.interface import GLYPH
from astralview.layers.fields.state import FieldState
from astralview.scene.view import CameraView
from astralview.support.jit import inlined, loose_jit
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

UNFOLDING = 0.3
"""A node's children slide apart while the camera comes this much nearer, in natural logarithms."""
_TALLEST, _LIFT = 1.7, 0.005
"""In cells."""
_NODE = np.dtype([*((name, "i8") for name in ("id", "level", "x", "y", "parent", "turn")), ("unfolded", "f8")])
"""`parent` is the id of the node that it is still sliding out of. `turn` counts its elder siblings."""
_SIDES = np.array([0, 1, 1.5, 0, 2, 0, 0, 0, 0, 3])
"""Glyphs along a cell's side, by their number."""
_PLACES = np.zeros((10, 9, 2))
_PLACES[2, :2] = [(-0.24, -0.24), (0.24, 0.24)]
_PLACES[4, :4] = [(x, y) for y in (-0.25, 0.25) for x in (-0.25, 0.25)]
_PLACES[9] = [(x, y) for y in (-1 / 3, 0, 1 / 3) for x in (-1 / 3, 0, 1 / 3)]
_MOST_NODES = 1 << 21


class Glyphs(NamedTuple):
    records: Array
    """GLYPH, in the order to draw them."""
    nodes: Array
    """What each record's `node` counts in."""
    shape: tuple[float, float]
    """A glyph's width over its length, and its front's width over its back's."""


@inlined
def _place(radius: float, x: float, y: float) -> tuple[float, float, float]:
    if radius:
        return radius * math.cos(y) * math.cos(x), radius * math.cos(y) * math.sin(x), radius * math.sin(y)
    return x, y, 0.0


@inlined
def _cell(xs: Array, ys: Array, level: int, x: int, y: int) -> tuple[float, float, float, float]:
    """Its middle and sides."""
    left, right = xs[x << level], xs[min(x + 1 << level, len(xs) - 1)]
    bottom, top = ys[y << level], ys[min(y + 1 << level, len(ys) - 1)]
    return (left + right) / 2, (bottom + top) / 2, right - left, top - bottom


@loose_jit
def _choose(
    levels: Array,
    was: Array,
    will_be: Array,
    xs: Array,
    ys: Array,
    eye: Array,
    planes: Array,
    limits: Array,
    out: Array,
) -> int:
    """Fill `out` with the nodes in view, near ones first. Returns how many there are, even if they do not fit."""
    radius, cell, reach, band, rise, is_flat = limits[0], limits[1], limits[2], limits[3], limits[4], limits[5]
    height = math.sqrt(eye[0] ** 2 + eye[1] ** 2 + eye[2] ** 2)
    horizon = math.sqrt(max(height**2 - radius**2, 0)) + math.sqrt(2 * radius * rise + rise**2)
    stack, top, found = np.zeros((4 * len(levels), 5), np.int64), 1, 0
    unfolded = np.ones(len(stack))
    stack[0, 0], stack[0, 3] = len(levels) - 1, -1
    while top:
        top -= 1
        level, x, y, parent, turn = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3], stack[top, 4]
        middle_x, middle_y, wide, long = _cell(xs, ys, level, x, y)
        px, py, pz = _place(radius, middle_x, middle_y)
        size = (radius * (wide + long) if radius and wide > 0.5 else math.sqrt(wide**2 + long**2) * (radius or 1.0)) / 2
        distance = math.sqrt((px - eye[0]) ** 2 + (py - eye[1]) ** 2 + (pz - eye[2]) ** 2)
        margin = (size + max(rise, 2 * cell * (1 << level) if distance > size else 0.0)) * (2 if parent >= 0 else 1)
        is_seen = not (radius and height > radius and distance - size > horizon)
        for at in range(len(planes)):
            is_seen &= planes[at, 0] * px + planes[at, 1] * py + planes[at, 2] * pz + planes[at, 3] > -margin
        if not is_seen:
            continue
        node = levels[level, 2] + y * levels[level, 0] + x
        gap = eye[2] if is_flat else max(distance - size, 1e-9 * cell)
        nearness = math.log(reach * (1 << level) / 2 / gap) if level and parent < 0 else -math.inf
        share = min(0.5 + nearness / band, 1.0)
        if share <= 0:
            if found < len(out):
                made = out[found]
                made["id"], made["level"], made["x"], made["y"] = node, level, x, y
                made["parent"], made["turn"], made["unfolded"] = parent, turn, unfolded[top]
            found += 1
            continue
        # The child pushed last is the one on the eye's side.
        east, north = eye[0] - px, eye[1] - py
        if radius:
            east, north = px * eye[1] - py * eye[0], eye[2] * (px * px + py * py) - pz * (px * eye[0] + py * eye[1])
        far, turn = (east < 0) + 2 * (north < 0), 0
        for child in range(4):
            child_x, child_y = 2 * x + ((child ^ far) & 1), 2 * y + ((child ^ far) >> 1)
            if child_x < levels[level - 1, 0] and child_y < levels[level - 1, 1]:
                below = levels[level - 1, 2] + child_y * levels[level - 1, 0] + child_x
                if was[below] or will_be[below]:
                    stack[top, 0], stack[top, 1], stack[top, 2] = level - 1, child_x, child_y
                    stack[top, 3], stack[top, 4], unfolded[top] = node if share < 1 else -1, child ^ far, share
                    top += 1
    return found


@inlined
def _scatter(node: int, glyph: int) -> int:
    """24 bits that depend on nothing else, so that jitter is repeatable."""
    bits = (node * 9 + glyph + 1) * 0x9E3779B1 & 0xFFFFFFFF
    bits = (bits ^ bits >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    bits = (bits ^ bits >> 12) * 0x297A2D39 & 0xFFFFFFFF
    return (bits ^ bits >> 15) & 0xFFFFFF


@inlined
def _spot(node: int, glyph: int, count: int, jitter: float, room: float) -> tuple[float, float]:
    """Where a glyph stands, in cells from its cell's middle."""
    bits, stray = _scatter(node, glyph), jitter * 0.9 / _SIDES[count]
    x = _PLACES[count, glyph, 0] + stray * ((bits & 0xFFF) / 0xFFF - 0.5)
    y = _PLACES[count, glyph, 1] + stray * ((bits >> 12) / 0xFFF - 0.5)
    return min(max(x, -room), room), min(max(y, -room), room)


@inlined
def _style(styles: Array, at: int) -> tuple[float, ...]:
    """A tuple, since a view of the row would cost more than the rest of the work."""
    colors = styles[at, 6], styles[at, 7], styles[at, 8]
    return (styles[at, 0], styles[at, 1], styles[at, 2], styles[at, 3], styles[at, 4], styles[at, 5], *colors)


@loose_jit
def _set_out(
    nodes: Array,
    styles: Array,
    parents: Array,
    starts: Array,
    xs: Array,
    ys: Array,
    frame: Array,
    first: int,
    out: Array,
) -> None:
    """A style is count, jitter, length in cells, height, direction x and y, red, green and blue. `out` is GLYPH."""
    radius, room, per_unit, words = frame[0], frame[1], frame[2], out.view(np.uint32)
    for at in range(len(nodes)):
        node, own, old = nodes[at], _style(styles, at), _style(parents, at)
        grown = node["unfolded"] if node["parent"] >= 0 else 1.0
        grown = grown * grown * (3 - 2 * grown)
        x, y, wide, long = _cell(xs, ys, node["level"], node["x"], node["y"])
        old_x, old_y, old_wide, old_long = x, y, wide, long
        if grown < 1:
            old_x, old_y, old_wide, old_long = _cell(xs, ys, node["level"] + 1, node["x"] >> 1, node["y"] >> 1)
        squeeze = math.cos(y) if radius else 1.0
        side, old_side = min(wide * squeeze, long), min(old_wide * squeeze, old_long)
        height = (old[3] + (own[3] - old[3]) * grown) * per_unit
        turn_x, turn_y = old[4] + (own[4] - old[4]) * grown, old[5] + (own[5] - old[5]) * grown
        half = (radius or 1.0) * per_unit / 2 / (math.sqrt(turn_x**2 + turn_y**2) + 1e-30)
        color = 0
        for channel in range(3):
            color |= int(old[6 + channel] + (own[6 + channel] - old[6 + channel]) * grown + 0.5) << 8 * channel
        cos_x, sin_x, cos_y, sin_y = (
            (math.cos(x), math.sin(x), squeeze, math.sin(y)) if radius else (0.0, -1.0, 0.0, 1.0)
        )
        # A foot in the very plane of the ground would flicker through it.
        lift = (
            math.copysign(_LIFT * (old_side + (side - old_side) * grown) * (radius or 1.0), height) if height else 0.0
        )
        for glyph in range(starts[at + 1] - starts[at]):
            across, up = _spot(node["id"], glyph % int(own[0]), int(own[0]), own[1], room)
            across, up, length = across * wide, up * long, own[2] * side * (glyph < own[0])
            if grown < 1:
                source = (node["turn"] * (starts[at + 1] - starts[at]) + glyph) % int(old[0])
                old_across, old_up = _spot(node["parent"], source, int(old[0]), old[1], room)
                across += (old_x + old_across * old_wide - x - across) * (1 - grown)
                up += (old_y + old_up * old_long - y - up) * (1 - grown)
                length += (old[2] * old_side - length) * (1 - grown)
            made, (px, py, pz) = starts[at] + glyph, _place(radius and radius + lift, x + across, y + up)
            out[made, 0], out[made, 1] = (px - frame[3]) * per_unit, (py - frame[4]) * per_unit
            out[made, 2] = (pz + (0.0 if radius else lift) - frame[5]) * per_unit
            words[made, 3] = color | (_scatter(node["id"], glyph) * 0x9E37 >> 16 & 255) << 24
            out[made, 4] = (-turn_x * sin_x - turn_y * sin_y * cos_x) * length * half
            out[made, 5] = (turn_x * cos_x - turn_y * sin_y * sin_x) * length * half
            out[made, 6], out[made, 7] = turn_y * cos_y * length * half, height
            out[made, 8], out[made, 9], out[made, 10], words[made, 11] = cos_y * cos_x, cos_y * sin_x, sin_y, first + at


def _rise(state: FieldState, view: CameraView, scale: float) -> float:
    """The tallest pillar's height. It is one length for the whole picture, and follows the size of the near cells."""
    near_cell = 1.6 * state.least_pixels * scale / view.focal * state.clearance(view.camera.eye)
    return min(_TALLEST * max(state.cell, near_cell), EARTH_RADIUS / 8 if state.is_globe else math.inf)


def nodes_in_view(
    state: FieldState, view: CameraView, scale: float, pixels: float, unfolding: float, ground: float = 0.0
) -> Array:
    """Cells merge until they are `pixels` across. `unfolding` is 1 for smooth changes of level, and 0 for sudden.

    `ground` is the most that terrain lifts them.
    """
    camera, planes = view.camera, view.planes
    rise = ground if state.is_painted else ground + _rise(state, view, scale)
    band, radius = max(UNFOLDING * unfolding, 1e-9), EARTH_RADIUS * state.is_globe
    limits = np.array([radius, state.cell, state.cell * view.focal / pixels, band, rise, state.is_flat])
    counts, room = (state.moments[0].counts, state.moments[1].counts), 1 << 16
    while any(moment[-1] for moment in counts):
        nodes = np.empty(room, _NODE)
        found = _choose(state.mapping.pyramids.levels, *counts, *state.edges, camera.eye, planes, limits, nodes)
        if found <= room:
            return nodes[:found]
        room = min(found, _MOST_NODES)
        limits[2] *= 1 if found == room else 0.7
    return np.empty(0, _NODE)


def _styles(state: FieldState, ids: Array, rise: float) -> Array:
    values, presence = state.values(ids)
    scales, styles = state.mapping.scales, state.mapping.styles(values)
    is_dense, is_loose, jitters = "density" in scales, "regularity" in scales, styles.jitters
    if state.is_painted:
        lengths, heights = (1.15 if is_dense else 2.8) * styles.sizes * presence, 0 * presence
        jitters = jitters + 0.6 * (not is_loose)  # strokes in rows would look printed
    else:
        lengths = (0.22 if is_dense else 0.42 if is_loose else 0.66) * presence
        if state.mapping.turning:
            lengths *= 1.38  # a wedge covers less than a square
        heights = np.copysign(np.maximum(np.abs(styles.heights), 0.015), styles.heights) * rise * presence
    channels = styles.colors.view(np.uint8).reshape(-1, 4)[:, :3]
    return np.column_stack([styles.counts, jitters, lengths, heights, styles.directions, channels])


def glyphs_of(state: FieldState, view: CameraView, scale: float, nodes: Array) -> Glyphs:
    rise, is_sliding = _rise(state, view, scale), nodes["parent"] >= 0
    styles = parents = _styles(state, nodes["id"], rise)
    if is_sliding.any():
        parents = styles.copy()
        parents[is_sliding] = _styles(state, nodes["parent"][is_sliding], rise)
    # Between them, four children stand in for every glyph of their parent.
    starts = np.append(0, np.maximum(styles[:, 0], np.ceil(parents[:, 0] / 4)).astype(np.int64).cumsum())
    is_painted, records = state.is_painted, np.empty(starts[-1], GLYPH)
    frame = np.array(
        [EARTH_RADIUS * state.is_globe, 0.6 if is_painted else 0.42, 1 / view.camera.distance, *view.camera.target]
    )

    def set_out(share: tuple[int, int]) -> None:
        some = slice(*share)
        _set_out(
            nodes[some],
            styles[some],
            parents[some],
            starts[share[0] :],
            *state.edges,
            frame,
            share[0],
            records.view(np.float32).reshape(-1, 12),
        )

    parallel_map(set_out, shares(len(nodes), at_least=1000))
    if is_painted:
        # Overlapping in a fixed but random order, as a painter's would. Strokes of one order keep that of their cells.
        by_cell = nodes["id"][records["node"]] | (records["color"] >> 24).astype(np.int64) << 40
        order = by_cell.argsort(kind="stable")
        if state.is_globe and np.linalg.norm(view.camera.eye) > EARTH_RADIUS:
            order = order[(records["normal"] @ view.camera.eye > EARTH_RADIUS)[order]]  # this side of the horizon
        return Glyphs(records.view("V48").take(order).view(GLYPH), nodes, (0.42, 1.0))
    return Glyphs(records, nodes, (0.55, 0.08) if state.mapping.turning else (1.0, 1.0))
