"""Lines in the world, projected and simplified into SEGMENT records for one view."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from astralview.kernels.interface import SEGMENT
from astralview.render.raster.eye import Eye
from astralview.scene.view import CameraView
from astralview.support.jit import inlined, loose_jit
from astralview.support.threads import CORES, parallel_map
from astralview.support.types import Array

CHUNK = 128
"""Segments that are culled together."""
_CHUNKS_AT_ONCE = 1024
_MARGIN = 40.0
"""Pixels beyond the image at which long segments are cut, so that their ends keep their precision."""
_MOST_STRAIGHTENED = 12.0
"""A straight stretch becomes segments up to this many times the tolerance long. Colours change along it."""


@loose_jit
def _measure(points: Array, is_joined: Array, measures: Array) -> None:
    """Each chunk's centre, radius, length and number of segments."""
    for chunk in range(len(measures)):
        first, last, square = chunk * CHUNK, min(chunk * CHUNK + CHUNK, len(points) - 1), 0.0
        for axis in range(3):
            low = high = points[first, axis]
            for at in range(first, last + 1):
                low, high = min(low, points[at, axis]), max(high, points[at, axis])
            measures[chunk, axis], square = (low + high) / 2, square + (high - low) ** 2
        measures[chunk, 3] = math.sqrt(square) / 2
        for at in range(first, last):
            if is_joined[at]:
                x, y, z = (
                    points[at + 1, 0] - points[at, 0],
                    points[at + 1, 1] - points[at, 1],
                    points[at + 1, 2] - points[at, 2],
                )
                measures[chunk, 4] += math.sqrt(x * x + y * y + z * z)
                measures[chunk, 5] += 1


@inlined
def _seen(points: Array, at: int, matrix: Array, target: Array) -> tuple[float, float, float]:
    x, y, z = points[at, 0] - target[0], points[at, 1] - target[1], points[at, 2] - target[2]
    return (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + matrix[0, 3],
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + matrix[1, 3],
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + matrix[2, 3],
    )


@inlined
def _narrowed(first: float, last: float, start: float, stop: float) -> tuple[float, float]:
    """The shares of a segment between which a value that goes from `start` to `stop` is positive."""
    if start < 0 and stop < 0:
        return first, -1.0
    if start < 0:
        return max(first, start / (start - stop)), last
    return first, min(last, start / (start - stop)) if stop < 0 else last


@inlined
def _put(out: Array, made: int, p: tuple[float, float, float], q: tuple[float, float, float], screen: Array) -> bool:
    """The part in view. `screen` has the width, height, nearest depth, and the factor that lifts a line."""
    right, bottom = screen[0] + _MARGIN, screen[1] + _MARGIN
    first, last = _narrowed(0.0, 1.0, p[2] - screen[2], q[2] - screen[2])
    first, last = _narrowed(first, last, p[0] + _MARGIN * p[2], q[0] + _MARGIN * q[2])
    first, last = _narrowed(first, last, p[1] + _MARGIN * p[2], q[1] + _MARGIN * q[2])
    first, last = _narrowed(first, last, right * p[2] - p[0], right * q[2] - q[0])
    first, last = _narrowed(first, last, bottom * p[2] - p[1], bottom * q[2] - q[1])
    if first > last:
        return False
    for end in range(2):
        share = last if end else first
        closeness = 1 / (p[2] + share * (q[2] - p[2]))
        out[made, 3 * end] = (p[0] + share * (q[0] - p[0])) * closeness
        out[made, 3 * end + 1] = (p[1] + share * (q[1] - p[1])) * closeness
        out[made, 3 * end + 2] = closeness * screen[3]
    return True


@loose_jit
def _project(
    points: Array,
    is_joined: Array,
    colors: Array,
    chunks: Array,
    matrix: Array,
    target: Array,
    screen: Array,
    tolerance: float,
    out: Array,
    firsts: Array,
) -> int:
    """A vertex is kept where the line strays `tolerance` pixels from its first heading (Reumann and Witkam)."""
    words, made, square = out.view(np.uint32), 0, tolerance**2
    for chunk in chunks:
        start, stop = chunk * CHUNK, min(chunk * CHUNK + CHUNK, len(points) - 1)
        kept, p, way_u, way_v, reached = -1, (0.0, 0.0, 0.0), 0.0, 0.0, 0.0
        q, u0, v0 = p, 0.0, 0.0
        for at in range(start, stop):
            if not is_joined[at]:
                kept = -1
                continue
            if kept < 0:
                kept, p, reached = at, _seen(points, at, matrix, target), 0.0
                u0, v0 = p[0] / p[2], p[1] / p[2]
                q = p
            q = _seen(points, at + 1, matrix, target)
            if at + 1 < stop and is_joined[at + 1] and min(p[2], q[2]) > screen[2]:
                r = _seen(points, at + 2, matrix, target)
                u, v = r[0] / r[2] - u0, r[1] / r[2] - v0
                gone = u * u + v * v
                if r[2] > screen[2] and gone < square:
                    continue
                if reached == 0:
                    way_u, way_v = q[0] / q[2] - u0, q[1] / q[2] - v0
                    reached = way_u**2 + way_v**2
                is_onward = u * way_u + v * way_v > 0 and reached <= gone < square * _MOST_STRAIGHTENED**2
                if r[2] > screen[2] and is_onward and (u * way_v - v * way_u) ** 2 < square * (way_u**2 + way_v**2):
                    reached = gone
                    continue
            if _put(out, made, p, q, screen):
                words[made, 10], words[made, 11], firsts[made] = colors[kept], colors[at + 1], kept
                made += 1
            kept, p, reached = at + 1, q, 0.0
            u0, v0 = p[0] / p[2], p[1] / p[2]
    return made


