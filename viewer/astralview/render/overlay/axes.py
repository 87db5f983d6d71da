"""Labelled axes: a box round the bulk of the data, or the edges of a flat plot."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from astralview.data import columns
from astralview.data.made_axes import is_logarithm, source_of
from astralview.render.overlay.pen import BRIGHT, FAINT, MUTED, Pen
from astralview.render.overlay.ticks import Ticks, linear_ticks, log_ticks
from astralview.scene.layer import Layer
from astralview.scene.view import View
from astralview.support.types import Array, Size

_SMALL = 13.0
_EDGE = 0x70D0C0B0
_FLAT_LEFT, _FLAT_BOTTOM = 78.0, 78.0


class Axis(NamedTuple):
    title: str
    ends: Array
    """(2, 3) world points."""
    ticks: Ticks
    """World coordinates along the axis."""


def axis_title(layer: Layer, axis: int) -> str:
    field, labels = layer.axis(axis)
    name = source_of(field) if labels or is_logarithm(field) else str(field.name)
    return f"{name} ({unit})" if (unit := columns.unit_of(field)) else name


def _ticks(layer: Layer, axis: int, ends: Array, most: float) -> Ticks:
    stretch, (field, labels) = layer.placement.stretch[axis], layer.axis(axis)
    first, last = sorted((ends[:, axis] / stretch).tolist())
    if labels is not None:
        stride = max(1, math.ceil((last - first) / (4 * most)))
        shown = range(max(0, math.ceil(first / stride) * stride), min(len(labels), math.floor(last) + 1), stride)
        return [(at * stretch, labels[at] if len(labels[at]) <= 20 else labels[at][:19] + "…") for at in shown]
    if is_logarithm(field) and max(-first, last) < 300:
        ticks = log_ticks(10**first, 10**last, max(2, round(most)))
        return [(math.log10(value) * stretch, label) for value, label in ticks if value > 0]
    return [(value * stretch, label) for value, label in linear_ticks(first, last, most, columns.is_time(field))]


def on_screen(view: View, segments: Array) -> Array:
    """(…, 2, 2) pixels of the parts of (…, 2, 3) world segments that are in view."""
    ends, (width, height) = view.homogeneous(segments), view.size
    planes = np.array([[1, 0, 0], [-1, 0, width], [0, 1, 0], [0, -1, height], [0, 0, 1]]).T
    start, stop = (ends @ planes - [0, 0, 0, 0, 1e-6]).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        crossing = start / (start - stop)
        first, last = np.where(start < 0, crossing, 0).max(axis=1), np.where(stop < 0, crossing, 1).min(axis=1)
        shares = np.stack([first, last], axis=1)[:, :, None]
        cut = ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])
        return (cut[..., :2] / cut[..., 2:])[(first < last) & ~((start < 0) & (stop < 0)).any(axis=1)]


def _layout_view(pen: Pen, view: View) -> View:
    return View(view.camera, (round(pen.width), round(pen.height)), view.squash, view.shift)


@functools.lru_cache(maxsize=1)
def _box_axes(low: tuple[float, ...], high: tuple[float, ...], view: View) -> list[tuple[int, Array, float]]:
    """For each axis, an edge on the box's outline and its length on screen: low for x and y, at the left for z."""
    box, found = np.array([low, high]), []
    is_facing = np.array([view.camera.eye < box[0], view.camera.eye > box[1]])
    is_ground = is_facing[1, 2] and high[2] - low[2] < 0.25 * (box[1] - box[0]).max()
    for axis in range(3):
        others, edges = [other for other in range(3) if other != axis], []
        for sides in itertools.product((0, 1), repeat=2):
            is_outline = is_facing[sides[0], others[0]] != is_facing[sides[1], others[1]]
            if sides[1] == 0 if is_ground and axis < 2 else is_outline:
                edges.append(box.copy())
                edges[-1][:, others] = box[list(sides), others]
        if edges and box[1, axis] > box[0, axis]:
            ends = view.project(np.array(edges))[..., :2]
            rank = ends[..., 0].sum(axis=1) if axis == 2 else -ends[..., 1].sum(axis=1) + 0.1 * ends[..., 0].sum(axis=1)
            if np.isfinite(rank).any():
                best = int(np.nanargmin(rank))
                found.append((axis, edges[best], float(np.hypot(*(ends[best, 1] - ends[best, 0])))))
    return found


def _box(layer: Layer, view: View) -> dict[int, Axis]:
    return {
        axis: Axis(axis_title(layer, axis), ends, _ticks(layer, axis, ends, min(12, length / gap)))
        for axis, ends, length in _box_axes(tuple(layer.box[0]), tuple(layer.box[1]), view)
        for gap in [42 if axis == 2 else 62]
        if length > 45
    }


