"""One band of a grid at every power of two. A large one is a file in the cache, whose tiles are read as needed."""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from astralview.errors import OutputError
from astralview.index.store import cache, writing
from astralview.index.zindex import read_only
from astralview.layers.terrain import loops
from astralview.support.progress import progress
from astralview.support.text import cause
from astralview.support.threads import parallel_map, ranges
from astralview.support.types import Array

ReadRows = Callable[[int, int], Array]
"""From a first row up to another, as (rows, width) with NaN where missing."""

MOST_IN_MEMORY = 1 << 23
_VERSION, _TILE, _STRIP_CELLS = 1, 1 << loops.TILE_BITS, 1 << 22


class Pyramid:
    """`files` and `band` name the source, for the cache."""

    def __init__(self, width: int, height: int, read: ReadRows, files: Sequence[Path] = (), band: object = "") -> None:
        sides = [(width, height)]
        while max(sides[-1]) > 2:
            sides.append((sides[-1][0] // 2 + 1, sides[-1][1] // 2 + 1))
        samples = (-(-np.array(sides) // _TILE)).prod(axis=1) * _TILE**2
        blocks = ((np.array(sides) >> loops.BLOCK_BITS) + 1).prod(axis=1) * (np.arange(len(sides)) > 0)
        self._levels = np.column_stack([sides, samples.cumsum() - samples, blocks.cumsum() - blocks])
        self._samples, size = int(samples.sum()), int(samples.sum() + blocks.sum())
        if width * height <= MOST_IN_MEMORY or not files:
            self._use(np.zeros(size, np.float32))
            self._build(read)
        else:
            self._use(self._cached(size, read, repr((writing.fingerprint(files), band, _VERSION))))

    def _use(self, contents: Array) -> None:
        self._values = contents[: self._samples].view(np.ndarray)
        self._errors = contents[self._samples :].view(np.ndarray)

    def _cached(self, size: int, read: ReadRows, key: str) -> Array:
        path = cache.folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.relief"
        try:
            cache.folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            with writing.workshop(path) as folder:
                if not (path.exists() and path.stat().st_size == 4 * size):
                    # Written out first, since a full disk under a mapped file kills the process.
                    with (folder / "tiles").open("wb") as file:
                        for start, stop in ranges(4 * size, 1 << 24):
                            file.write(bytes(stop - start))
                    made = np.memmap(folder / "tiles", np.float32, "r+")
                    self._use(made)
                    self._build(read)
                    made.flush()
                    del made, self._values, self._errors
                    (folder / "tiles").replace(path)
            with contextlib.suppress(OSError):
                path.touch()
            cache.shrink(cache.limit(), path)
            return np.memmap(path, np.float32, "r")  # Windows would count a writable map against its commit limit
        except OSError as error:
            raise OutputError(f"{path}: {cause(error)}; set ASTRALVIEW_CACHE to another folder") from error

    def _build(self, read: ReadRows) -> None:
        values, levels, (width, height) = self._values, self._levels, self._levels[0, :2].tolist()
        with progress("Tiling", 2 * height) as advance:
            for start, stop in ranges(height, max(1, _STRIP_CELLS // width)):
                rows = np.array(read(start, stop), np.float32, order="C")
                rows[np.isinf(rows)] = np.nan
                loops.write_rows(values, levels, start, rows)
                advance(stop - start)
            for at, rows in enumerate(levels[1:, 1].tolist(), 1):
                self._add_level(at, rows)
                advance(rows)

    def _add_level(self, at: int, rows: int) -> None:
        parallel_map(lambda some: loops.halve(self._values, self._levels, at, *some), ranges(rows, _TILE))
        blocks = ranges((rows >> loops.BLOCK_BITS) + 1, _TILE >> loops.BLOCK_BITS)
        parallel_map(lambda some: loops.measure(self._values, self._levels, at, *some, self._errors), blocks)

    def sample(self, level: int, xs: Array, ys: Array, has_slopes: bool = False) -> Array:
        """(1, points) values, or (4, points) with the rise for each sample along x and y, and the level's error."""
        out, level = np.empty((4 if has_slopes else 1, len(xs)), np.float32), min(max(level, 0), len(self._levels) - 1)
        loops.sample(read_only(self._values), self._levels, read_only(self._errors), level, xs, ys, out)
        return out
