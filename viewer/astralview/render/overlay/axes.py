"""Labelled axes: a box round the bulk of the data, or the edges of a flat plot."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from astralview.data import columns, declared
from astralview.data.made_axes import is_logarithm
from astralview.render.overlay.canvas import BRIGHT, EDGE, MUTED, OverlayCanvas, Point
from astralview.render.overlay.ticks import Ticks, linear_ticks, log_ticks, number_label
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.jit import jit
from astralview.support.types import Array, Size

_SMALL = 13.0
_FLAT_LEFT, _FLAT_BOTTOM = 78.0, 78.0


class AxisLine(NamedTuple):
    title: str
    ends: Array
    """(2, 3) world points."""
    ticks: Ticks
    """World coordinates along the axis."""


def axis_title(state: LayerState, axis: int) -> str:
    field, labels = state.axis(axis)
    name = (
        declared.source_of(field) if labels or is_logarithm(field) or declared.is_stand_in(field) else str(field.name)
    )
    unit = columns.unit_of(field)
    return f"{name} ({unit})" if unit else name


def ticks_on(state: LayerState, axis: int, ends: Array, most: float) -> Ticks:
    stretch, (field, labels) = state.placement.stretch[axis], state.axis(axis)
    first, last = sorted((ends[:, axis] / stretch).tolist())
    if labels is not None:
        stride = max(1, math.ceil((last - first) / (4 * most)))
        shown = range(max(0, math.ceil(first / stride) * stride), min(len(labels), math.floor(last) + 1), stride)
        return [(at * stretch, labels[at] if len(labels[at]) <= 20 else labels[at][:19] + "…") for at in shown]
    if is_logarithm(field) and max(-first, last) < 300:
        ticks = log_ticks(10**first, 10**last, max(2, round(most)))
        return [(math.log10(value) * stretch, label) for value, label in ticks if value > 0]
    ticks = linear_ticks(first, last, most, columns.is_time(field))
    if (start := declared.text_of(field, declared.WRAPS_FROM)) and len(ticks) > 1:
        step, west = ticks[1][0] - ticks[0][0], float(start)
        ticks = [
            (at, label if west <= at <= west + 360 else number_label((at - west) % 360 + west, step))
            for at, label in ticks
        ]
    return [(value * stretch, label) for value, label in ticks]


def on_screen(view: CameraView, segments: Array) -> Array:
    """(parts, 2, 2) pixels of the parts of (count, 2, 3) world segments that are in view."""
    ends = view.homogeneous(segments)
    return ends[: _cut(ends, *map(float, view.size)), :, :2]


@jit
def _cut(ends: Array, width: float, height: float) -> int:
    """Puts the pixels of the parts in view first, and returns how many there are."""
    kept = 0
    for at in range(len(ends)):
        (u0, v0, w0), (u1, v1, w1), first, last = ends[at, 0], ends[at, 1], 0.0, 1.0
        for start, stop in (
            (u0, u1), (width * w0 - u0, width * w1 - u1), (v0, v1), (height * w0 - v0, height * w1 - v1),
            (w0 - 1e-6, w1 - 1e-6),
        ):  # fmt: skip
            if not (start >= 0 or stop >= 0):
                last = -1.0
            elif start < 0:
                first = max(first, start / (start - stop))
            elif stop < 0:
                last = min(last, start / (start - stop))
        if first < last:
            for end, share in enumerate((first, last)):
                depth = w0 + share * (w1 - w0)
                ends[kept, end, 0] = (u0 + share * (u1 - u0)) / depth
                ends[kept, end, 1] = (v0 + share * (v1 - v0)) / depth
            kept += 1
    return kept


def _at_size(view: CameraView, width: float, height: float) -> CameraView:
    """`view` itself if it can be, since it keeps its matrix."""
    size = round(width), round(height)
    return view if size == view.size and not view.family else CameraView(view.camera, size, view.squash, view.shift)


def _vertical(view: CameraView) -> tuple[int, int]:
    """The axis that points up or down, and which side of a box along it is the top."""
    return "xyz".index(view.camera.up_axis[-1]), int(view.camera.up_axis[0] != "-")


@functools.lru_cache(maxsize=1)
def _box_axes(low: tuple[float, ...], high: tuple[float, ...], view: CameraView) -> list[tuple[int, Array, float]]:
    """For each axis, an edge on the box's outline and its length on screen: low for x and y, at the left for z."""
    corners, eye, found = np.array([*itertools.product(*zip(low, high, strict=True))]), view.camera.eye.tolist(), []
    places, is_facing = view.project(corners).tolist(), [(eye[at] < low[at], eye[at] > high[at]) for at in range(3)]
    vertical = _vertical(view)[0]
    is_ground = (
        view.camera.up_axis == "z"
        and is_facing[2][1]
        and high[2] - low[2] < 0.25 * max(high[at] - low[at] for at in range(3))
    )
    for axis, (first, second) in enumerate([(1, 2), (0, 2), (0, 1)]):
        edges = []
        for one, other in itertools.product((0, 1), repeat=2):
            if other == 0 if is_ground and axis < 2 else is_facing[first][one] != is_facing[second][other]:
                start = one * (4 >> first) + other * (4 >> second)
                stop = start + (4 >> axis)
                (u0, v0, _), (u1, v1, _) = places[start], places[stop]
                if math.isfinite(rank := u0 + u1 if axis == vertical else 0.1 * (u0 + u1) - v0 - v1):
                    edges.append((rank, start, stop, math.hypot(u1 - u0, v1 - v0)))
        if edges and high[axis] > low[axis]:
            _, start, stop, length = min(edges)
            found.append((axis, corners[start : stop + 1 : stop - start], length))
    return found


