"""What the visuals of indexed rows share: a budgeted frame while the view moves, and more rows at rest."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import CLOSENESS, Kernels, on_host
from astralview.render import screen
from astralview.render.cloud.accumulator import Accumulator, Canvases, SampledAccumulator
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.labels import draw_row_labels
from astralview.render.cloud.point_scheduler import PointScheduler
from astralview.render.cloud.scheduler import Scheduler
from astralview.render.frame import FrameState
from astralview.render.governor import Governor
from astralview.render.grid import GridLines
from astralview.render.options import RenderOptions
from astralview.render.overlay.axes import grid_lines
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.overlay.captions import Caption, color_facts, row_captions
from astralview.render.visual import Pick, Visual
from astralview.scene.cloud_state import CloudState
from astralview.scene.palettes import packed_rgba
from astralview.support.text import short_count
from astralview.support.types import Array

State = TypeVar("State", bound=CloudState)
AnyScheduler = TypeVar("AnyScheduler", bound=Scheduler)
_SHARE_BESIDE_STEPS = 0.55
"""Of the budget, for drawing a layout that is still being computed."""


class CloudVisual(Visual[State]):
    draws_grid = True

    def __init__(self, overlay: OverlayCanvas, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(overlay, options)
        self.governor, self._kernels = Governor(options.budget, options.refresh), kernels
        self._memory = options.device_memory or kernels.memory
        self.scheduler: Scheduler = PointScheduler(kernels, self.governor, self._memory)
        self._surfaces, self._writer = (screen.Surface(), screen.Surface(has_depth=True)), screen.ImageWriter()
        self.surface, self._grid = self._surfaces[0], GridLines()
        self._is_unmeasured = False
        self._brush_coarseness = 2.0 if is_software() else 1.0
        """A new selection starts from few rows, whose discs need few pixels."""

    @abstractmethod
    def _new_accumulator(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> SampledAccumulator: ...

    @abstractmethod
    def _lift(self, frame: FrameState[State]) -> float:
        """The share of their depth by which rows come towards the eye, so that none sinks into the ground."""

    def take_over(self, earlier: Visual[Any]) -> None:
        """Its rows stay on the device."""
        if isinstance(earlier, CloudVisual):
            self.governor, self.scheduler, earlier.scheduler = earlier.governor, earlier.scheduler, self.scheduler
        earlier.close()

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

    def _use(self, scheduler_type: type[AnyScheduler]) -> AnyScheduler:
        """Only one at a time holds memory on the device."""
        if not isinstance(self.scheduler, scheduler_type):
            self.scheduler.close()
            self.scheduler, self.frame = scheduler_type(self._kernels, self.governor, self._memory), None
        return self.scheduler

    def _point_scheduler(self) -> PointScheduler:
        scheduler = self._use(PointScheduler)
        scheduler.new_accumulator = self._new_accumulator
        return scheduler

    def _moving_scheduler(self, state: State) -> Scheduler:
        return self._point_scheduler()

    def preload(self, state: State) -> None:
        self._moving_scheduler(state).preload(state)

    def complete(self, frame: FrameState) -> None:
        self._point_scheduler().complete(frame)
        self._resolve(frame)

    def step(self, frame: FrameState, is_resting: bool) -> bool:
        self.governor.budget = self.budget * (_SHARE_BESIDE_STEPS if frame.state.is_moving else 1)
        patience, self.scheduler.waited_seconds = self.governor.budget / 2, 0.0
        if frame != self.frame:
            is_brushed = frame.state.is_highlight and self.frame and frame.view == self.frame.view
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
            frame.state.is_like(self.frame.state) or frame.state.is_moving
        )
        scheduler, start = self._moving_scheduler(frame.state), time.perf_counter()
        if frame.state.is_moving:
            self.preload(frame.state)
        loading = time.perf_counter() - start
        width, height = (math.ceil(side / coarseness) for side in frame.view.size)
        view = frame.view.resized((width, height))
        scheduler.draft(replace(frame, view=view, scale=frame.scale / coarseness))
        scheduler.paging_seconds += loading

    def recorder(self) -> Callable[[float], None]:
        if not self._is_unmeasured:
            return lambda _: None
        self._is_unmeasured, scheduler = False, self.scheduler
        rows, raster_seconds = scheduler.raster_rows, scheduler.raster_time.lap()
        waited, paging = scheduler.waited_seconds, scheduler.paging_seconds
        return lambda seconds: self.governor.record(rows, raster_seconds(), seconds - waited, paging)

    def _resolve(self, frame: FrameState) -> None:
        # Alpha says where the data is, so that the grid can go under it.
        background = packed_rgba((*frame.background[:3], 0.0))
        self.frame, image = frame, self.accumulator.resolve(background, has_depth=frame.is_clear)
        self.surface, size = self._surfaces[frame.is_clear], self.accumulator.view.size
        self.surface.bind(size)
        lift = self._lift(frame) if frame.ground else 0.0
        self.surface.depth_scale = 0.0, (1 + lift) / CLOSENESS
        self._writer.write(image, self.surface)
        if frame.has_grid:
            lines = grid_lines(frame.state, frame.view, frame.scale) * (size[0] / frame.view.size[0])
            self._grid.draw_under(lines, size, max(1.0, self.accumulator.scale), frame.is_light, frame.is_clear)

    def tally(self) -> str:
        in_view = max(self.scheduler.rows_in_view(), self.drawn)
        return f"{short_count(self.drawn)} of {short_count(in_view)} rows in view"

    def covered(self) -> Array:
        closeness = self.accumulator.resolve(0, has_depth=True).closeness
        return on_host(closeness, np.float32).reshape(self.accumulator.view.size[::-1])[::-1] > 0

    def row_ids(self) -> Array:
        return self.accumulator.row_ids()

    def captions(self, frame: FrameState) -> list[Caption]:
        return row_captions(frame.state, color_facts(frame.state))

    def draw_legend(self, frame: FrameState) -> None:
        self._draw_legend(frame.state.coloring)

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
