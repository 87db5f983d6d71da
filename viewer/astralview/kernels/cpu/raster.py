"""The CPU pool and canvases: memory, and how work is shared between threads."""

import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from astralview.kernels import interface
from astralview.kernels.cpu import growing, nearest, shading, tones
from astralview.kernels.cpu.projection import Window, cull, image_rows
from astralview.kernels.cpu.starlight import add_cells, add_light
from astralview.kernels.interface import BLOCK, DRAW, EMPTY, SEED, Discs, Image, Lighting, Starlight, Tone
from astralview.support.threads import CORES, parallel_map, shares, started
from astralview.support.types import Array

_MOST_HAZES = 4
_LEAST_TIMED, _LEAST_SHARE = 1e-3, 0.3


class CpuPool(interface.Pool):
    def __init__(self, blocks: int) -> None:
        self._positions = np.empty((blocks, 3 * BLOCK), np.float32)
        self._zindex = np.empty((blocks, BLOCK), np.uint32)
        self._colors = np.empty((blocks, BLOCK), np.uint32)
        self._boxes = np.empty((blocks, 2, 3))
        self._draws = np.empty(0, DRAW)
        self._shares = np.full(CORES, 1 / CORES)
        """Of the rows, for each band. Rows cost more in some parts of a view, so these follow the bands' times."""

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self._positions, self._zindex, self._colors

    def write_points(self, blocks: Array, positions: Array, zindex: Array) -> None:
        self._positions.reshape(-1, 3, BLOCK)[blocks, :, : zindex.shape[1]] = positions
        self._zindex[blocks, : zindex.shape[1]] = zindex
        self._boxes[blocks, 0], self._boxes[blocks, 1] = positions.min(axis=2), positions.max(axis=2)

    def write_colors(self, blocks: Array, colors: Array) -> None:
        self._colors[blocks, : colors.shape[1]] = colors

    def cull(self, draws: Array) -> None:
        self._draws = draws.take(np.arange(len(draws)))  # several times as fast as copying field by field
        cull(self._zindex, self._draws)

    def choose(self, draws: Array) -> None:
        self._draws = draws

    def lots(self, count: int) -> list[Array]:
        return np.array_split(self._draws, count)

    def culled_rows(self) -> int:
        return int((self._draws["stop"] - self._draws["first"]).sum())

    def in_bands(self, add: Callable[[int, int, Array], None], projection: Array, rows: range, overlap: int) -> None:
        """Cut image rows into a band for each core, and call `add(top, bottom, the draws within `overlap` of it)`."""
        top, bottom = rows.start, rows.stop
        spans = np.empty((len(self._draws), 2))
        image_rows(self._boxes, self._draws, projection, spans)
        first, last = (np.clip(spans, top, bottom - 1).astype(np.intp) - top).T
        per_row = (self._draws["stop"] - self._draws["first"]) / (last - first + 1)
        steps = np.bincount(first, per_row, bottom - top + 1) - np.bincount(last + 1, per_row, bottom - top + 1)
        work = steps.cumsum()[:-1].cumsum()
        cuts = top + np.searchsorted(work, work[-1] * self._shares.cumsum()[:-1])

        def seconds_for(band: tuple[int, int]) -> float:
            start = time.thread_time()
            add(*band, self._draws.compress((spans[:, 1] >= band[0] - overlap) & (spans[:, 0] < band[1] + overlap)))
            return time.thread_time() - start

        seconds = parallel_map(seconds_for, itertools.pairwise(sorted({top, *cuts.clip(top, bottom).tolist(), bottom})))
        if len(seconds) == CORES and min(seconds) > _LEAST_TIMED:
            shares = self._shares / np.sqrt(seconds)
            shares = np.maximum(shares / shares.sum(), _LEAST_SHARE / CORES)
            self._shares = shares / shares.sum()

    def close(self) -> None:
        del self._positions, self._zindex, self._colors


def _window(canvas: interface.Canvas, top: int, bottom: int) -> Window:
    """What the loops need to know of these canvas rows."""
    return tuple(map(np.float32, (canvas.margin, canvas.shape[1], top, bottom)))


