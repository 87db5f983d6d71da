"""Puts a scene, with its axes and legends, on a framebuffer. Every method needs the context to be current."""

import statistics
import time
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.backends import make_kernels
from astralview.kernels.gl.device import is_software
from astralview.kernels.gl.trust import check_drawing
from astralview.render import screen
from astralview.render.compositor import Compositor
from astralview.render.context import sky
from astralview.render.context.painter import ContextPainter
from astralview.render.frame import FrameState, LayerFrame
from astralview.render.meshes import close_all
from astralview.render.options import RenderOptions
from astralview.render.overlay.axes import draw_axes
from astralview.render.overlay.bearings import draw_bearings
from astralview.render.overlay.canvas import MUTED, OverlayCanvas
from astralview.render.overlay.captions import draw_title
from astralview.render.overlay.notes import draw_marks
from astralview.render.visual import Pick, Visual
from astralview.scene.layer import Layer
from astralview.support.process import end_start_up

_SHARED_AIM, _LEAST_SHARE = 0.95, 0.3
"""Visuals each plan for three quarters of their budget, and share what merging and presenting leave of this much."""


class Renderer:
    def __init__(self, options: RenderOptions) -> None:
        check_drawing()
        self.kernels, self.options, self.overlay = make_kernels(options.backend), options, OverlayCanvas()
        self.frame: FrameState | None = None
        self._visuals: dict[Hashable, Visual[Any]] = {}
        self._parts: list[tuple[LayerFrame, Visual]] = []
        self._compositor, self._is_merged = Compositor(), False
        self._painter: ContextPainter | None = None
        self.to_frame: Callable[[float, float], tuple[float, float]] | None = None
        """If the user sees only part of the frame: from a pixel of that to one of the frame."""
        self._seconds: dict[Visual, float] = {}
        self._overheads = deque([0.2 * options.budget], maxlen=5)

    def visuals_for(self, frame: FrameState) -> list[tuple[LayerFrame, Visual]]:
        """A visual for each layer. Those of layers that have gone are closed."""
        parts = frame.parts or (LayerFrame(None, frame),)
        # The first layer keeps its visual, and so its rows, when others come and go.
        keys = [(part.layer, part.is_highlight) if at else None for at, part in enumerate(parts)]
        for gone in self._visuals.keys() - keys:
            self._visuals.pop(gone).close()
        for key, part in zip(keys, parts, strict=True):
            earlier, visual_type = self._visuals.get(key), part.frame.state.kind.visual
            if type(earlier) is not visual_type:
                self._visuals[key] = visual_type(self.overlay, self.kernels, self.options)
                if earlier:
                    self._visuals[key].take_over(earlier)
        self._is_merged &= frame == self.frame
        self.frame, self._parts = frame, [(part, self._visuals[key]) for part, key in zip(parts, keys, strict=True)]
        return self._parts

    @property
    def visual(self) -> Visual:
        """The one for the active layer."""
        assert self.frame
        return self._parts[self.frame.active][1]

    @property
    def is_complete(self) -> bool:
        return bool(self._parts) and all(visual.is_complete for _, visual in self._parts)

    @property
    def is_waiting(self) -> bool:
        return any(visual.is_waiting for _, visual in self._parts)

    @property
    def is_preparing(self) -> bool:
        return any(visual.is_preparing for _, visual in self._parts)

    def preload(self, frame: FrameState) -> None:
        for part, visual in self.visuals_for(frame):
            visual.preload(part.frame.state)

    def complete(self, frame: FrameState) -> None:
        screen.check_size(frame.view.size)
        for part, visual in self.visuals_for(frame):
            visual.complete(part.frame)
        self._is_merged = False

    def step(self, frame: FrameState, is_resting: bool = False, share: float = 1.0) -> bool:
        """Work for this share of the budget. Returns whether there is a new image to present."""
        is_new, parts, budget = frame != self.frame, self.visuals_for(frame), self.options.budget * share
        if frame.parts:
            budget = max(_SHARED_AIM * budget - 1.4 * statistics.median(self._overheads), _LEAST_SHARE * budget)
        busy = sum(visual.frame != part.frame or not visual.is_complete for part, visual in parts)
        self._seconds = {}
        for part, visual in parts:
            visual.budget, start = budget / max(busy, 1), time.perf_counter()
            if visual.step(part.frame, is_resting):
                if frame.parts and is_software():  # or its work would be counted against the next
                    GL.glFinish()
                self._seconds[visual], self._is_merged = time.perf_counter() - start, False
        return bool(self._seconds) or is_new

    def recorder(self) -> Callable[[float], None]:
        """Takes how long the last frame took to reach the screen. That may be known only after the next step."""
        is_shared = bool(self.frame and self.frame.parts)
        shares = [(visual.recorder(), own) for visual, own in self._seconds.items()]

        def record(seconds: float) -> None:
            if is_shared:
                self._overheads.append(seconds - sum(own for _, own in shares))
            for record_visual, own in shares:
                record_visual(own if is_shared else seconds)

        return record

    def record(self, seconds: float) -> None:
        self.recorder()(seconds)

    def pick(self, u: float, v: float) -> tuple[Pick, Layer | None] | None:
        return self.pick_in_frame(*self.to_frame(u, v) if self.to_frame else (u, v))

    @property
    def depth_surfaces(self) -> list[screen.Surface]:
        """If the frame `keeps_depth`."""
        return [visual.surface for part, visual in self._parts if part.opacity and part.frame.state.has_depth]

    def pick_in_frame(self, u: float, v: float) -> tuple[Pick, Layer | None] | None:
        """The nearest thing at this pixel in the scene's world, and its layer if there are several."""
        found = []
        for part, visual in self._parts:
            if part.opacity and (pick := visual.pick(u, v)):
                # The ground gives way to what lies on it and, if it is faint, to what lies under it.
                is_ground = part.frame.state.ground is not None
                depth = float(part.frame.view.homogeneous(pick.position)[2]) * (1.01 if is_ground else 1)
                rank = -1 if part.is_on_top else int(is_ground and part.opacity < 1)
                in_scene = pick._replace(position=pick.position * np.array(part.ratios))
                found.append(((rank, depth), (in_scene, part.layer)))
        return min(found, key=lambda each: each[0])[1] if found else None

    def present(
        self, framebuffer: int, extras: Callable[[OverlayCanvas], None] | None = None, has_labels: bool = True
    ) -> None:
        """Copy the image to `framebuffer`, and draw the labels and `extras` over it."""
        frame, surface = self.frame, self.visual.surface
        assert frame
        end_start_up()
        if frame.context and not self._painter:
            self._painter = ContextPainter()
        if frame.parts:
            if not self._is_merged:
                layers = [(part, visual.surface) for part, visual in self._parts]
                if self._painter and frame.has_earth_behind:
                    self._painter.draw_backdrop(frame)
                    layers.insert(0, (LayerFrame(None, frame, is_backdrop=True), self._painter.backdrop))
                self._compositor.merge(layers, frame.background)
            surface, self._is_merged = self._compositor.surface, True
        surface.copy_to(framebuffer, frame.view.size)
        if self._painter and frame.context:
            self._painter.draw_lines(frame)
        if (has_labels := has_labels and frame.has_labels) or extras:
            with self.overlay.frame(frame.view.whole.size, frame.scale, frame.is_light):
                if has_labels:
                    self.draw_labels(frame)
                if extras:
                    extras(self.overlay)
            self.overlay.flush(frame.view.cut and (frame.view.cut[1], frame.view.size))

    def _layers(self) -> list[tuple[LayerFrame, Visual]]:
        """The active one first."""
        return sorted(
            (each for each in self._parts if not each[0].is_highlight), key=lambda each: each[1] is not self.visual
        )

    def draw_labels(self, frame: FrameState) -> None:
        self._draw_axes(frame)
        self.draw_key()
        if frame.state.has_bearings:
            draw_bearings(self.overlay, frame.state, frame.view.whole)
        self._draw_marks(frame)

    def draw_in_space(self) -> None:
        """The labels that are fixed to places in the world."""
        assert self.frame
        self._draw_axes(self.frame)
        self._draw_marks(self.frame)

    def _draw_axes(self, frame: FrameState) -> None:
        if frame.state.has_axes:
            draw_axes(self.overlay, frame.state, frame.view.whole)

    def draw_key(self) -> None:
        """The title and the legends."""
        frame, ((first, visual), *others) = self.frame, self._layers()
        assert frame
        lines = visual.captions(first.frame)
        others = [each for each in others if each[0].opacity]
        for part, other in others:
            facts = ", ".join(line for line, _ in other.captions(part.frame))
            lines.append((f"with {part.frame.state.name}: {facts}", MUTED))
        if frame.has_title:
            draw_title(self.overlay, first.frame.state.name, lines)
        for part, each in [(first, visual), *others]:
            each.draw_legend(part.frame)

    def _draw_marks(self, frame: FrameState) -> None:
        layers = self._layers()
        first, visual = layers[0]
        visual.draw_names(first.frame)
        if frame.state.placement.sky:
            sky.draw_labels(self.overlay, frame.state, frame.view.whole, frame.context)
        if frame.notes:
            draw_marks(self.overlay, first.frame.state, frame.notes, first.frame.view.whole, frame.scale)
            if frame.notes.labels:  # on the selected rows, if there are any
                (visual if len(layers) == len(self._parts) else self._parts[-1][1]).draw_row_labels(frame.notes.labels)

    def close(self) -> None:
        close_all(*self._visuals.values(), *filter(None, [self._painter]), self._compositor, self.overlay, self.kernels)
