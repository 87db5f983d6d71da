"""Draws terrain."""

import time
from collections.abc import Iterator
from functools import partial

from astralview.kernels.interface import PATCH_CELLS
from astralview.layers.terrain.patches import Patches, patches_in_view, vertices_of
from astralview.layers.terrain.state import TerrainState
from astralview.layers.terrain.tiles import TileSet
from astralview.render.frame import FrameState
from astralview.render.overlay.canvas import ACCENT, MUTED
from astralview.render.overlay.captions import Caption
from astralview.render.raster.eye import Eye
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.support.text import short_count
from astralview.support.threads import ranges

RESTING_ERROR, _RESTING_TEXEL, _MOVING_ERROR, _MOVING_TEXEL = 0.7, 0.9, 2.5, 1.5
"""In pixels. An error looks up to 1.4 times as large in a corner of the image."""
_PATCH_COST, _TILES_AT_ONCE = 60, 8


class TerrainVisual(RasterVisual[TerrainState, Patches]):
    _tiles: TileSet | None = None

    @property
    def drawn(self) -> int:
        return 2 * PATCH_CELLS**2 * len(self.geometry.records) if self.frame else 0

    def _needs_depth(self, frame: FrameState[TerrainState]) -> bool:
        return True

    def _build(self, frame: FrameState[TerrainState], detail: Detail) -> Patches:
        state, may_wait = frame.state, detail.may_wait
        is_lit = not (frame.is_plain or state.is_image)
        if not self._tiles or self._tiles.key != (state.tiles_key, is_lit):
            self._drop_tiles()
            self._tiles, may_wait = TileSet(state, is_lit), True
        tiles, error, texel = self._tiles, RESTING_ERROR, _RESTING_TEXEL
        if detail.is_moving:
            error, texel = _MOVING_ERROR * detail.enlargement, _MOVING_TEXEL * detail.coarseness
        tiles.collect(may_wait or not detail.is_moving)
        deadline = time.perf_counter() + self.budget / 2
        while True:
            geometry = patches_in_view(state, frame.view, tiles, error, texel, detail.unfolding)
            if not len(geometry.wanted):
                break
            if not may_wait and (detail.is_moving or time.perf_counter() > deadline):
                break
            tiles.load(geometry.wanted[: None if may_wait else _TILES_AT_ONCE])
        tiles.request(geometry.wanted)
        self._is_waiting = bool(len(geometry.wanted)) or geometry.is_fading
        return geometry

    def _cost(self, geometry: Patches) -> int:
        return _PATCH_COST * len(geometry.records)

    def _rasterise(self, frame: FrameState[TerrainState], geometry: Patches, eye: Eye, lot: int) -> Iterator[None]:
        state, tiles, place = frame.state, self._tiles, frame.view.camera.eye
        assert tiles
        is_below = not state.is_globe and bool(place[2] < max(state.box[0, 2], state.ground_under(place[None])[0]))
        for start, stop in ranges(len(geometry.records), min(max(1, lot // _PATCH_COST), 2000)):
            if start:
                yield
            self._backend.add_patches(vertices_of(geometry, slice(start, stop), tiles), tiles, is_below)

    def tally(self) -> str:
        return f"{short_count(self.drawn)} triangles"

    def captions(self, frame: FrameState[TerrainState]) -> list[Caption]:
        state = frame.state
        sizes = [f"{len(raster.xs) - raster.is_worldwide:,} × {len(raster.ys):,}" for raster in state.relief.rasters]
        facts = " and ".join(sizes) if len(sizes) < 4 else short_count(state.rows)
        lines = [(f"{facts} {'pixels' if state.is_image else 'heights'}", MUTED)]
        return lines if state.exaggeration == 1 else [*lines, (f"heights × {state.exaggeration:g}", ACCENT)]

    def draw_legend(self, frame: FrameState[TerrainState]) -> None:
        if frame.state.has_legend:
            self._draw_legend(frame.state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame or (point := self._point_at(u, v)) is None:
            return None
        return Pick(point, partial(self.frame.state.describe, point))

    def _drop_tiles(self) -> None:
        if self._tiles:
            self._tiles.close()
        self._tiles = None

    def forget(self) -> None:
        super().forget()
        self._drop_tiles()