def _box(state: LayerState, view: CameraView) -> dict[int, AxisLine]:
    return {
        axis: AxisLine(axis_title(state, axis), ends, ticks_on(state, axis, ends, min(12, length / gap)))
        for axis, ends, length in _box_axes(*map(tuple, state.box.tolist()), view)
        for gap in [42 if axis == _vertical(view)[0] else 62]
        if length > 45 and axis < len(state.placement.columns)
    }


def _flat(state: LayerState, view: CameraView) -> dict[int, AxisLine]:
    (width, height), found = view.size, {}
    floor = height - min(_FLAT_BOTTOM, 0.13 * height)
    corner = view.unproject(_FLAT_LEFT, floor)
    for axis, (end, most) in enumerate([((width, floor), width / 110), ((_FLAT_LEFT, 64), height / 70)]):
        ends = np.array([corner, view.unproject(*end)])
        found[axis] = AxisLine(axis_title(state, axis), ends, ticks_on(state, axis, ends, most))
    return found


def grid_lines(state: LayerState, view: CameraView, scale: float) -> Array:
    """(lines, 2, 2) in the view's pixels, on the faces of the box that lie behind the data."""
    seen, whole, segments = view, view.whole, []
    view = _at_size(whole, whole.size[0] / scale, whole.size[1] / scale)
    axes = (_flat if state.is_flat else _box)(state, view)
    box = (
        np.array([axes[0].ends[0], axes[0].ends[1] + axes[1].ends[1] - axes[0].ends[0]]) if state.is_flat else state.box
    )
    eye, box, (vertical, top) = view.camera.eye.tolist(), box.tolist(), _vertical(view)
    for normal, side in itertools.product([2] if state.is_flat else range(3), (0, 1)):
        is_behind = eye[normal] < box[1][normal] if side else eye[normal] >= box[0][normal]
        is_floor = normal == vertical and side != top
        if is_behind and (is_floor or not (state.is_surface or state.is_flat)):
            for axis in {0, 1, 2} - {normal}:
                marks = [value for value, _ in axes[axis].ticks] if axis in axes else []
                for value in marks if state.is_flat else [*marks, box[0][axis], box[1][axis]]:
                    for corner in map(list, box):
                        corner[normal], corner[axis] = box[side][normal], value
                        segments += corner
    return on_screen(seen, np.array(segments, float).reshape(-1, 2, 3))


def _is_inside(point: Point, size: Size) -> bool:
    return bool(0 <= point[0] <= size[0] and 0 <= point[1] <= size[1])


def _beyond(at: Point, outward: Point, distance: float) -> Point:
    return at[0] + distance * outward[0], at[1] + distance * outward[1]


def _is_among(state: LayerState, view: CameraView) -> bool:
    """Among the data, the far edges' labels would float over what is near."""
    eye = view.camera.eye
    return ((state.box[0] < eye) & (eye < state.box[1])).sum() >= 2 and not all(
        _is_inside(corner, view.size) for corner in view.project(state.box)
    )


def draw_axes(overlay: OverlayCanvas, state: LayerState, view: CameraView) -> None:
    """In plain floats, since NumPy is slow on two numbers at a time."""
    view, taken = _at_size(view, overlay.width, overlay.height), list[tuple[float, float, float, float]]()
    if not state.is_flat and _is_among(state, view):
        return
    middle = (view.centre if state.is_flat else view.project((state.box[0] + state.box[1]) / 2)).tolist()

    def label(at: Point, outward: Point, text: str, size: float, color: int) -> float:
        """Put `text` just outward of `at` unless it would overlap another. Returns how far out it reaches."""
        width, (across, down) = overlay.measure(text, size), (min(max(2.2 * part, -1), 1) for part in outward)
        left, top = at[0] + width * (across - 1) / 2, at[1] + size * (down - 1) / 2
        right, bottom = left + width, top + size
        if not (_is_inside((left, top), view.size) and _is_inside((right, bottom), view.size)):
            return 0.0
        if not any(left < x1 + 2 and top < y1 + 2 and x0 < right + 2 and y0 < bottom + 2 for x0, y0, x1, y1 in taken):
            taken.append((left, top, right, bottom))
            overlay.targets.append(((left, top, width, size), None))
            overlay.text((left, top), text, color, size)
        return (width * (across * outward[0] + abs(outward[0])) + size * (down * outward[1] + abs(outward[1]))) / 2

    for axis, (title, ends, ticks) in (_flat if state.is_flat else _box)(state, view).items():
        for start, stop in on_screen(view, ends[None]).tolist():
            length = max(math.dist(start, stop), 1e-9)
            outward = (stop[1] - start[1]) / length, (start[0] - stop[0]) / length
            if not outward[0] * (start[0] - middle[0]) + outward[1] * (start[1] - middle[1]) > 0:
                outward = -outward[0], -outward[1]
            overlay.line(start, stop, EDGE)
            reach, marks = 0.0, np.repeat(ends[:1], len(ticks), axis=0)
            marks[:, axis] = [value for value, _ in ticks]
            for at, (_, text) in zip(view.project(marks)[:, :2].tolist(), ticks, strict=True):
                if _is_inside(at, view.size):
                    overlay.line(at, _beyond(at, outward, 5), EDGE)
                    reach = max(reach, label(_beyond(at, outward, 8), outward, text, _SMALL, MUTED))
            title, halfway = overlay.shortened(title, 200), ((start[0] + stop[0]) / 2, (start[1] + stop[1]) / 2)
            if state.is_flat and axis == 1:
                overlay.text((start[0] + 8, halfway[1]), title)
            elif not label(_beyond(halfway, outward, reach + 14), outward, title, 15.0, BRIGHT):
                label(_beyond(min(start, stop, key=lambda end: end[1]), (0, -1), 14), (0, -1), title, 15.0, BRIGHT)
