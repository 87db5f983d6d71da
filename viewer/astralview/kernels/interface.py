"""What every back end provides. reference.py says the same in plain NumPy.

Depth is distance along the line of sight in units of the camera's distance to its target. Pixel (0, 0) is at the
top left. A canvas is its image plus a margin, so that a disc centred just off the image is still drawn.
"""

import time
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from astralview.data.placement import Coordinates
from astralview.support.types import Array

BLOCK = 1024
"""Rows in a block: the unit of device memory and of GPU work."""
EMPTY = 0xFFFFFFFF
NEAR, FAR = 2.0**-14, 2.0**60
"""Points outside these depths are not drawn."""

MOST_MARGIN = 63
RIM = 0.35
"""A disc takes the pixels whose centres lie this little outside it too, or small discs leave holes."""
NEAR_BITS, DEEPEST_BITS = (127 - 14) << 23, (127 + 17) << 23
MOST_CONE = 8000

DIMMEST, BRIGHTEST = 0.2, 40.0
"""Limits on how much distance changes a star's flux."""
GLOW_FLUX = 4.0
"""A star above this flux is a glowing disc; below it, one pixel."""
OLDEST = 1000.0
MOST_LIGHT = 2.0**30

DRAW = np.dtype(
    [(name, "u4") for name in ("block", "count", "leaf", "z_low", "z_high", "first", "stop")]
    + [("gain", "f4"), ("offset", "f4", 3), ("padding", "u4")]
)
"""Draw those of a block's first `count` rows whose z-index is from `z_low` to `z_high` inclusive.

`offset` is the leaf's origin after `projection`. The cull fills in `first` and `stop`. `gain` multiplies starlight.
"""

SEED = np.dtype([("leaf", "u4"), ("depth", "f4"), ("color", "u4"), ("z", "u4")])
"""The point that won a pixel. Every bit is set where none did."""

GLYPH = np.dtype(
    [("base", "f4", 3), ("color", "u4"), ("along", "f4", 3), ("height", "f4"), ("normal", "f4", 3), ("node", "u4")]
)
"""A pillar or stroke: the middle of its foot, the step from there to its front, and its height along the normal.

The high byte of the colour is a random number that stays with the glyph.
"""
FACET = np.dtype([*((name, "f4", 3) for name in ("first", "second", "third", "fourth")), ("color", "u4")])
"""A flat convex quadrilateral. Corners are (u * depth, v * depth, depth), and the colour's high byte is its opacity."""
_ELLIPSOID_VECTORS = ("low", "high", "per_u", "per_v", "start", "centre", "right", "up", "back")
ELLIPSOID = np.dtype([*((name, "f4", 3) for name in _ELLIPSOID_VECTORS), ("color", "u4")])
"""Its bounds in pixels; a pixel's ray and its centre, where it is a unit sphere; from there to the viewer's normal."""
TILE_CELLS, PATCH_CELLS = 128, 16
PATCH_SIDE = PATCH_CELLS + 3
"""Vertices across a patch of terrain, with its skirt."""
TERRAIN_VERTEX = np.dtype([("point", "f4", 3), ("spot", "f4", 4), ("tiles", "f4", 3)])
"""A position; its texel, share of the parent tile's colour and light; the tile, its parent, and which quarter it is."""
SIDE_SHADE, SIDE_LIGHT, FOOT_SHADE, HANGING_SHADE = 0.76, 0.2, 0.6, 0.85
"""A pillar's top has its colour exactly. Its sides are darker, more so away from the light and near the foot."""

TILE = 128
"""Rows that take a spring step together."""
NO_VALUE, TOUCHING = 2.0**60, 2.0**-40
"""A missing value, or no cap. What is added to a squared length, so that it can divide."""


class Step(NamedTuple):
    """Rows move by `rate` times the mean pull of this many random anchors, or of every anchor if `partners` is 0."""

    partners: int
    rate: float
    seed: int


class Starlight(NamedTuple):
    """A star's flux is `exposure * 2 ** ((alpha - 128) / 8)`, adjusted for depth or age."""

    exposure: float
    units: float
    """Integer units per unit of flux."""
    spread: float = 1.0
    """Width of a glowing star's core in pixels."""
    horizon: float = 0.0
    """If not 0, a star shows once `z < horizon / depth**2` and then brightens with its age, the ratio of the two."""
    shimmer: float = -1.0
    """The phase, in turns, at which new stars shimmer. Negative for none."""


class Stopwatch:
    """Times the kernels launched inside a `with` block, without waiting for them there."""

    _started = _stopped = 0.0

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self._stopped = time.perf_counter()

    def seconds(self) -> float:
        """Of the last block. Ask once its frame is finished, or this waits for the device."""
        return self._stopped - self._started

    def close(self) -> None:
        """Free what it has on the device."""


class Pool(ABC):
    """Device memory for blocks. A block's rows belong to one leaf and are in z order."""

    @abstractmethod
    def write_points(self, blocks: Array, positions: Array, z: Array) -> None:
        """positions: (blocks, 3, width) float32 from the leaf's origin. z: (blocks, width) uint32. width <= BLOCK."""

    @abstractmethod
    def write_colors(self, blocks: Array, colors: Array) -> None:
        """colors: (blocks, width) uint32 with red in the low byte and log flux in the high one."""

    @abstractmethod
    def cull(self, draws: Array) -> None:
        """Choose the rows that canvases will add, from DRAW records sorted by leaf and z."""

    @abstractmethod
    def culled_rows(self) -> int:
        """How many rows the last cull chose. It waits for the device, so no frame asks."""

    @abstractmethod
    def close(self) -> None: ...