@loose_jit
def cut_joins(out: Array) -> None:
    """Where one record starts at the end of the last, give both the direction that divides the join."""
    last_u = last_v = 0.0
    for at in range(len(out)):
        u, v = out[at, 3] - out[at, 0], out[at, 4] - out[at, 1]
        scale = 1 / max(math.sqrt(u * u + v * v), 1e-6)
        u, v = u * scale, v * scale
        out[at, 6] = out[at, 7] = out[at, 8] = out[at, 9] = 0
        if at and out[at, 0] == out[at - 1, 3] and out[at, 1] == out[at - 1, 4]:
            out[at, 6] = out[at - 1, 8] = u + last_u
            out[at, 7] = out[at - 1, 9] = v + last_v
        last_u, last_v = u, v


class Polylines:
    """(vertices, 3) finite world `points`. Each `is_joined` to the next, or not. `colors` have opacity above."""

    def __init__(self, points: Array, is_joined: Array, colors: Array) -> None:
        self.points, self.is_joined, self.colors = np.ascontiguousarray(points), is_joined, colors
        measures = np.zeros((-(-max(len(points) - 1, 0) // CHUNK), 6))
        _measure(self.points, is_joined, measures)
        self._centres, (self._radii, self._lengths, self.counts) = measures[:, :3], measures[:, 3:].T

    def only(self, is_kept: Array) -> "Polylines":
        """The segments between these vertices."""
        part = copy.copy(self)
        part.is_joined = self.is_joined & is_kept & np.roll(is_kept, -1)
        return part

    def in_view(self, view: CameraView) -> Array:
        """The numbers of the chunks that may be."""
        inside = self._centres @ view.planes[:, :3].T + view.planes[:, 3]
        margin = _MARGIN / view.focal * view.camera.distance
        return np.flatnonzero((inside > -self._radii[:, None] - margin).all(axis=1) & (self.counts > 0))

    def pixels_along(self, view: CameraView, chunks: Array) -> Array:
        """About how long each is on screen."""
        depths = view.homogeneous(self._centres[chunks])[:, 2] * view.camera.distance
        radii = self._radii[chunks]
        depths = np.maximum(depths, radii * view.squash[2])
        reach = np.hypot(*view.size) / view.focal * depths
        return np.asarray(
            self._lengths[chunks] * np.minimum(1, reach / radii.clip(1e-300)) * view.focal / depths.clip(1e-300)
        )

    def _records(self, eye: Eye, chunks: Array, tolerance: float, lift: float) -> tuple[Array, Array]:
        camera, out = eye.view.camera, np.empty(len(chunks) * CHUNK, SEGMENT)
        matrix = eye.matrix / [camera.distance, camera.distance, camera.distance, 1]
        screen, firsts = np.array([*eye.view.size, eye.near, 1 + lift / eye.view.focal]), np.empty(len(out), np.int64)
        floats, lines = out.view(np.float32).reshape(-1, 12), (self.points, self.is_joined, self.colors)
        made = _project(*lines, chunks, matrix, np.array(camera.target, float), screen, tolerance, floats, firsts)
        cut_joins(floats[:made])
        return out[:made], firsts[:made]

    def segments(self, eye: Eye, chunks: Array, tolerance: float, lift: float = 0.0) -> Iterator[Array]:
        """In lots. `lift` brings them about that many pixels nearer, so that they show on a surface."""
        for start in range(0, len(chunks), CORES * _CHUNKS_AT_ONCE):
            some = chunks[start : start + CORES * _CHUNKS_AT_ONCE]
            parts = np.array_split(some, min(CORES, 1 + len(some) // 100))
            yield from parallel_map(lambda part: self._records(eye, part, tolerance, lift)[0], parts)

    def vertex_near(self, eye: Eye, u: float, v: float, reach: float) -> tuple[int, Array] | None:
        """The nearer end of the segment that passes within `reach` of this pixel, and the world point on it there."""
        side = math.ceil(reach)
        around = eye.view.tile((round(u) - side, round(v) - side), (2 * side, 2 * side))
        records, firsts = self._records(eye, self.in_view(around), 0.0, 0.0)
        start, along = records["start"], records["stop"] - records["start"]
        offsets = np.array([u, v]) - start[:, :2]
        shares = ((offsets * along[:, :2]).sum(axis=1) / (along[:, :2] ** 2).sum(axis=1).clip(1e-9)).clip(0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * along[:, :2], axis=1)
        if not len(gaps) or gaps.min() > reach:
            return None
        closeness = start[:, 2] + shares * along[:, 2]
        best = int(np.where(gaps <= gaps.min() + 1, closeness - 1e-6 * gaps, -np.inf).argmax())
        first, last = self.points[firsts[best] : firsts[best] + 2]
        ends = eye.view.project(np.array([first, last]))[:, :2] - [u, v]
        is_last = np.nan_to_num(np.hypot(*ends.T), nan=np.inf).argmin()
        at = start[best, :2] + shares[best] * along[best, :2]
        return int(firsts[best] + is_last), eye.view.unproject(float(at[0]), float(at[1]), 1 / float(closeness[best]))
