"""Puts a layer, with its axes and legend, on a framebuffer. Every method needs the context to be current."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from astralview.index.selector import Rows
from astralview.render import screen
from astralview.render.backends import make_kernels
from astralview.render.governor import Governor
from astralview.render.options import RenderOptions
from astralview.render.overlay import draw_backdrop, draw_labels
from astralview.render.overlay.pen import Pen
from astralview.render.painter import Painter
from astralview.render.picture import Picture
from astralview.scene.layer import Layer
from astralview.scene.view import View
from astralview.support.types import Size

_BACKGROUNDS = {"points": (0.035, 0.043, 0.062), "stars": (0.008, 0.01, 0.022)}
_SHIMMER_SECONDS = 1.3
_BLACK = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Shot:
    """Everything that a frame depends on."""

    layer: Layer
    view: View
    scale: float = 1.0
    """Pixels per layout pixel, which sizes dots and text."""
    is_plain: bool = False
    phase: float = 0.0
    """Of the shimmer, in turns."""


def shimmer_phase(layer: Layer, seconds: float) -> float:
    return seconds / _SHIMMER_SECONDS % 1 if layer.is_astral and layer.settings.shimmer else 0.0


def image_scale(size: Size) -> float:
    """An image is laid out as if it were 1280 by 720, unless its text would be too small to read."""
    return max(min(size[0] / 1280, size[1] / 720), 0.85)


class Renderer:
    def __init__(self, options: RenderOptions) -> None:
        self.kernels = make_kernels(options.backend)
        self.governor = Governor(options.budget)
        self.painter = Painter(self.kernels, self.governor, options.device_memory)
        self._surface, self._color_pass, self._pen = screen.Surface(), screen.ColorPass(), Pen()
        self._shot: Shot | None = None
        self._is_unmeasured = False

    @property
    def picture(self) -> Picture:
        assert self.painter.picture
        return self.painter.picture

    @property
    def is_complete(self) -> bool:
        return self._shot is not None and self.picture.view == self._shot.view and self.picture.is_complete

    def complete(self, shot: Shot) -> None:
        """Draw every row in view, however long it takes."""
        screen.check_size(shot.view.size)
        self.painter.complete(shot.layer, shot.view, shot.scale, shot.phase)
        self._develop(shot)

    def step(self, shot: Shot, is_resting: bool = False) -> bool:
        """Do a budget's worth of work on `shot`. Returns whether there is a new image to present."""
        patience, self.painter.waited_seconds = self.governor.budget / 2, 0.0
        if shot != self._shot:
            self._sketch(shot, self.governor.coarseness)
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
        self._is_unmeasured = self._shot is not None and shot.layer is self._shot.layer
        width, height = (math.ceil(side / coarseness) for side in shot.view.size)
        view = replace(shot.view, size=(width, height))
        self.painter.sketch(shot.layer, view, shot.scale / coarseness, shot.phase)

    def record(self, seconds: float) -> None:
        """Tell the governor how long the last frame took to reach the screen."""
        if self._is_unmeasured:
            self._is_unmeasured = False
            seconds -= self.painter.waited_seconds
            self.governor.record(
                self.painter.raster_rows, self.painter.raster_seconds, seconds, self.painter.paging_seconds
            )

    def _develop(self, shot: Shot) -> None:
        picture, self._shot = self.picture, shot
        self.developed = picture.develop(shot.is_plain)
        self._surface.bind(picture.view.size)
        screen.clear(_BLACK if shot.is_plain else _BACKGROUNDS[shot.layer.look])
        if not shot.is_plain:
            with self._pen.drawing(picture.view.size, picture.scale):
                draw_backdrop(self._pen, shot.layer, shot.view)
        self._color_pass.draw(self.developed, picture.view.size)

    def present(self, framebuffer: int, extras: Callable[[Pen], None] | None = None) -> None:
        """Copy the image to `framebuffer`, and draw the labels and `extras` over it."""
        assert self._shot
        self._surface.copy_to(framebuffer, self._shot.view.size)
        if extras or not self._shot.is_plain:
            with self._pen.drawing(self._shot.view.size, self._shot.scale):
                if not self._shot.is_plain:
                    draw_labels(self._pen, self._shot.layer, self._shot.view, self.picture.share_shown())
                if extras:
                    extras(self._pen)

    def row_at(self, u: float, v: float) -> Rows | None:
        """The row that the image shows at or just beside this framebuffer pixel."""
        if not self._shot:
            return None
        shrink = self.picture.scale / self._shot.scale
        return self.picture.row_at(u * shrink, v * shrink, max(1.0, 6 * self.picture.scale))

    def forget(self) -> None:
        """Let go of the layer and its device memory."""
        self._shot = None
        self.painter.forget()

    def close(self) -> None:
        for part in (self.painter, self._surface, self._color_pass, self._pen, self.kernels):
            part.close()