class Canvas(ABC):
    def __init__(self, width: int, height: int, margin: int) -> None:
        self.width, self.height, self.margin = width, height, margin
        self.shape = (height + 2 * margin, width + 2 * margin)

    @abstractmethod
    def clear(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class NearestCanvas(Canvas):
    """Keeps the nearest point on each pixel. Ties go to the lower leaf, then the lower z-index."""

    @abstractmethod
    def add(self, pool: Any, projection: Array) -> None:
        """Rasterise the culled rows. `projection @ position + offset` is (u * depth, v * depth, depth)."""

    @abstractmethod
    def image(self, leaf_radii: Array, least_radius: float, slope: float) -> Any:
        """Grow the seeds into discs. Returns (height, width, 2) uint32 colour and depth bits, maybe on the device.

        A disc's radius in pixels is its leaf's over its depth. It leans back from its centre by `slope` 8192ths of
        an octave per pixel, so neighbours on one surface meet halfway.
        """

    @abstractmethod
    def seeds(self, top: int, bottom: int) -> Array:
        """SEED records of these canvas rows, before growing."""

    @abstractmethod
    def _keys(self, top: int, bottom: int) -> Array: ...

    def shown(self, top: int, bottom: int) -> Array:
        """(rows, width) SEED records of the points that these rows of the last image show."""
        keys = self._keys(top, bottom).astype(np.int64)
        y, x = np.nonzero(keys != EMPTY)
        step_y, step_x = ((keys[y, x] >> 7) & 127) - 64, (keys[y, x] & 127) - 64
        result = np.full((*keys.shape, 4), EMPTY, np.uint32).view(SEED)[..., 0]
        result[y, x] = self.seeds(top, bottom + 2 * self.margin)[y + self.margin - step_y, x + self.margin - step_x]
        return result


class LightCanvas(Canvas):
    """Sums starlight."""

    @abstractmethod
    def add(self, pool: Any, projection: Array, starlight: Starlight) -> None: ...

    @abstractmethod
    def image(self) -> Any:
        """(height, width, 4) uint32 linear red, green and blue, maybe on the device."""


class Springs(ABC):
    """Rows with values and positions on the device. The first `anchors` of them pull on the others and on each other.

    A spring's length at rest is the distance between two rows' values: the root of the summed squared differences,
    each at most its column's cap, scaled up to make up for columns that either row lacks.
    """

    def __init__(self, rows: int, caps: Array, anchors: int) -> None:
        self.tiles, self.caps, self.anchors = -(-rows // TILE), caps, anchors

    def write(self, first: int, values: Array, positions: Array) -> None:
        """(rows, columns) and (rows, 3) float32, from tile `first` on."""
        padded = (np.pad(array, [(0, -len(array) % TILE), (0, 0)]) for array in (values, positions))
        self._write(first, *(array.reshape(-1, TILE, array.shape[1]).swapaxes(1, 2) for array in padded))

    @abstractmethod
    def _write(self, first: int, values: Array, positions: Array) -> None:
        """Both are (tiles, columns, TILE)."""

    @abstractmethod
    def latch(self) -> None:
        """Note where the anchors are. Steps pull towards these places, so their result does not depend on slicing."""

    @abstractmethod
    def step(self, first: int, stop: int, step: Step) -> None:
        """Move these tiles, and wait until that is done."""

    def read(self, start: int, stop: int) -> Array:
        """(rows, 3) positions."""
        tiles = self._read(start // TILE, -(-stop // TILE)).reshape(-1, 3, TILE)
        return tiles.swapaxes(1, 2).copy().reshape(-1, 3)[start % TILE :][: stop - start]

    @abstractmethod
    def _read(self, first: int, stop: int) -> Array: ...

    @abstractmethod
    def close(self) -> None: ...


class Kernels(ABC):
    name: str

    @abstractmethod
    def bin_count(self, rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
        """Each row's Morton cell in a grid of side 2**depth (at most 2**8), and the count of each cell.

        Rows outside the grid go to the nearest cell. Rows with no finite position go to one extra, last cell.
        """

    @abstractmethod
    def bin_sort(self, bins: Array, z: Array, counts: Array) -> Array:
        """uint32 row numbers ordered by bin, z, then row. `counts` is the size of each bin; z must be uniform."""

    def stopwatch(self) -> Stopwatch:
        return Stopwatch()

    @abstractmethod
    def pool(self, blocks: int) -> Pool: ...

    @abstractmethod
    def nearest_canvas(self, width: int, height: int, margin: int) -> NearestCanvas: ...

    @abstractmethod
    def light_canvas(self, width: int, height: int, margin: int) -> LightCanvas: ...

    @abstractmethod
    def springs(self, rows: int, caps: Array, anchors: int) -> Springs: ...

    @abstractmethod
    def close(self) -> None: ...
