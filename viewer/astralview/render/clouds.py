"""Draws clouds of points and stars."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import CLOSENESS, Kernels, on_host
from astralview.render import screen
from astralview.render.artist import Artist, Pick
from astralview.render.governor import Governor
from astralview.render.grid import GridLines
from astralview.render.options import RenderOptions
from astralview.render.overlay.axes import grid_lines
from astralview.render.overlay.captions import Caption, cloud_captions
from astralview.render.overlay.notes import draw_row_labels
from astralview.render.overlay.pen import Pen
from astralview.render.overlay.stress import draw_progress, layout_captions
from astralview.render.painter import Painter
from astralview.render.picture import Picture
from astralview.render.points import PointsPicture, dot_radius
from astralview.render.scheduler import Scheduler
from astralview.render.shots import Shot
from astralview.render.summed.scheduler import SummedScheduler, is_summed
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layer import Layer
from astralview.scene.layouts.layer import LayoutLayer
from astralview.scene.palettes import packed_rgba
from astralview.support.text import short_count
from astralview.support.types import Array

Kind = TypeVar("Kind", bound=Scheduler)
_LIFT, _STAR_LIFT = 2.5, 0.02
"""Towards the eye, so that nothing sinks into the ground: radii for a disc, and a share of the depth for starlight."""
_SHARE_BESIDE_STEPS = 0.55
"""Of the budget, for drawing a layout that is still being computed."""


class CloudArtist(Artist):
    def __init__(self, pen: Pen, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(pen, options)
        self.governor = Governor(options.budget)
        self._resources = kernels, self.governor, options.device_memory
        self.painter: Scheduler = Painter(*self._resources)
        self._surfaces, self._writer = (screen.Surface(), screen.Surface(has_depth=True)), screen.ImageWriter()
        self.surface, self._grid = self._surfaces[0], GridLines()
        self._is_unmeasured = False
        self._brush_coarseness = 2.0 if is_software() else 1.0
        """A new selection starts from few rows, whose discs need few pixels."""

    @property
    def picture(self) -> Picture[Any]:
        assert self.painter.picture
        return self.painter.picture

    @property
    def is_complete(self) -> bool:
        return self.shot is not None and self.picture.view == self.shot.view and self.picture.is_complete

    @property
    def is_waiting(self) -> bool:
        return self.painter.is_short

    @property
    def drawn(self) -> int:
        return self.picture.rows_drawn

    def _scheduler(self, kind: type[Kind]) -> Kind:
        """Only one at a time holds memory on the device."""
        if not isinstance(self.painter, kind):
            self.painter.close()
            self.painter, self.shot = kind(*self._resources), None
        return self.painter

    def _moving_scheduler(self, layer: Layer) -> Scheduler:
        return self._scheduler(SummedScheduler) if is_summed(cast(CloudLayer, layer)) else self._scheduler(Painter)

    def preload(self, layer: Layer) -> None:
        self._moving_scheduler(layer).preload(cast(CloudLayer, layer))

    def complete(self, shot: Shot) -> None:
        self._scheduler(Painter).complete(shot)
        self._develop(shot)

    def step(self, shot: Shot, is_resting: bool) -> bool:
        self.governor.budget = self.budget * (_SHARE_BESIDE_STEPS if shot.layer.is_moving else 1)
        patience, self.painter.waited_seconds = self.governor.budget / 2, 0.0
        if shot != self.shot:
            is_brushed = cast(CloudLayer, shot.layer).is_highlight and self.shot and shot.view == self.shot.view
            self._sketch(shot, max(self.governor.coarseness, self._brush_coarseness if is_brushed else 1))
        elif self.painter.is_short:
            if not self.painter.await_rows(patience / 2):
                return False
            self._sketch(shot, self.governor.coarseness)
        elif self.is_complete or not is_resting:
            self.is_preparing = self.is_complete and self.painter.prepare()
            return False
        elif self.picture.view != shot.view:
            self._sketch(shot, 1.0)
            self._is_unmeasured = False
        elif not self.painter.refine(patience):
            return False
        self._develop(shot)
        return True

    def _sketch(self, shot: Shot, coarseness: float) -> None:
        # A layer's first frame waits for rows, which says nothing of the machine's speed.
        self._is_unmeasured = self.shot is not None and (
            cast(CloudLayer, shot.layer).is_like(self.shot.layer) or shot.layer.is_moving
        )
        scheduler, start = self._moving_scheduler(shot.layer), time.perf_counter()
        if shot.layer.is_moving:
            self.preload(shot.layer)
        loading = time.perf_counter() - start
        width, height = (math.ceil(side / coarseness) for side in shot.view.size)
        view = shot.view.resized((width, height))
        scheduler.sketch(replace(shot, view=view, scale=shot.scale / coarseness))
        scheduler.paging_seconds += loading

    def record(self, seconds: float) -> None:
        if self._is_unmeasured:
            self._is_unmeasured, painter = False, self.painter
            seconds -= painter.waited_seconds
            self.governor.record(painter.raster_rows, painter.raster_time.seconds(), seconds, painter.paging_seconds)

    def _lift(self, shot: Shot) -> float:
        if not shot.ground:
            return 0.0
        if shot.layer.look == "stars":
            return _STAR_LIFT
        return _LIFT * (dot_radius(self.picture.layer) * shot.scale + 1) / shot.view.focal

    def _develop(self, shot: Shot) -> None:
        # Alpha says where the data is, so that the grid can go under it.
        background = packed_rgba((*shot.background[:3], 0.0))
        self.shot, image = shot, self.picture.develop(background, has_depth=shot.is_clear)
        self.surface, size = self._surfaces[shot.is_clear], self.picture.view.size
        self.surface.bind(size)
        self.surface.depth_scale = 0.0, (1 + self._lift(shot)) / CLOSENESS
        self._writer.write(image, self.surface)
        if shot.has_grid:
            lines = grid_lines(shot.layer, shot.view, shot.scale) * (size[0] / shot.view.size[0])
            self._grid.draw_under(lines, size, max(1.0, self.picture.scale))

    def tally(self) -> str:
        in_view = max(self.painter.rows_in_view(), self.drawn)
        return f"{short_count(self.drawn)} of {short_count(in_view)} rows in view"

    def covered(self) -> Array:
        closeness = self.picture.develop(0, has_depth=True).closeness
        return on_host(closeness, np.float32).reshape(self.picture.view.size[::-1])[::-1] > 0

    def row_ids(self) -> Array:
        return self.picture.row_ids() if isinstance(self.picture, PointsPicture) else super().row_ids()

    def captions(self, shot: Shot) -> list[Caption]:
        layer = self.picture.layer
        return (
            layout_captions(layer)
            if isinstance(layer, LayoutLayer)
            else cloud_captions(layer, self.picture.share_shown())
        )

    def draw_key(self, shot: Shot) -> None:
        if isinstance(layer := self.picture.layer, LayoutLayer):
            draw_progress(self._pen, layer)
        self._draw_legend(layer.coloring)

    def draw_row_labels(self, name: str) -> None:
        if self.shot:
            draw_row_labels(self._pen, self.picture, self.shot.view.whole, self.shot.scale, name)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.shot:
            return None
        shrink, layer = self.picture.scale / self.shot.scale, self.picture.layer
        row = self.picture.row_at(u * shrink, v * shrink, max(1.0, 6 * self.picture.scale))
        if row is None:
            return None
        return Pick(layer.positions(row)[0], partial(layer.describe, row), row=int(layer.cloud.ids(*row[:3])[0]))

    def close(self) -> None:
        for part in (self.painter, *self._surfaces, self._writer, self._grid):
            part.close()