def _flat(layer: Layer, view: View) -> dict[int, Axis]:
    (width, height), found = view.size, {}
    floor = height - min(_FLAT_BOTTOM, 0.13 * height)
    corner = view.unproject(_FLAT_LEFT, floor)
    for axis, (end, most) in enumerate([((width, floor), width / 110), ((_FLAT_LEFT, 64), height / 70)]):
        ends = np.array([corner, view.unproject(*end)])
        found[axis] = Axis(axis_title(layer, axis), ends, _ticks(layer, axis, ends, most))
    return found


def draw_grid(pen: Pen, layer: Layer, view: View) -> None:
    """Lines on the faces of the box that lie behind the data."""
    seen, whole, ratio, segments = view, view.whole, pen.width / view.size[0], []
    view = View(whole.camera, (round(whole.size[0] * ratio), round(whole.size[1] * ratio)), whole.squash, whole.shift)
    axes = (_flat if layer.is_flat else _box)(layer, view)
    box = (
        np.array([axes[0].ends[0], axes[0].ends[1] + axes[1].ends[1] - axes[0].ends[0]]) if layer.is_flat else layer.box
    )
    eye = view.camera.eye
    for normal, side in itertools.product([2] if layer.is_flat else range(3), (0, 1)):
        is_behind = eye[normal] < box[1, normal] if side else eye[normal] >= box[0, normal]
        if is_behind and (normal == 2 or not layer.is_surface) and not (side and (layer.is_surface or layer.is_flat)):
            for axis in {0, 1, 2} - {normal}:
                marks = [value for value, _ in axes[axis].ticks] if axis in axes else []
                for value in marks if layer.is_flat else [*marks, *box[:, axis]]:
                    segments.append(box.copy())
                    segments[-1][:, normal], segments[-1][:, axis] = box[side, normal], value
    for start, stop in (on_screen(seen, np.reshape(segments, (-1, 2, 3))) * ratio).tolist():
        pen.line(start, stop, FAINT)


def _is_inside(point: Array, size: Size) -> bool:
    return bool(0 <= point[0] <= size[0] and 0 <= point[1] <= size[1])


def draw_axes(pen: Pen, layer: Layer, view: View) -> None:
    view = _layout_view(pen, view)
    middle = view.centre[:2] if layer.is_flat else view.project(layer.box.mean(axis=0))[:2]
    taken: list[Array] = []

    def label(at: Array, outward: Array, text: str, size: float, color: int) -> float:
        """Put `text` just outward of `at` unless it would overlap another. Returns how far out it reaches."""
        half = np.array([pen.measure(text, size), size]) / 2
        centre = at + half * np.clip(2.2 * outward, -1, 1)
        bounds = np.array([centre - half, centre + half])
        if not all(_is_inside(corner, view.size) for corner in bounds):
            return 0.0
        if not any((bounds[0] < other[1] + 2).all() and (other[0] < bounds[1] + 2).all() for other in taken):
            taken.append(bounds)
            (left, top), (width, height) = bounds[0].tolist(), (2 * half).tolist()
            pen.targets.append(((left, top, width, height), None))
            pen.text(bounds[0].tolist(), text, color, size)
        return float((centre - at) @ outward + half @ np.abs(outward))

    if (
        not layer.is_flat
        and ((layer.box[0] < view.camera.eye) & (view.camera.eye < layer.box[1])).sum() >= 2
        and not all(_is_inside(corner, view.size) for corner in view.project(layer.box))
    ):
        return  # among the data, the far edges' labels would float over what is near
    for axis, (title, ends, ticks) in (_flat if layer.is_flat else _box)(layer, view).items():
        for start, stop in on_screen(view, ends[None]):
            along = (stop - start) / max(np.hypot(*(stop - start)), 1e-9)
            outward = np.array([along[1], -along[0]])
            outward *= 1 if outward @ (start - middle) > 0 else -1
            pen.line(start.tolist(), stop.tolist(), _EDGE)
            reach, marks = 0.0, np.repeat(ends[:1], len(ticks), axis=0)
            marks[:, axis] = [value for value, _ in ticks]
            for at, (_, text) in zip(view.project(marks)[:, :2], ticks, strict=True):
                if _is_inside(at, view.size):
                    pen.line(at.tolist(), (at + 5 * outward).tolist(), _EDGE)
                    reach = max(reach, label(at + 8 * outward, outward, text, _SMALL, MUTED))
            title = pen.shortened(title, 200)
            if layer.is_flat and axis == 1:
                pen.text((start[0] + 8, (start[1] + stop[1]) / 2), title)
            elif not label((start + stop) / 2 + (reach + 14) * outward, outward, title, 15.0, BRIGHT):
                label(min(start, stop, key=lambda end: end[1]) - [0, 14], np.array([0, -1]), title, 15.0, BRIGHT)
