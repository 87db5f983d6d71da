"""Draws arrows and streamlines."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from astralview.data.columns import number_as_text
from astralview.layers.arrows.flow import STEPS, Flow
from astralview.layers.arrows.state import ArrowsState
from astralview.layers.arrows.thinning import Arrows, Thinner
from astralview.render.frame import FrameState
from astralview.render.overlay.captions import Caption, row_captions
from astralview.render.raster.eye import Eye
from astralview.render.raster.facets import with_alpha
from astralview.render.raster.polylines import Polylines
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.scene.view import CameraView
from astralview.support.types import Array

_LONG, _LONGEST, _HEAD = 1.25, 2.0, 0.3
"""In spacings: the arrow of a long vector, the longest arrow, and the longest head."""
_SEEDS_APART, _STREAM_LENGTH = 0.5, 5.0
"""In spacings."""
_LIFT, _REACH = 6.0, 6.0


class Drawing(NamedTuple):
    arrows: Arrows
    lines: Polylines
    """The same number of vertices for each arrow."""


def _pixel_sizes(view: CameraView, points: Array) -> Array:
    """The world length of a pixel at each."""
    return np.asarray(view.homogeneous(points)[:, 2] * view.camera.distance / view.focal)


def _polylines(points: Array, joins: list[bool], colors: Array) -> Polylines:
    return Polylines(
        points.reshape(-1, 3), np.tile(joins, len(points)), np.broadcast_to(colors, points.shape[:2]).ravel().copy()
    )


def _arrow_lines(state: ArrowsState, view: CameraView, arrows: Arrows, gap: float) -> Polylines:
    """A shaft through the row, and two barbs that face the viewer."""
    span = gap * _pixel_sizes(view, arrows.points)[:, None]
    lengths = np.linalg.norm(arrows.vectors, axis=1, keepdims=True)
    way, size = arrows.vectors / lengths.clip(1e-300), np.minimum(_LONG * lengths / state.long, _LONGEST)
    tail, tip = (arrows.points + side * way * size * span for side in (-0.5, 0.5))
    across = np.cross(way, view.camera.axes[2] if state.is_flat else arrows.points - view.camera.eye)
    across /= np.linalg.norm(across, axis=1, keepdims=True).clip(1e-300)
    head = np.minimum(0.45 * size, _HEAD) * span
    left, right = (tip + head * (side * across - way) for side in (-0.45, 0.45))
    points = np.stack([tail, tip, left, tip, right], axis=1)
    return _polylines(points, [True, False, True, True, False], with_alpha(arrows.colors, 1.0)[:, None])


class ArrowsVisual(RasterVisual[ArrowsState, Drawing]):
    _thinner: Thinner | None = None
    _flow_key: object = None

    def _stream_lines(self, frame: FrameState[ArrowsState], arrows: Arrows, gap: float) -> Polylines:
        """A bright head runs along each, and leaves a tail that fades."""
        state = frame.state
        if (key := (state.rows_key, state.step, state.vector)) != self._flow_key:
            self._flow, self._flow_key = Flow(state), key
        times = _STREAM_LENGTH * gap * _pixel_sizes(frame.view.leader, arrows.points) / state.long / STEPS
        along = np.linspace(0, 1, STEPS + 1)
        behind = (frame.phase + arrows.rows.zindex[:, None] % 1024 / 1024 - along) % 1
        opacity = (1 - behind) ** 1.5 * np.minimum(1, 5 * np.minimum(along, 1 - along))
        colors = with_alpha(arrows.colors[:, None], opacity)
        return _polylines(self._flow.lines(arrows.points, times), [True] * STEPS + [False], colors)

    def _build(self, frame: FrameState[ArrowsState], detail: Detail) -> Drawing:
        state, self._thinner = frame.state, self._thinner or Thinner()
        gap = state.settings.spacing * frame.scale
        apart = gap * detail.enlargement * (_SEEDS_APART if state.settings.streamlines else 1)
        arrows = self._thinner.arrows(state, frame.view, max(apart, 2.0))
        if state.settings.streamlines and len(arrows.points):
            return Drawing(arrows, self._stream_lines(frame, arrows, gap))
        return Drawing(arrows, _arrow_lines(state, frame.view.leader, arrows, gap))

    def _cost(self, geometry: Drawing) -> int:
        return len(geometry.lines.points) // 8

    def _is_smooth(self, frame: FrameState) -> bool:
        return True

    def _rasterise(self, frame: FrameState[ArrowsState], geometry: Drawing, eye: Eye, lot: int) -> Iterator[None]:
        half_width = frame.state.width * frame.scale * eye.view.size[1] / frame.view.size[1] / 2
        for segments in geometry.lines.segments(eye, geometry.lines.in_view(eye.view), 0.0, _LIFT):
            self._backend.add_segments(segments, half_width)
        yield from ()  # the screen has room for too few to need a pause

    @property
    def drawn(self) -> int:
        return len(self.geometry.arrows.points) if self.frame else 0

    def tally(self) -> str:
        return f"{self.drawn:,} {'streamlines' if self.frame and self.frame.state.settings.streamlines else 'arrows'}"

    def captions(self, frame: FrameState[ArrowsState]) -> list[Caption]:
        state, facts = frame.state, [", ".join(frame.state.vector)]
        if not state.settings.streamlines:
            facts.append(f"a long arrow is {number_as_text(state.long, digits=2)} {state.unit}".strip())
        if state.level:
            facts.append(f"{state.level[0]} {number_as_text(state.level[1])}")
        return row_captions(state, facts)

    def draw_legend(self, frame: FrameState[ArrowsState]) -> None:
        self._draw_legend(frame.state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame:
            return None
        (arrows, lines), state = self.geometry, self.frame.state
        if not (found := lines.vertex_near(Eye(state, self.frame.view), u, v, _REACH * self.frame.scale)):
            return None
        at = found[0] * len(arrows.points) // len(lines.points)
        row = arrows.rows.single(at)
        return Pick(arrows.points[at], partial(state.describe, row), row=int(state.cloud.ids(*row[:3])[0]))
