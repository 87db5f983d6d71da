"""Draws volumes: with fewer rays and samples while the view moves, and then in full, a band at a time."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from OpenGL import GL

from astralview.kernels.interface import Kernels
from astralview.layers.volume.marching import NEAR, Marcher, bounds
from astralview.layers.volume.state import VolumeState
from astralview.render import screen
from astralview.render.frame import FrameState
from astralview.render.meshes import close_all, drawing
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import ACCENT, MUTED, OverlayCanvas
from astralview.render.overlay.captions import DOT, Caption, time_and_filter
from astralview.render.visual import Pick, Visual
from astralview.support.types import Array

_FINEST_STRIDE = 0.75
_FIRST_SAMPLES_A_SECOND, _AIM = 1.2e7, 0.68
_MOST_COARSENESS = 12.0


class VolumeVisual(Visual[VolumeState]):
    def __init__(self, overlay: OverlayCanvas, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(overlay, options)
        self.surface, self._rays = screen.Surface(has_depth=True), screen.Surface(has_depth=True)
        self.surface.depth_scale = self._rays.depth_scale = 1 / NEAR, -1 / NEAR
        self._marcher, self._vertices = Marcher(), int(GL.glGenVertexArrays(1))
        self._enlarger = screen.program_of("screen.vert", "enlarge.frag")
        self._speed = _FIRST_SAMPLES_A_SECOND
        self._rows_done: int | None = 0
        """Of the complete image; None once it is all there."""
        self._samples = self._unmeasured = 0.0

    def _full_samples(self, frame: FrameState[VolumeState]) -> float:
        """About how many a complete image takes."""
        left, top, right, bottom = bounds(frame.state, frame.view)
        along = 4 if frame.state.settings.slice else 0.5 * frame.state.pyramid.sides.max() / _FINEST_STRIDE
        return float(max((right - left) * (bottom - top), 1) * along)

    def _march(
        self, frame: FrameState[VolumeState], coarseness: float, stride: float, rows: tuple[int, int] | None = None
    ) -> None:
        size = (math.ceil(frame.view.size[0] / coarseness), math.ceil(frame.view.size[1] / coarseness))
        level = min(max(0, math.floor(math.log2(stride / 1.5))), len(frame.state.pyramid.levels) - 1)
        self._rays.bind(size)
        screen.clear((0, 0, 0, 0))
        self._marcher.draw(frame, frame.view.resized(size), level, stride, rows)
        self.surface.bind(frame.view.size)
        top, bottom = rows or (0, frame.view.size[1])
        GL.glScissor(0, frame.view.size[1] - bottom, frame.view.size[0], bottom - top)
        with drawing(GL.GL_SCISSOR_TEST, GL.GL_DEPTH_TEST, nearer=GL.GL_ALWAYS):
            screen.clear(frame.background)
            left, first, right, last = bounds(frame.state, frame.view)
            first, last = max(first - 4, top), min(last + 4, bottom)
            GL.glScissor(max(left - 4, 0), frame.view.size[1] - last, right - left + 8, max(last - first, 0))
            self._enlarge(frame)

    def _enlarge(self, frame: FrameState) -> None:
        for unit in (1, 0):
            GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
            GL.glBindTexture(GL.GL_TEXTURE_2D, self._rays.textures[unit])
        for each in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
            GL.glTexParameteri(GL.GL_TEXTURE_2D, each, GL.GL_LINEAR)
        for each in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
            GL.glTexParameteri(GL.GL_TEXTURE_2D, each, GL.GL_CLAMP_TO_EDGE)
        self._enlarger.use({"background": frame.background})
        GL.glUniform1i(GL.glGetUniformLocation(self._enlarger.name, "depths"), 1)
        GL.glBindVertexArray(self._vertices)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)

    def _draft(self, frame: FrameState[VolumeState]) -> None:
        """The samples that there is time for are shared between pixels and steps, so that both are as coarse."""
        full, sides = self._full_samples(frame), frame.state.pyramid.sides
        excess = max(full / (self._speed * self.budget), 1.0)
        cell = np.ptp(frame.state.box, axis=0).max() / sides.max() * frame.view.focal / frame.view.camera.distance
        stride = (
            1.0
            if frame.state.settings.slice
            else float(np.clip((excess * 2 / cell**2) ** (1 / 3), 1, max(sides.max() / 24, 1)))
        )
        stride = min(stride, excess)
        coarseness = min(math.sqrt(excess / stride), _MOST_COARSENESS)
        self._march(frame, coarseness, stride * _FINEST_STRIDE)
        self._samples = full / stride / coarseness**2
        self._unmeasured = self._samples * (self.frame is not None and excess > 1) or -1.0 * (self.frame is not None)
        self.frame, self._rows_done = frame, None if excess == 1 else bounds(frame.state, frame.view)[1]

    def _refine(self, frame: FrameState[VolumeState], samples: float) -> None:
        assert self._rows_done is not None
        _, top, _, bottom = bounds(frame.state, frame.view)
        start = self._rows_done
        stop = start + 4 * max(1, int(samples / self._full_samples(frame) * (bottom - top) / 4))
        rows = 0 if start <= top else start, frame.view.size[1] if stop >= bottom else stop
        self._march(frame, 1, _FINEST_STRIDE, rows)
        self._rows_done, self._samples = None if stop >= bottom else stop, self._full_samples(frame)

    def complete(self, frame: FrameState) -> None:
        self.frame, self._rows_done = frame, bounds(frame.state, frame.view)[1]
        while self._rows_done is not None:  # in bands, since a driver resets a card that is busy for seconds
            self._refine(frame, 2e8)

    def step(self, frame: FrameState, is_resting: bool) -> bool:
        if frame != self.frame:
            self._draft(frame)
            return True
        if self._rows_done is None or not is_resting:
            return False
        self._refine(frame, 0.8 * self._speed * self.budget)
        return True

    def recorder(self) -> Callable[[float], None]:
        samples, self._unmeasured = self._unmeasured, 0.0

        def record(seconds: float) -> None:
            ratio = _AIM * self.budget / max(seconds, 1e-4)
            if samples > 0 or (samples and ratio < 1):  # a quick frame that had every sample tells nothing
                self._speed *= float(np.clip(ratio, 0.4, 3 if ratio > 3 else 1.15)) ** 0.7

        return record

    @property
    def is_complete(self) -> bool:
        return self.frame is not None and self._rows_done is None

    @property
    def drawn(self) -> int:
        return int(self._samples)

    def tally(self) -> str:
        return f"{self._samples / 1e6:.1f} M samples"

    def covered(self) -> Array:
        return self.surface.closeness() > 1e-6

    def captions(self, frame: FrameState[VolumeState]) -> list[Caption]:
        state, settings = frame.state, frame.state.settings
        how = (
            f"{state.cells.fields['xyz'.index(settings.slice[0])].name} = {settings.slice[1]:g}"
            if settings.slice
            else settings.rendering
        )
        lines = [(DOT.join([f"{' × '.join(map(str, state.cells.shape))} cells", how, *state.cells.remarks]), MUTED)]
        if state.pyramid.is_reduced:
            sides = " × ".join(map(str, state.pyramid.sides))
            lines.append(
                (
                    f"a first look at {sides}"
                    if state.pyramid.is_glimpse
                    else f"merged to {sides}; clip it to see more",
                    ACCENT,
                )
            )
        return lines + time_and_filter(state)

    def draw_legend(self, frame: FrameState[VolumeState]) -> None:
        self._draw_legend(frame.state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame:
            return None
        width, height = self.frame.view.size
        if (closeness := self.surface.closeness_at(u / width, v / height)) < 1e-6:
            return None
        point = self.frame.view.unproject(u, v, 1 / closeness)
        return Pick(point, partial(self.frame.state.describe, point))

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        close_all(self.surface, self._rays, self._marcher, self._enlarger)
