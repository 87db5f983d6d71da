"""Draws fields."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from astralview.kernels.interface import GLYPH, Kernels
from astralview.layers.fields import glyphs
from astralview.layers.fields import legend as features
from astralview.layers.fields.ground import FieldGround
from astralview.layers.fields.picking import node_at
from astralview.layers.fields.state import FieldState
from astralview.render.frame import FrameState
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.overlay.captions import Caption
from astralview.render.raster.eye import Eye
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.support.text import short_count
from astralview.support.threads import ranges

_GROUND_LIGHT, _CLEAR_OPACITY = 0.46, 0.3
_MANY_GLYPHS = 2000


class FieldVisual(RasterVisual[FieldState, glyphs.Glyphs]):
    _moving_unfolding = 0.1
    """Cells unfold quickly, so that nearly all of a moving picture has the level that it has at rest."""

    def __init__(self, overlay: OverlayCanvas, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(overlay, kernels, options)
        self._ground, self.geometry = FieldGround(), glyphs.Glyphs(np.empty(0, GLYPH), np.empty(0), (1, 1))

    @property
    def drawn(self) -> int:
        return len(self.geometry.nodes)

    def _build(self, frame: FrameState[FieldState], detail: Detail) -> glyphs.Glyphs:
        state, view = frame.state, frame.view
        pixels = state.least_pixels * frame.scale * detail.enlargement
        ground, ratios = frame.ground or (None, (1, 1, 1))
        highest = ground.greatest_height / ratios[2] if ground else 0.0
        nodes = glyphs.nodes_in_view(state, view, frame.scale, pixels, detail.unfolding, highest)
        geometry = glyphs.glyphs_of(state, view, frame.scale, nodes)
        if ground:
            feet = (geometry.records["base"] * np.float64(view.camera.distance) + view.camera.target) * ratios
            geometry.records["base"] += (
                geometry.records["normal"] * (ground.ground_under(feet) / ratios[2] / view.camera.distance)[:, None]
            )
        return geometry

    def _cost(self, geometry: glyphs.Glyphs) -> int:
        return len(geometry.records)

    def _has_fine_edges(self, geometry: glyphs.Glyphs) -> bool:
        return len(geometry.records) > _MANY_GLYPHS

    def _is_unfolding(self, geometry: glyphs.Glyphs) -> bool:
        return bool((geometry.nodes["parent"] >= 0).any())

    def _rasterise(self, frame: FrameState[FieldState], geometry: glyphs.Glyphs, eye: Eye, lot: int) -> Iterator[None]:
        state, backend, is_lit = frame.state, self._backend, not frame.is_plain
        lowest = float(geometry.records["height"].min(initial=0)) * frame.view.camera.distance
        is_clear, is_bare = state.mapping.has_hanging and not state.is_painted, frame.ground is None
        if state.is_painted and is_lit and is_bare:
            backend.add_ground(self._ground, self._ground.vertices(state, eye), 1.0, _GROUND_LIGHT)
        for start, stop in ranges(len(geometry.records), lot):
            if start:
                yield
            (backend.add_strokes if state.is_painted else backend.add_pillars)(
                geometry.records[start:stop], geometry.shape
            )
        # After the pillars, since they hide much of it. Under a clear globe, a black one hides the far side.
        if is_bare and not state.is_painted and (state.is_globe or (is_lit and not is_clear)):
            vertices = self._ground.vertices(state, eye, -lowest)
            backend.add_ground(self._ground, vertices, 1.0, _GROUND_LIGHT * is_lit * (not is_clear))
        if is_bare and is_lit and is_clear:
            backend.add_ground(self._ground, self._ground.vertices(state, eye), _CLEAR_OPACITY, 1.0)

    def tally(self) -> str:
        look = self.frame.state.kind.name if self.frame else ""
        return f"{short_count(len(self.geometry.records))} {look} in {short_count(self.drawn)} cells"

    def captions(self, frame: FrameState[FieldState]) -> list[Caption]:
        levels = self.geometry.nodes["level"] if self.drawn else np.zeros(1, int)
        return features.captions(frame.state, (1 << int(levels.min()), 1 << int(levels.max())))

    def draw_legend(self, frame: FrameState[FieldState]) -> None:
        state = frame.state
        self._overlay.again((state.mapping, state.kind), lambda: features.draw_legend(self._overlay, state))

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame:
            return None
        state = self.frame.state
        if not (found := node_at(state, self.frame.view, self.geometry, u, v)):
            return None
        return Pick(found[0], partial(state.describe, *(int(found[1][name]) for name in ("level", "x", "y"))))
