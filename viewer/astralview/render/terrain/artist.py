"""Draws terrain."""

import time
from collections.abc import Iterator
from functools import partial
from typing import cast

from astralview.kernels.interface import PATCH_CELLS
from astralview.render.artist import Pick
from astralview.render.easels.artist import Detail, EaselArtist
from astralview.render.easels.eye import Eye
from astralview.render.overlay.captions import Caption
from astralview.render.overlay.pen import ACCENT, MUTED
from astralview.render.shots import Shot
from astralview.render.terrain.patches import Patches, patches_in_view, vertices_of
from astralview.render.terrain.tiles import TileSet
from astralview.scene.terrain.layer import TerrainLayer
from astralview.support.text import short_count
from astralview.support.threads import ranges

RESTING_ERROR, _RESTING_TEXEL, _MOVING_ERROR, _MOVING_TEXEL = 0.7, 0.9, 2.5, 1.5
"""In pixels. An error looks up to 1.4 times as large in a corner of the image."""
_PATCH_COST, _TILES_AT_ONCE = 60, 8


class TerrainArtist(EaselArtist[Patches]):
    _tiles: TileSet | None = None

    @property
    def drawn(self) -> int:
        return 2 * PATCH_CELLS**2 * len(self.made.records) if self.shot else 0

    def _needs_depth(self, shot: Shot) -> bool:
        return True

    def _make(self, shot: Shot, detail: Detail) -> Patches:
        layer, may_wait = cast(TerrainLayer, shot.layer), detail.may_wait
        if not self._tiles or self._tiles.key != (layer.tiles_key, not shot.is_plain):
            self._drop_tiles()
            self._tiles, may_wait = TileSet(layer, not shot.is_plain), True
        tiles, error, texel = self._tiles, RESTING_ERROR, _RESTING_TEXEL
        if detail.is_moving:
            error, texel = _MOVING_ERROR * detail.enlargement, _MOVING_TEXEL * detail.coarseness
        tiles.collect(may_wait or not detail.is_moving)
        deadline = time.perf_counter() + self.budget / 2
        while len((made := patches_in_view(layer, shot.view, tiles, error, texel, detail.unfolding)).wanted):
            if not may_wait and (detail.is_moving or time.perf_counter() > deadline):
                break
            tiles.load(made.wanted[: None if may_wait else _TILES_AT_ONCE])
        tiles.request(made.wanted)
        self._is_waiting = bool(len(made.wanted)) or made.is_fading
        return made

    def _cost(self, made: Patches) -> int:
        return _PATCH_COST * len(made.records)

    def _paint(self, shot: Shot, made: Patches, eye: Eye, lot: int) -> Iterator[None]:
        layer, tiles, place = cast(TerrainLayer, shot.layer), self._tiles, shot.view.camera.eye
        assert tiles
        is_below = not layer.is_globe and bool(place[2] < max(layer.box[0, 2], layer.ground_under(place[None])[0]))
        for start, stop in ranges(len(made.records), min(max(1, lot // _PATCH_COST), 2000)):
            if start:
                yield
            self._easel.add_terrain(vertices_of(made, slice(start, stop), tiles), tiles, is_below)

    def tally(self) -> str:
        return f"{short_count(self.drawn)} triangles"

    def captions(self, shot: Shot) -> list[Caption]:
        layer = cast(TerrainLayer, shot.layer)
        sizes = [f"{len(raster.xs) - raster.is_worldwide:,} × {len(raster.ys):,}" for raster in layer.relief.rasters]
        facts = " and ".join(sizes) if len(sizes) < 4 else short_count(layer.rows)
        return [
            (f"{facts} heights", MUTED),
            *[(f"heights × {layer.exaggeration:g}", ACCENT)] * (layer.exaggeration != 1),
        ]

    def draw_key(self, shot: Shot) -> None:
        if not cast(TerrainLayer, shot.layer).relief.drape:
            self._draw_legend(cast(TerrainLayer, shot.layer).coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.shot or not (
            closeness := self.surface.closeness_at(u / self.shot.view.size[0], v / self.shot.view.size[1])
        ):
            return None
        point = self.shot.view.unproject(u, v, 1 / closeness)
        return Pick(point, partial(cast(TerrainLayer, self.shot.layer).describe, point))

    def _drop_tiles(self) -> None:
        if self._tiles:
            self._tiles.close()
        self._tiles = None

    def forget(self) -> None:
        super().forget()
        self._drop_tiles()
