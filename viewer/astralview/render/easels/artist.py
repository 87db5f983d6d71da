"""What artists of solids share: a budgeted frame while the view moves; at rest, full detail with smooth edges."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import Kernels
from astralview.render import screen
from astralview.render.artist import Artist
from astralview.render.easels.eye import Eye
from astralview.render.easels.gl import GlEasel
from astralview.render.easels.pace import Pace
from astralview.render.easels.software import SoftwareEasel
from astralview.render.options import RenderOptions
from astralview.render.overlay.pen import Pen
from astralview.render.shots import Shot
from astralview.support.types import Array

Made = TypeVar("Made")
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


class EaselArtist(Artist, Generic[Made]):
    made: Made
    """What the last image shows."""
    _is_waiting = False
    _moving_unfolding = 1.0

    def __init__(self, pen: Pen, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(pen, options)
        self.pace = Pace(options.budget)
        self.surface, self._pass = screen.Surface(has_depth=True), screen.Surface(has_depth=True)
        self._mixer = screen.Mixer()
        self._easel = SoftwareEasel() if kernels.name == "cpu" and is_software() else GlEasel()
        self._work: Iterator[None] | None = None
        self._is_unmeasured, self._shifts = False, _SHIFTS[:1]

    @abstractmethod
    def _make(self, shot: Shot, detail: Detail) -> Made: ...

    @abstractmethod
    def _cost(self, made: Made) -> int:
        """About as many pillars as would take as long to draw."""

    @abstractmethod
    def _paint(self, shot: Shot, made: Made, eye: Eye, lot: int) -> Iterator[None]:
        """Add `made` to the easel, pausing after each `lot` of cost but the last."""

    def _is_unfolding(self, made: Made) -> bool:
        return False

    def _has_fine_edges(self, made: Made) -> bool:
        """Whether they are so many that a single pass would shimmer."""
        return False

    def _needs_depth(self, shot: Shot) -> bool:
        return shot.is_clear

    @property
    def is_waiting(self) -> bool:
        return self._is_waiting

    @property
    def is_complete(self) -> bool:
        return self.shot is not None and self._work is None

    def _draw(
        self, shot: Shot, made: Made, eye: Eye, surface: screen.Surface, lot: int, softens: bool = False
    ) -> Iterator[None]:
        self._easel.start(surface, eye, shot.background, not shot.is_plain)
        yield from self._paint(shot, made, eye, lot)
        if softens and self._has_fine_edges(made):
            self._easel.soften()
        self._easel.finish(self._needs_depth(shot))

    def _sketch(self, shot: Shot, unfolding: float) -> None:
        pace = self.pace
        while True:
            made = self._make(shot, Detail(unfolding, pace.enlargement, pace.coarseness, True, False))
            if pace.admits(self._cost(made)):
                break
        width, height = (math.ceil(side / pace.coarseness) for side in shot.view.size)
        view, self.shot, self.made = shot.view.resized((width, height)), shot, made
        self._shifts = _SHIFTS if pace.has_time_to_smooth(self._cost(made)) else _SHIFTS[:1]
        for done, shift in enumerate(self._shifts):
            surface = self._pass if done else self.surface
            for _ in self._draw(shot, made, Eye(shot.layer, view, shift), surface, 1 << 30, len(self._shifts) == 1):
                pass
            if done:
                self.surface.bind(view.size)
                self._mixer.mix(self._pass, 1 / (done + 1))

    def _refinement(self, shot: Shot, is_paced: bool) -> Iterator[None]:
        """Pauses after each frame's worth of work."""
        for unfolding in _SETTLING if is_paced and self._is_unfolding(self.made) else ():
            self._sketch(shot, unfolding * self._moving_unfolding)
            yield
        while True:
            made = self._make(shot, Detail(shot.is_film, may_wait=not is_paced))
            if not self.is_waiting:
                break
            yield
        shifts = _SHIFTS[: 1 if shot.is_exact else None]
        for done, shift in enumerate(shifts):
            lot = int(self.pace.glyphs) if is_paced else 1 << 18
            yield from self._draw(shot, made, Eye(shot.layer, shot.view, shift), self._pass, lot)
            self.surface.bind(shot.view.size)
            self._mixer.mix(self._pass, 1 / (done + 1))
            if not done and self._needs_depth(shot):
                self.surface.take_depth(self._pass)
            self.shot, self.made = shot, made
            if done + 1 == len(shifts):
                self._work = None
            yield

    def complete(self, shot: Shot) -> None:
        for _ in self._refinement(shot, is_paced=False):
            pass

    def step(self, shot: Shot, is_resting: bool) -> bool:
        self.pace.budget = self.budget
        if shot != self.shot or (self.is_waiting and not is_resting):
            # The first frame compiles shaders, which says nothing of the machine's speed.
            self._is_unmeasured = self.shot is not None and self.shot.layer.look == shot.layer.look
            self._sketch(shot, self._moving_unfolding)
            self._work = self._refinement(shot, is_paced=True)
            return True
        if not (self._work and is_resting):
            return False
        next(self._work)
        return True

    def record(self, seconds: float) -> None:
        if self._is_unmeasured:
            self._is_unmeasured = False
            self.pace.record(self._cost(self.made), seconds, len(self._shifts))

    def covered(self) -> Array:
        """By the data. Any ground does not count."""
        assert self.shot
        shot = replace(self.shot, is_plain=True, is_clear=False)
        for _ in self._draw(
            shot, self.made, Eye(shot.layer, shot.view.resized(self.surface.size)), self._pass, 1 << 30
        ):
            pass
        return np.asarray(self._pass.read().any(axis=2))

    def forget(self) -> None:
        self.shot = self._work = None

    def close(self) -> None:
        self.forget()
        for part in (self.surface, self._pass, self._mixer, self._easel):
            part.close()