def _in_bands(loop: Callable[..., None], inputs: Sequence[Any], outputs: Sequence[Array]) -> None:
    """Call `loop(*inputs, top, bottom, *outputs)` for a band of the outputs' rows on each core."""
    parallel_map(lambda band: loop(*inputs, *band, *outputs), shares(len(outputs[0]), at_least=100))


def _blank_image(canvas: interface.Canvas) -> Image:
    return Image(*(np.empty((canvas.height, canvas.width), kind) for kind in (np.uint32, np.float32)))


class _Seeds:
    """Planes of a canvas. Only the depths are cleared; the others mean nothing where a depth is EMPTY."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.depths = np.empty(shape, np.uint32)
        self.rows = np.empty((shape[0], 3 * shape[1]), np.uint32)
        """Leaf, z-index and colour."""
        self.places = np.empty(self.rows.size, np.float32)

    @property
    def flat(self) -> tuple[Array, Array, Array]:
        return self.depths.reshape(-1), self.rows.reshape(-1), self.places


class CpuNearestCanvas(interface.NearestCanvas):
    def __init__(self, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        # Memory that is never touched costs nothing, so a plain still pays for none of the extras.
        self._seeds, self._earlier, self._has_places = _Seeds(self.shape), _Seeds(self.shape), False
        self._moves = np.empty((self._seeds.depths.size, 3), np.uint32)
        self._grown = np.full((height, width), EMPTY, np.uint32)
        self._image, self._spare = _blank_image(self), _blank_image(self)
        self._radii = np.empty((height, width), np.float32)

    def clear(self) -> None:
        self._has_places = False
        self._seeds.depths.view(np.uint8).fill(0xFF)

    def add(self, pool: CpuPool, projection: Array) -> None:
        depths, rows, places = self._seeds.flat
        places, margin = places if self._has_places else places[:0], self.margin

        def add_band(top: int, bottom: int, draws: Array) -> None:
            window = _window(self, top + margin, bottom + margin)
            nearest.add_nearest(*pool.arrays, draws, projection, window, depths, rows, places)

        pool.in_bands(add_band, projection, range(-margin, self.height + margin), 0)

    def reproject(self, projection: Array, leaves: Array) -> None:
        window, bands = _window(self, 0, self.shape[0]), shares(len(self._moves))

        def follow(band: tuple[int, int]) -> Array:
            moves = self._moves[slice(*band)]
            return moves[: nearest.follow_seeds(*self._seeds.flat, leaves, projection, window, *band, moves)]

        # With nothing to follow the loops still run, so that they are compiled before the view moves.
        is_wanted = self._has_places and leaves.any()
        lists = parallel_map(follow, shares(len(self._moves), 2 * CORES) if is_wanted else [(0, 0)])
        self._seeds, self._earlier, self._has_places = self._earlier, self._seeds, True

        def move(band: tuple[int, int]) -> None:
            self._seeds.flat[0][slice(*band)].fill(EMPTY)
            for moves in lists:
                nearest.move_seeds(moves, *band, *self._earlier.flat[1:], *self._seeds.flat)

        parallel_map(move, bands)

    def resolve(self, discs: Discs, lighting: Lighting | None, background: int) -> Image:
        seeds = self._seeds.depths, self._seeds.rows, discs.leaves, np.float32(discs.least_radius)
        stamps = growing.stamps_of(self.margin, discs.slope, discs.setback)
        radii = self._radii if discs.blend_steps else self._radii[:0]
        # From the bottom, where the near and therefore large discs usually are.
        bands = reversed(shares(self.height, 2 * CORES, at_least=2 * self.margin))
        parallel_map(lambda band: growing.grow(*seeds, discs.depth_keys, *stamps, *band, self._grown), bands)
        _in_bands(growing.resolve, (*seeds, discs.is_trimmed, self._grown, background), (*self._image, radii))
        self._blend(discs)
        if lighting:
            self._light(lighting)
        return self._image

    def _blend(self, discs: Discs) -> None:
        for step in discs.blend_steps:
            factors = tuple(map(np.float32, (1 / step, discs.thickness, discs.blend_radius)))
            _in_bands(shading.blend, (*self._image, self._radii, step, factors), self._spare)
            self._image, self._spare = self._spare, self._image

    def _light(self, lighting: Lighting) -> None:
        steepness, occlusion, gap = map(np.float32, lighting.factors)
        inputs = *self._image, lighting.occlusion_taps(), lighting.reach, steepness, occlusion
        _in_bands(shading.shade, inputs, [self._spare.colors])
        _in_bands(shading.smooth, (self._spare.colors, self._image.closeness, gap), [self._image.colors])

    def seeds(self, top: int, bottom: int) -> Array:
        depths = self._seeds.depths[top:bottom]
        leaves, zindex, colors = np.moveaxis(self._seeds.rows[top:bottom].reshape(*depths.shape, 3), 2, 0)
        words = np.stack([leaves, depths, colors, zindex], axis=2)
        words[depths == EMPTY] = EMPTY
        return words.view(SEED)[..., 0]

    def _keys(self, top: int, bottom: int) -> Array:
        return self._grown[top:bottom]

    def close(self) -> None:
        del self._seeds, self._earlier, self._moves, self._grown, self._image, self._spare, self._radii


class CpuLightCanvas(interface.LightCanvas):
    def __init__(self, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        self._light, self._image = np.empty((height, width, 4), np.uint32), _blank_image(self)
        self._layout, self._has_haze = interface.haze_layout(width, height), False
        self._await_clear: Callable[[], None] = lambda: None
        # A cell may land anywhere on a coarse level, so threads cannot part the image between them.
        self._sums = np.zeros((min(CORES, _MOST_HAZES), 4 * self._layout[-1, 0]), np.int32)
        self._levels = [np.empty((tall, 4 * wide), np.float32) for _, wide, tall in self._layout[:-1]]

    def clear(self) -> None:
        """Another core does it while this one plans the frame."""
        used = [self._light, self._sums] if self._has_haze else [self._light]

        def fill() -> None:
            for array in used:
                array.view(np.uint8).fill(0)

        self._await_clear()
        self._await_clear, self._has_haze = started(fill), False

    def add(self, pool: CpuPool, projection: Array, starlight: Starlight) -> None:
        settings = np.array([*starlight[:-1], *starlight.lens], np.float32)

        def add_band(top: int, bottom: int, draws: Array) -> None:
            window = _window(self, top, bottom + 2 * self.margin)
            add_light(*pool.arrays, draws, projection, window, settings, top, bottom, self._light)

        self._await_clear()
        pool.in_bands(add_band, projection, range(self.height), self.margin)

    def add_cells(self, pool: CpuPool, projection: Array, starlight: Starlight, focal: float) -> None:
        settings, self._has_haze = np.array([*starlight[:-1], *starlight.lens], np.float32), True
        self._await_clear()
        window, scale = _window(self, 0, self.shape[0]), np.float32(focal)

        def add_lot(lot: tuple[Array, Array]) -> None:
            draws, sums = lot
            add_cells(*pool.arrays, draws, projection, window, settings, scale, self._layout, sums)

        parallel_map(add_lot, zip(pool.lots(len(self._sums)), self._sums, strict=True))

    def _haze(self) -> Array:
        """The finest level, with all the others added to it. It is empty if there are no cells."""
        coarse = self._levels[0][:0]
        for level in reversed(range(len(self._levels) if self._has_haze else 0)):
            inputs = self._sums, self._layout[level, 0], np.float32(0.25 ** (level + 1)), coarse
            coarse = self._levels[level]
            _in_bands(tones.gather_haze, inputs, [coarse])
        return coarse

    def sums(self) -> Array:
        self._await_clear()
        return self._light

    def resolve(self, tone: Tone, background: int, has_depth: bool) -> Image:
        self._await_clear()
        light, backdrop = self._light.reshape(self.height, -1), np.array([background], "<u4").view(np.uint8) / 255
        inputs = light, self._haze(), np.array(tone, np.float32), backdrop.astype(np.float32), has_depth
        _in_bands(tones.tone_map, inputs, self._image)
        return self._image

    def close(self) -> None:
        del self._light, self._image, self._sums, self._levels
