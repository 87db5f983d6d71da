"""Draws fields: a budgeted frame while the view moves; at rest, full detail with smooth edges."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from astralview.kernels.gl.device import is_software
from astralview.kernels.interface import GLYPH, Kernels
from astralview.render import screen
from astralview.render.artist import Artist, Pick, Shot
from astralview.render.field import glyphs
from astralview.render.field.easel import GlEasel, SoftwareEasel
from astralview.render.field.eye import Eye
from astralview.render.field.ground import Ground
from astralview.render.field.pace import Pace
from astralview.render.field.picking import node_at
from astralview.render.options import RenderOptions
from astralview.render.overlay.features import draw_field_labels
from astralview.render.overlay.pen import Pen
from astralview.scene.field.layer import FieldLayer
from astralview.scene.layer import Layer
from astralview.support.text import short_count
from astralview.support.threads import ranges
from astralview.support.types import Array

_SHIFTS = ((0.0, 0.0), (0.4, -0.2), (-0.4, 0.2), (-0.2, -0.4), (0.2, 0.4))
"""A complete image is the mean of passes moved by these parts of a pixel."""
_GROUND_LIGHT, _CLEAR_OPACITY = 0.46, 0.3
_SETTLING = (0.6, 0.25)
"""At rest, cells that were caught unfolding finish the move over these frames."""


class FieldArtist(Artist):
    def __init__(self, pen: Pen, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(pen)
        self.pace = Pace(options.budget)
        self.surface, self._pass = screen.Surface(has_depth=True), screen.Surface(has_depth=True)
        self._ground, self._mixer = Ground(), screen.Mixer()
        self._easel = SoftwareEasel() if kernels.name == "cpu" and is_software() else GlEasel()
        self.glyphs = glyphs.Glyphs(np.empty(0, GLYPH), np.empty(0), (1, 1))
        self._work: Iterator[None] | None = None
        self._is_unmeasured = False

    @property
    def is_complete(self) -> bool:
        return self.shot is not None and self._work is None

    @property
    def is_waiting(self) -> bool:
        return False

    @property
    def drawn(self) -> int:
        return len(self.glyphs.nodes)

    def preload(self, layer: Layer) -> None:
        """A field's statistics are ready as soon as its layer is."""

    def _glyphs(self, shot: Shot, enlargement: float, unfolding: float) -> glyphs.Glyphs:
        layer = cast(FieldLayer, shot.layer)
        pixels = glyphs.least_pixels(layer) * shot.scale * enlargement
        return glyphs.glyphs_of(
            layer, shot.view, shot.scale, glyphs.nodes_in_view(layer, shot.view, shot.scale, pixels, unfolding)
        )

    def _draw(self, shot: Shot, made: glyphs.Glyphs, eye: Eye, surface: screen.Surface, lot: int) -> Iterator[None]:
        """Pauses after each lot of glyphs but the last."""
        layer, easel, is_lit = cast(FieldLayer, shot.layer), self._easel, not shot.is_plain
        lowest = float(made.records["height"].min(initial=0)) * shot.view.camera.distance
        is_clear = layer.mapping.has_hanging and layer.look == "pexels"
        easel.start(surface, eye, shot.background, is_lit)
        if layer.look == "strokes" and is_lit:
            easel.add_ground(self._ground, self._ground.vertices(layer, eye), 1.0, _GROUND_LIGHT)
        for start, stop in ranges(len(made.records), lot):
            if start:
                yield
            (easel.add_strokes if layer.look == "strokes" else easel.add_pillars)(made.records[start:stop], made.shape)
        # After the pillars, since they hide much of it. Under a clear globe, a black one hides the far side.
        if layer.look == "pexels" and (layer.is_globe or (is_lit and not is_clear)):
            vertices = self._ground.vertices(layer, eye, -lowest)
            easel.add_ground(self._ground, vertices, 1.0, _GROUND_LIGHT * is_lit * (not is_clear))
        if is_lit and is_clear:
            easel.add_ground(self._ground, self._ground.vertices(layer, eye), _CLEAR_OPACITY, 1.0)
        easel.finish()

    def _sketch(self, shot: Shot, unfolding: float) -> None:
        while not self.pace.admits(len((made := self._glyphs(shot, self.pace.enlargement, unfolding)).records)):
            pass
        width, height = (math.ceil(side / self.pace.coarseness) for side in shot.view.size)
        eye = Eye(shot.layer, replace(shot.view, size=(width, height)))
        self.shot, self.glyphs = shot, made
        for _ in self._draw(shot, made, eye, self.surface, max(1, len(made.records))):
            pass

    def _refinement(self, shot: Shot, is_paced: bool) -> Iterator[None]:
        """Pauses after each frame's worth of work."""
        for unfolding in _SETTLING if is_paced and (self.glyphs.nodes["parent"] >= 0).any() else ():
            self._sketch(shot, unfolding)
            yield
        made = self._glyphs(shot, 1.0, shot.is_film)
        for done, shift in enumerate(_SHIFTS):
            lot = int(self.pace.glyphs) if is_paced else 1 << 18
            yield from self._draw(shot, made, Eye(shot.layer, shot.view, shift), self._pass, lot)
            self.surface.bind(shot.view.size)
            self._mixer.mix(self._pass, 1 / (done + 1))
            self.shot, self.glyphs = shot, made
            if done + 1 == len(_SHIFTS):
                self._work = None
            yield

    def complete(self, shot: Shot) -> None:
        for _ in self._refinement(shot, is_paced=False):
            pass

    def step(self, shot: Shot, is_resting: bool) -> bool:
        if shot != self.shot:
            # The first frame compiles shaders, which says nothing of the machine's speed.
            self._is_unmeasured = self.shot is not None and self.shot.layer.look == shot.layer.look
            self._sketch(shot, 1.0)
            self._work = self._refinement(shot, is_paced=True)
            return True
        if not (self._work and is_resting):
            return False
        next(self._work)
        return True

    def record(self, seconds: float) -> None:
        if self._is_unmeasured:
            self._is_unmeasured = False
            self.pace.record(len(self.glyphs.records), seconds)

    def _merged(self) -> tuple[int, int]:
        """The side, in cells, of the smallest and largest node drawn."""
        levels = self.glyphs.nodes["level"] if self.drawn else np.zeros(1, int)
        return 1 << int(levels.min()), 1 << int(levels.max())

    def tally(self) -> str:
        look = self.shot.layer.look if self.shot else ""
        return f"{short_count(len(self.glyphs.records))} {look} in {short_count(self.drawn)} cells"

    def covered(self) -> Array:
        """By glyphs. The ground does not count."""
        assert self.shot
        shot, size = replace(self.shot, is_plain=True), self.surface.size
        for _ in self._draw(shot, self.glyphs, Eye(shot.layer, replace(shot.view, size=size)), self._pass, 1 << 18):
            pass
        return np.asarray(self._pass.read().any(axis=2))

    def draw_labels(self, shot: Shot) -> None:
        draw_field_labels(self._pen, cast(FieldLayer, shot.layer), shot.view, self._merged())

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.shot:
            return None
        layer = cast(FieldLayer, self.shot.layer)
        if not (found := node_at(layer, self.shot.view, self.glyphs, u, v)):
            return None
        return Pick(found[0], partial(layer.describe, *(int(found[1][name]) for name in ("level", "x", "y"))))

    def forget(self) -> None:
        self.shot = self._work = None

    def close(self) -> None:
        for part in (self.surface, self._pass, self._mixer, self._easel):
            part.close()
