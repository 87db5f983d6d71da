"""Draws clouds of points and stars."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import CLOSENESS, Kernels, on_host
from astralview.layers.layout.state import LayoutState
from astralview.layers.layout.visual import draw_progress, layout_captions
from astralview.layers.points.accumulator import PointsAccumulator, dot_radius
from astralview.layers.stars.summed.scheduler import SummedScheduler, is_summed
from astralview.render import screen
from astralview.render.cloud.accumulator import Accumulator
from astralview.render.cloud.point_scheduler import PointScheduler
from astralview.render.cloud.scheduler import Scheduler
from astralview.render.frame import FrameState
from astralview.render.governor import Governor
from astralview.render.grid import GridLines
from astralview.render.options import RenderOptions
from astralview.render.overlay.axes import grid_lines
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.overlay.captions import Caption, cloud_captions
from astralview.render.overlay.notes import draw_row_labels
from astralview.render.visual import Pick, Visual
from astralview.scene.cloud_state import CloudState
from astralview.scene.palettes import packed_rgba
from astralview.scene.state import LayerState
from astralview.support.text import short_count
from astralview.support.types import Array

Kind = TypeVar("Kind", bound=Scheduler)
_LIFT, _STAR_LIFT = 2.5, 0.02
"""Towards the eye, so that nothing sinks into the ground: radii for a disc, and a share of the depth for starlight."""
_SHARE_BESIDE_STEPS = 0.55
"""Of the budget, for drawing a layout that is still being computed."""


class CloudVisual(Visual):
    def __init__(self, overlay: OverlayCanvas, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(overlay, options)
        self.governor = Governor(options.budget)
        self._resources = kernels, self.governor, options.device_memory
        self.scheduler: Scheduler = PointScheduler(*self._resources)
        self._surfaces, self._writer = (screen.Surface(), screen.Surface(has_depth=True)), screen.ImageWriter()
        self.surface, self._grid = self._surfaces[0], GridLines()
        self._is_unmeasured = False
        self._brush_coarseness = 2.0 if is_software() else 1.0
        """A new selection starts from few rows, whose discs need few pixels."""

    @property
    def accumulator(self) -> Accumulator[Any]:
        assert self.scheduler.accumulator
        return self.scheduler.accumulator

    @property
    def is_complete(self) -> bool:
        return self.frame is not None and self.accumulator.view == self.frame.view and self.accumulator.is_complete

    @property
    def is_waiting(self) -> bool:
        return self.scheduler.is_short

    @property
    def drawn(self) -> int:
        return self.accumulator.rows_drawn

    def _scheduler(self, kind: type[Kind]) -> Kind:
        """Only one at a time holds memory on the device."""
        if not isinstance(self.scheduler, kind):
            self.scheduler.close()
            self.scheduler, self.frame = kind(*self._resources), None
        return self.scheduler

    def _moving_scheduler(self, state: LayerState) -> Scheduler:
        return (
            self._scheduler(SummedScheduler) if is_summed(cast(CloudState, state)) else self._scheduler(PointScheduler)
        )

    def preload(self, state: LayerState) -> None:
        self._moving_scheduler(state).preload(cast(CloudState, state))

    def complete(self, frame: FrameState) -> None:
        self._scheduler(PointScheduler).complete(frame)
        self._resolve(frame)

    def step(self, frame: FrameState, is_resting: bool) -> bool:
        self.governor.budget = self.budget * (_SHARE_BESIDE_STEPS if frame.state.is_moving else 1)
        patience, self.scheduler.waited_seconds = self.governor.budget / 2, 0.0
        if frame != self.frame:
            is_brushed = cast(CloudState, frame.state).is_highlight and self.frame and frame.view == self.frame.view
            self._draft(frame, max(self.governor.coarseness, self._brush_coarseness if is_brushed else 1))
        elif self.scheduler.is_short:
            if not self.scheduler.await_rows(patience / 2):
                return False
            self._draft(frame, self.governor.coarseness)
        elif self.is_complete or not is_resting:
            self.is_preparing = self.is_complete and self.scheduler.prepare()
            return False
        elif self.accumulator.view != frame.view:
            self._draft(frame, 1.0)
            self._is_unmeasured = False
        elif not self.scheduler.refine(patience):
            return False
        self._resolve(frame)
        return True

    def _draft(self, frame: FrameState, coarseness: float) -> None:
        # A layer's first frame waits for rows, which says nothing of the machine's speed.
        self._is_unmeasured = self.frame is not None and (
            cast(CloudState, frame.state).is_like(self.frame.state) or frame.state.is_moving
        )
        scheduler, start = self._moving_scheduler(frame.state), time.perf_counter()
        if frame.state.is_moving:
            self.preload(frame.state)
        loading = time.perf_counter() - start
        width, height = (math.ceil(side / coarseness) for side in frame.view.size)
        view = frame.view.resized((width, height))
        scheduler.draft(replace(frame, view=view, scale=frame.scale / coarseness))
        scheduler.paging_seconds += loading

    def record(self, seconds: float) -> None:
        if self._is_unmeasured:
            self._is_unmeasured, scheduler = False, self.scheduler
            seconds -= scheduler.waited_seconds
            self.governor.record(
                scheduler.raster_rows, scheduler.raster_time.seconds(), seconds, scheduler.paging_seconds
            )

    def _lift(self, frame: FrameState) -> float:
        if not frame.ground:
            return 0.0
        if frame.state.look == "stars":
            return _STAR_LIFT
        return _LIFT * (dot_radius(self.accumulator.state) * frame.scale + 1) / frame.view.focal

    def _resolve(self, frame: FrameState) -> None:
        # Alpha says where the data is, so that the grid can go under it.
        background = packed_rgba((*frame.background[:3], 0.0))
        self.frame, image = frame, self.accumulator.resolve(background, has_depth=frame.is_clear)
        self.surface, size = self._surfaces[frame.is_clear], self.accumulator.view.size
        self.surface.bind(size)
        self.surface.depth_scale = 0.0, (1 + self._lift(frame)) / CLOSENESS
        self._writer.write(image, self.surface)
        if frame.has_grid:
            lines = grid_lines(frame.state, frame.view, frame.scale) * (size[0] / frame.view.size[0])
            self._grid.draw_under(lines, size, max(1.0, self.accumulator.scale))

    def tally(self) -> str:
        in_view = max(self.scheduler.rows_in_view(), self.drawn)
        return f"{short_count(self.drawn)} of {short_count(in_view)} rows in view"

    def covered(self) -> Array:
        closeness = self.accumulator.resolve(0, has_depth=True).closeness
        return on_host(closeness, np.float32).reshape(self.accumulator.view.size[::-1])[::-1] > 0

    def row_ids(self) -> Array:
        return self.accumulator.row_ids() if isinstance(self.accumulator, PointsAccumulator) else super().row_ids()

    def captions(self, frame: FrameState) -> list[Caption]:
        state = self.accumulator.state
        return (
            layout_captions(state)
            if isinstance(state, LayoutState)
            else cloud_captions(state, self.accumulator.share_shown())
        )

    def draw_legend(self, frame: FrameState) -> None:
        if isinstance(state := self.accumulator.state, LayoutState):
            draw_progress(self._overlay, state)
        self._draw_legend(state.coloring)

    def draw_row_labels(self, name: str) -> None:
        if self.frame:
            draw_row_labels(self._overlay, self.accumulator, self.frame.view.whole, self.frame.scale, name)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame:
            return None
        shrink, state = self.accumulator.scale / self.frame.scale, self.accumulator.state
        row = self.accumulator.row_at(u * shrink, v * shrink, max(1.0, 6 * self.accumulator.scale))
        if row is None:
            return None
        return Pick(state.positions(row)[0], partial(state.describe, row), row=int(state.cloud.ids(*row[:3])[0]))

    def close(self) -> None:
        for part in (self.scheduler, *self._surfaces, self._writer, self._grid):
            part.close()
