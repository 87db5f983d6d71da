"""Draws clouds of points and stars."""

import math
import time
from functools import partial
from typing import cast

from OpenGL import GL

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import Kernels
from astralview.render import screen
from astralview.render.artist import Artist, Pick
from astralview.render.governor import Governor
from astralview.render.meshes import drawing
from astralview.render.options import RenderOptions
from astralview.render.overlay.axes import draw_grid
from astralview.render.overlay.captions import Caption, cloud_captions
from astralview.render.overlay.notes import draw_row_labels
from astralview.render.overlay.pen import Pen
from astralview.render.overlay.stress import draw_progress, layout_captions
from astralview.render.painter import Painter
from astralview.render.picture import Picture
from astralview.render.points import PointsPicture, dot_radius
from astralview.render.shots import Shot
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layer import Layer
from astralview.scene.layouts.layer import LayoutLayer
from astralview.support.text import short_count
from astralview.support.types import Array

_LIFT = 2.5
_SHARE_BESIDE_STEPS = 0.55
"""Of the budget, for drawing a layout that is still being computed."""


class CloudArtist(Artist):
    def __init__(self, pen: Pen, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(pen, options)
        self.governor = Governor(options.budget)
        self.painter = Painter(kernels, self.governor, options.device_memory)
        self._surfaces, self._color_pass = (screen.Surface(), screen.Surface(has_depth=True)), screen.ColorPass()
        self.surface = self._surfaces[0]
        self._is_unmeasured = False
        self._brush_coarseness = 2.0 if is_software() else 1.0
        """A new selection starts from few rows, whose discs need few pixels."""

    @property
    def picture(self) -> Picture:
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

    def preload(self, layer: Layer) -> None:
        self.painter.preload(cast(CloudLayer, layer))

    def complete(self, shot: Shot) -> None:
        self.painter.complete(cast(CloudLayer, shot.layer), shot.view, shot.scale, shot.phase)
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
        start = time.perf_counter()
        if shot.layer.is_moving:
            self.preload(shot.layer)
        loading = time.perf_counter() - start
        width, height = (math.ceil(side / coarseness) for side in shot.view.size)
        view = shot.view.resized((width, height))
        self.painter.sketch(cast(CloudLayer, shot.layer), view, shot.scale / coarseness, shot.phase)
        self.painter.paging_seconds += loading

    def record(self, seconds: float) -> None:
        if self._is_unmeasured:
            self._is_unmeasured, painter = False, self.painter
            seconds -= painter.waited_seconds
            self.governor.record(painter.raster_rows, painter.raster_time.seconds(), seconds, painter.paging_seconds)

    def _develop(self, shot: Shot) -> None:
        self.shot, self._developed = shot, self.picture.develop(shot.is_plain)
        self.surface = self._surfaces[shot.is_clear]
        self.surface.bind(self.picture.view.size)
        # A disc that lies on a slope must not sink into it.
        bias = _LIFT * (dot_radius(self.picture.layer) * shot.scale + 1) / shot.view.focal if shot.ground else 0.0
        self.surface.depth_scale = 0.0, (1 + bias) / screen.DEPTH_SCALE
        screen.clear(shot.background, 0.0)
        if shot.has_grid:
            with self._pen.drawing(self.picture.view.size, self.picture.scale):
                draw_grid(self._pen, shot.layer, shot.view)
        with drawing(*[GL.GL_DEPTH_TEST] * (shot.is_clear and shot.layer.look == "points"), nearer=GL.GL_ALWAYS):
            self._color_pass.draw(self._developed, self.picture.view.size)

    def tally(self) -> str:
        in_view = max(self.painter.rows_in_view(), self.drawn)
        return f"{short_count(self.drawn)} of {short_count(in_view)} rows in view"

    def covered(self) -> Array:
        return self._developed.covered(self.picture.view.size)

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
        for part in (self.painter, *self._surfaces, self._color_pass):
            part.close()
