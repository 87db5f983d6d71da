"""Draws lines and polygons."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from astralview.layers.lines.figure import Figure, Outlines
from astralview.layers.lines.state import LinesState
from astralview.render.frame import FrameState
from astralview.render.overlay.captions import Caption, row_captions
from astralview.render.raster.eye import Eye
from astralview.render.raster.facets import facet_under, quad_facets
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.support.text import short_count
from astralview.support.threads import ranges
from astralview.support.types import Array

_TOLERANCE, _MOST_TOLERANCE = 0.25, 1.0
"""Pixels by which a line may be straightened, at rest and when frames are slow. Beyond that, chunks are left out."""
_LIFT, _LIFT_ON_GROUND = 2.0, 8.0
_REACH = 5.0
_COST_OF_VERTEX, _COST_OF_PIXEL = 0.01, 0.004


class Choice(NamedTuple):
    chunks: Array
    tolerance: float
    least_area: float
    """Of the facets that are drawn, in pixels."""
    cost: int


class LinesVisual(RasterVisual[LinesState, Choice]):
    _outlines_key: object = None
    _figure_key: object = None

    def _take(self, state: LinesState) -> None:
        if (key := (state.cloud, state.paths, bool(state.extruded))) != self._outlines_key:
            self._outlines, self._outlines_key = Outlines(state), key
        settings = state.settings
        looks = state.step, settings.trail, settings.fill, settings.extrude, settings.extrude_scale
        if (figure_key := (key, state.rows_key, state.colors_key, looks)) != self._figure_key:
            self._figure, self._figure_key = Figure(state, self._outlines), figure_key

    def preload(self, state: LinesState) -> None:
        self._take(state)

    def _build(self, frame: FrameState[LinesState], detail: Detail) -> Choice:
        self._take(frame.state)
        lines, facets = self._figure.lines, len(self._figure.facets)
        chunks = lines.in_view(frame.view)
        tolerance = min(_TOLERANCE * detail.enlargement**2, _MOST_TOLERANCE) * detail.coarseness
        pixels = lines.pixels_along(frame.view, chunks) / detail.coarseness
        counts, breadth = lines.counts[chunks], frame.state.width * frame.scale + 1
        costs = _COST_OF_VERTEX * counts + _COST_OF_PIXEL * breadth * (
            pixels + 3 * breadth * np.minimum(counts, pixels / 4 / tolerance)
        )
        if detail.enlargement > 2:
            # The same chunks go in each frame, so that nothing flickers.
            is_kept = chunks // 8 * 0.6180339887 % 1 < (2 / detail.enlargement) ** 3
            chunks, costs = chunks[is_kept], costs[is_kept]
        least_area = 0.05 * (detail.enlargement - 1) ** 2
        return Choice(chunks, tolerance, least_area, int(costs.sum() + facets / 10 / detail.enlargement))

    def _cost(self, geometry: Choice) -> int:
        return geometry.cost

    def _is_smooth(self, frame: FrameState[LinesState]) -> bool:
        return not frame.state.extruded

    def _rasterise(self, frame: FrameState[LinesState], geometry: Choice, eye: Eye, lot: int) -> Iterator[None]:
        figure, state = self._figure, frame.state
        lift = _LIFT_ON_GROUND if frame.ground else _LIFT
        is_lit = bool(state.extruded) and not frame.is_plain
        for start, stop in ranges(len(figure.facets), max(10 * lot, 1 << 16)):
            if start:
                yield
            some = figure.facets[start:stop], figure.facet_colors[start:stop]
            self._backend.add_facets(
                quad_facets(*some, eye, is_lit, lift - _LIFT, geometry.least_area), is_sorted=False
            )
        half_width = state.width * frame.scale * eye.view.size[1] / frame.view.size[1] / 2
        for at, chunks in enumerate(np.array_split(geometry.chunks, 1 + geometry.cost // lot)):
            if at:
                yield
            for segments in figure.lines.segments(eye, chunks, geometry.tolerance, lift):
                self._backend.add_segments(segments, half_width)

    @property
    def drawn(self) -> int:
        return int(self._figure.lines.counts[self.geometry.chunks].sum()) if self.frame else 0

    def tally(self) -> str:
        return f"{short_count(self.drawn)} segments"

    def captions(self, frame: FrameState[LinesState]) -> list[Caption]:
        state = frame.state
        count, word = state.paths.features, "area" if state.has_polygons else "line"
        facts = [
            f"{short_count(count)} {word}{'s' * (count != 1)}",
            *([f"height: {state.extruded}"] if state.extruded else []),
        ]
        return row_captions(state, facts, "vertices")

    def draw_legend(self, frame: FrameState[LinesState]) -> None:
        self._draw_legend(frame.state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame:
            return None
        state, figure, eye = self.frame.state, self._figure, Eye(self.frame.state, self.frame.view)
        if found := facet_under(figure.facets, eye, u, v):
            row = int(figure.facet_rows[found[0]])
        elif found := figure.lines.vertex_near(eye, u, v, (_REACH + state.width / 2) * self.frame.scale):
            row = int(figure.rows[found[0]])
        else:
            return None
        return Pick(found[1], partial(state.describe_row, row), row=row)
