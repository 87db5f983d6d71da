"""What visuals of solids share: a budgeted frame while the view moves; at rest, full detail with smooth edges."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import Kernels
from astralview.render import screen
from astralview.render.frame import FrameState
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.raster.eye import Eye
from astralview.render.raster.gl import GlRasterBackend
from astralview.render.raster.governor import RasterGovernor
from astralview.render.raster.software import SoftwareRasterBackend
from astralview.render.visual import State, Visual
from astralview.support.types import Array

Geometry = TypeVar("Geometry")
_SHIFTS: tuple[tuple[float, float], ...] = ((0.0, 0.0), (0.4, -0.2), (-0.4, 0.2), (-0.2, -0.4), (0.2, 0.4))
"""A complete image is the mean of passes moved by these parts of a pixel."""
_SETTLING = (0.6, 0.25)
"""At rest, whatever was caught unfolding finishes the move over these frames."""


class Detail(NamedTuple):
    unfolding: float
    """1 for smooth changes of level, and 0 for sudden."""
    enlargement: float = 1.0
    coarseness: float = 1.0
    is_moving: bool = False
    may_wait: bool = True


class RasterVisual(Visual[State], Generic[State, Geometry]):
    geometry: Geometry
    """What the last image shows."""
    needs_opengl = False
    """Whether it draws with OpenGL itself, and so has no use for the software back end."""
    _is_waiting = False
    _moving_unfolding = 1.0

    def __init__(self, overlay: OverlayCanvas, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(overlay, options)
        self.governor = RasterGovernor(options.budget, options.refresh)
        self.surface, self._pass = screen.Surface(has_depth=True), screen.Surface(has_depth=True)
        self._mixer = screen.Mixer()
        in_software = kernels.name == "cpu" and is_software() and not self.needs_opengl
        self._backend = SoftwareRasterBackend() if in_software else GlRasterBackend()
        self._work: Iterator[None] | None = None
        self._is_unmeasured, self._shifts = False, _SHIFTS[:1]

    @abstractmethod
    def _build(self, frame: FrameState, detail: Detail) -> Geometry: ...

    @abstractmethod
    def _cost(self, geometry: Geometry) -> int:
        """About as many pillars as would take as long to draw."""

    @abstractmethod
    def _rasterise(self, frame: FrameState, geometry: Geometry, eye: Eye, lot: int) -> Iterator[None]:
        """Add `geometry` to the back end, pausing after each `lot` of cost but the last."""

    def _is_unfolding(self, geometry: Geometry) -> bool:
        return False

    def _has_fine_edges(self, geometry: Geometry) -> bool:
        """Whether they are so many that a single pass would shimmer."""
        return False

    def _is_smooth(self, frame: FrameState) -> bool:
        """Whether one pass already has smooth edges."""
        return False

    def _point_at(self, u: float, v: float) -> Array | None:
        """In the world, from the depth that was kept."""
        if not self.frame:
            return None
        width, height = self.frame.view.size
        closeness = self.surface.closeness_at(u / width, v / height)
        return self.frame.view.unproject(u, v, 1 / closeness) if closeness > 1e-9 else None

    def _needs_depth(self, frame: FrameState) -> bool:
        return frame.is_clear

    @property
    def is_waiting(self) -> bool:
        return self._is_waiting

    @property
    def is_complete(self) -> bool:
        return self.frame is not None and self._work is None

    def _draw(
        self, frame: FrameState, geometry: Geometry, eye: Eye, surface: screen.Surface, lot: int, softens: bool = False
    ) -> Iterator[None]:
        self._backend.start(surface, eye, frame.background, not frame.is_plain)
        yield from self._rasterise(frame, geometry, eye, lot)
        if softens and self._has_fine_edges(geometry):
            self._backend.soften()
        self._backend.finish(self._needs_depth(frame))

    def _draft(self, frame: FrameState, unfolding: float) -> None:
        governor = self.governor
        while True:
            geometry = self._build(frame, Detail(unfolding, governor.enlargement, governor.coarseness, True, False))
            if frame.is_second_eye or governor.admits(self._cost(geometry)):
                break
        width, height = (math.ceil(side / governor.coarseness) for side in frame.view.size)
        view, self.frame, self.geometry = frame.view.resized((width, height)), frame, geometry
        smooths = governor.has_time_to_smooth(self._cost(geometry)) and not self._is_smooth(frame)
        self._shifts = _SHIFTS if smooths else _SHIFTS[:1]
        for done, shift in enumerate(self._shifts):
            surface = self._pass if done else self.surface
            for _ in self._draw(
                frame, geometry, Eye(frame.state, view, shift), surface, 1 << 30, len(self._shifts) == 1
            ):
                pass
            if done:
                self.surface.bind(view.size)
                self._mixer.mix(self._pass, 1 / (done + 1))

    def _refinement(self, frame: FrameState, is_paced: bool) -> Iterator[None]:
        """Pauses after each frame's worth of work."""
        for unfolding in _SETTLING if is_paced and self._is_unfolding(self.geometry) else ():
            self._draft(frame, unfolding * self._moving_unfolding)
            yield
        while True:
            geometry = self._build(frame, Detail(frame.is_film, may_wait=not is_paced))
            if not self.is_waiting:
                break
            yield
        shifts = _SHIFTS[: 1 if frame.is_exact or self._is_smooth(frame) else None]
        for done, shift in enumerate(shifts):
            lot = int(self.governor.glyphs) if is_paced else 1 << 18
            yield from self._draw(frame, geometry, Eye(frame.state, frame.view, shift), self._pass, lot)
            self.surface.bind(frame.view.size)
            self._mixer.mix(self._pass, 1 / (done + 1))
            if not done and self._needs_depth(frame):
                self.surface.take_depth(self._pass)
            self.frame, self.geometry = frame, geometry
            if done + 1 == len(shifts):
                self._work = None
            yield

    def complete(self, frame: FrameState) -> None:
        for _ in self._refinement(frame, is_paced=False):
            pass

    def step(self, frame: FrameState, is_resting: bool) -> bool:
        self.governor.budget = self.budget
        if frame != self.frame or (self.is_waiting and not is_resting):
            # The first frame compiles shaders, which says nothing of the machine's speed.
            self._is_unmeasured = self.frame is not None and self.frame.state.kind is frame.state.kind
            self._draft(frame, self._moving_unfolding)
            self._work = self._refinement(frame, is_paced=True)
            return True
        if not (self._work and is_resting):
            return False
        next(self._work)
        return True

    def recorder(self) -> Callable[[float], None]:
        if not self._is_unmeasured:
            return lambda _: None
        self._is_unmeasured = False
        return partial(self.governor.record, self._cost(self.geometry), passes=len(self._shifts))

    def covered(self) -> Array:
        """By the data. Any ground does not count."""
        assert self.frame
        frame = replace(self.frame, is_plain=True, is_clear=False)
        for _ in self._draw(
            frame, self.geometry, Eye(frame.state, frame.view.resized(self.surface.size)), self._pass, 1 << 30
        ):
            pass
        return np.asarray(self._pass.read().any(axis=2))

    def forget(self) -> None:
        self.frame = self._work = None

    def close(self) -> None:
        self.forget()
        for part in (self.surface, self._pass, self._mixer, self._backend):
            part.close()
