"""The CPU pool and canvases: memory, and how work is shared between threads."""

import functools
import itertools

import numpy as np

from astralview.kernels import interface
from astralview.kernels.cpu import loops
from astralview.kernels.interface import BLOCK, DRAW, EMPTY, MOST_CONE, SEED, Starlight
from astralview.support.threads import CORES, parallel_map, shares
from astralview.support.types import Array


class CpuPool(interface.Pool):
    def __init__(self, blocks: int) -> None:
        self._positions = np.empty((blocks, 3 * BLOCK), np.float32)
        self._z = np.empty((blocks, BLOCK), np.uint32)
        self._colors = np.empty((blocks, BLOCK), np.uint32)
        self._boxes = np.empty((blocks, 2, 3))
        self._draws = np.empty(0, DRAW)

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self._positions, self._z, self._colors

    def write_points(self, blocks: Array, positions: Array, z: Array) -> None:
        self._positions.reshape(-1, 3, BLOCK)[blocks, :, : z.shape[1]] = positions
        self._z[blocks, : z.shape[1]] = z
        self._boxes[blocks, 0], self._boxes[blocks, 1] = positions.min(axis=2), positions.max(axis=2)

    def write_colors(self, blocks: Array, colors: Array) -> None:
        self._colors[blocks, : colors.shape[1]] = colors

    def cull(self, draws: Array) -> None:
        self._draws = draws.copy()
        loops.cull(self._z, self._draws)

    def culled_rows(self) -> int:
        return int((self._draws["stop"] - self._draws["first"]).sum())

    def bands(self, projection: Array, top: int, bottom: int, overlap: int) -> list[tuple[int, int, Array]]:
        """Cut image rows into a band per core with equal work: (top, bottom, the draws within `overlap` of it)."""
        spans = np.empty((len(self._draws), 2))
        loops.image_rows(self._boxes, self._draws, projection, spans)
        first, last = (np.clip(spans, top, bottom - 1).astype(np.intp) - top).T
        per_row = (self._draws["stop"] - self._draws["first"]) / (last - first + 1)
        steps = np.bincount(first, per_row, bottom - top + 1) - np.bincount(last + 1, per_row, bottom - top + 1)
        work = steps.cumsum()[:-1].cumsum()
        cuts = top + np.searchsorted(work, work[-1] * np.arange(1, CORES) / CORES)
        return [
            (start, stop, self._draws[(spans[:, 1] >= start - overlap) & (spans[:, 0] < stop + overlap)])
            for start, stop in itertools.pairwise(sorted({top, *cuts.clip(top, bottom).tolist(), bottom}))
        ]

    def close(self) -> None:
        del self._positions, self._z, self._colors


@functools.lru_cache(maxsize=4)
def _stamp(margin: int, width: int, slope: float) -> tuple[Array, Array]:
    """The steps of the largest disc, nearest first, and how many lie within each squared distance."""
    dy, dx = np.mgrid[-margin : margin + 1, -margin : margin + 1].reshape(2, -1)
    squares = dx * dx + dy * dy
    cone = np.minimum((np.sqrt(squares.astype(np.float32)) * np.float32(slope)).astype(np.int64), MOST_CONE)
    stamp = np.stack([dy, dx, dy * width + dx, cone << 14 | (dy + 64) << 7 | (dx + 64)], axis=1)
    return stamp[squares.argsort(kind="stable")], np.bincount(squares, minlength=(margin + 1) ** 2).cumsum()


def _fill(array: Array, byte: int) -> None:
    rows = array.reshape(len(array), -1).view(np.uint8)
    parallel_map(lambda share: rows[slice(*share)].fill(byte), shares(len(rows)))


class CpuNearestCanvas(interface.NearestCanvas):
    def __init__(self, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        self._seeds = np.empty((*self.shape, 4), np.uint32)
        self._grown = np.full((height, width), EMPTY, np.uint32)
        self._image = np.empty((height, width, 2), np.uint32)

    def clear(self) -> None:
        _fill(self._seeds, 0xFF)

    def add(self, pool: CpuPool, projection: Array) -> None:
        seeds, margin = self._seeds.reshape(-1).view(np.uint64), self.margin

        def add_band(band: tuple[int, int, Array]) -> None:
            top, bottom, draws = band
            window = np.array([margin, self.shape[1], top + margin, bottom + margin], np.float32)
            loops.add_nearest(*pool.arrays, draws, projection, window, seeds)

        parallel_map(add_band, pool.bands(projection, -margin, self.height + margin, 0))

    def image(self, leaf_radii: Array, least_radius: float, slope: float) -> Array:
        stamp, sizes = _stamp(self.margin, self.width, slope)

        def grow_band(band: tuple[int, int]) -> None:
            loops.grow(self._seeds, leaf_radii, np.float32(least_radius), stamp, sizes, *band, self._grown)
            loops.resolve(self._seeds, self._grown, *band, self._image)

        # From the bottom, where the near and therefore large discs usually are.
        parallel_map(grow_band, reversed(shares(self.height, 2 * CORES, at_least=2 * self.margin)))
        return self._image

    def seeds(self, top: int, bottom: int) -> Array:
        return self._seeds[top:bottom].view(SEED)[..., 0]

    def _keys(self, top: int, bottom: int) -> Array:
        return self._grown[top:bottom]

    def close(self) -> None:
        del self._seeds, self._grown, self._image


class CpuLightCanvas(interface.LightCanvas):
    def __init__(self, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        self._light = np.empty((height, width, 4), np.uint32)

    def clear(self) -> None:
        _fill(self._light, 0)

    def add(self, pool: CpuPool, projection: Array, starlight: Starlight) -> None:
        settings = np.array(starlight, np.float32)

        def add_band(band: tuple[int, int, Array]) -> None:
            top, bottom, draws = band
            window = np.array([self.margin, self.shape[1], top, bottom + 2 * self.margin], np.float32)
            loops.add_light(*pool.arrays, draws, projection, window, settings, top, bottom, self._light)

        parallel_map(add_band, pool.bands(projection, 0, self.height, self.margin))

    def image(self) -> Array:
        return self._light

    def close(self) -> None:
        del self._light
