"""Draws fields."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import numpy as np

from astralview.kernels.interface import GLYPH, Kernels
from astralview.render.artist import Pick
from astralview.render.easels.artist import Detail, EaselArtist
from astralview.render.easels.eye import Eye
from astralview.render.field import glyphs
from astralview.render.field.ground import Ground
from astralview.render.field.picking import node_at
from astralview.render.options import RenderOptions
from astralview.render.overlay import features
from astralview.render.overlay.captions import Caption
from astralview.render.overlay.pen import Pen
from astralview.render.shots import Shot
from astralview.scene.field.layer import FieldLayer
from astralview.support.text import short_count
from astralview.support.threads import ranges

_GROUND_LIGHT, _CLEAR_OPACITY = 0.46, 0.3
_MANY_GLYPHS = 2000


class FieldArtist(EaselArtist[glyphs.Glyphs]):
    _moving_unfolding = 0.1
    """Cells unfold quickly, so that nearly all of a moving picture has the level that it has at rest."""

    def __init__(self, pen: Pen, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(pen, kernels, options)
        self._ground, self.made = Ground(), glyphs.Glyphs(np.empty(0, GLYPH), np.empty(0), (1, 1))

    @property
    def drawn(self) -> int:
        return len(self.made.nodes)

    def _make(self, shot: Shot, detail: Detail) -> glyphs.Glyphs:
        layer, view = cast(FieldLayer, shot.layer), shot.view
        pixels, (ground, ratios) = (
            glyphs.least_pixels(layer) * shot.scale * detail.enlargement,
            shot.ground or (None, (1, 1, 1)),
        )
        highest = float(np.abs(ground.relief.sample).max()) * ground.rise / ratios[2] if ground else 0.0
        nodes = glyphs.nodes_in_view(layer, view, shot.scale, pixels, detail.unfolding, highest)
        made = glyphs.glyphs_of(layer, view, shot.scale, nodes)
        if ground:
            feet = (made.records["base"] * np.float64(view.camera.distance) + view.camera.target) * ratios
            made.records["base"] += (
                made.records["normal"] * (ground.ground_under(feet) / ratios[2] / view.camera.distance)[:, None]
            )
        return made

    def _cost(self, made: glyphs.Glyphs) -> int:
        return len(made.records)

    def _has_fine_edges(self, made: glyphs.Glyphs) -> bool:
        return len(made.records) > _MANY_GLYPHS

    def _is_unfolding(self, made: glyphs.Glyphs) -> bool:
        return bool((made.nodes["parent"] >= 0).any())

    def _paint(self, shot: Shot, made: glyphs.Glyphs, eye: Eye, lot: int) -> Iterator[None]:
        layer, easel, is_lit = cast(FieldLayer, shot.layer), self._easel, not shot.is_plain
        lowest = float(made.records["height"].min(initial=0)) * shot.view.camera.distance
        is_clear, is_bare = layer.mapping.has_hanging and layer.look == "pexels", shot.ground is None
        if layer.look == "strokes" and is_lit and is_bare:
            easel.add_ground(self._ground, self._ground.vertices(layer, eye), 1.0, _GROUND_LIGHT)
        for start, stop in ranges(len(made.records), lot):
            if start:
                yield
            (easel.add_strokes if layer.look == "strokes" else easel.add_pillars)(made.records[start:stop], made.shape)
        # After the pillars, since they hide much of it. Under a clear globe, a black one hides the far side.
        if is_bare and layer.look == "pexels" and (layer.is_globe or (is_lit and not is_clear)):
            vertices = self._ground.vertices(layer, eye, -lowest)
            easel.add_ground(self._ground, vertices, 1.0, _GROUND_LIGHT * is_lit * (not is_clear))
        if is_bare and is_lit and is_clear:
            easel.add_ground(self._ground, self._ground.vertices(layer, eye), _CLEAR_OPACITY, 1.0)

    def tally(self) -> str:
        look = self.shot.layer.look if self.shot else ""
        return f"{short_count(len(self.made.records))} {look} in {short_count(self.drawn)} cells"

    def captions(self, shot: Shot) -> list[Caption]:
        levels = self.made.nodes["level"] if self.drawn else np.zeros(1, int)
        return features.captions(cast(FieldLayer, shot.layer), (1 << int(levels.min()), 1 << int(levels.max())))

    def draw_key(self, shot: Shot) -> None:
        layer = cast(FieldLayer, shot.layer)
        self._pen.again((layer.mapping, layer.look), lambda: features.draw_legend(self._pen, layer))

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.shot:
            return None
        layer = cast(FieldLayer, self.shot.layer)
        if not (found := node_at(layer, self.shot.view, self.made, u, v)):
            return None
        return Pick(found[0], partial(layer.describe, *(int(found[1][name]) for name in ("level", "x", "y"))))
