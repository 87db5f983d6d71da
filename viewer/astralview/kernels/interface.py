"""What every back end provides. reference.py says the same in plain NumPy.

Depth is distance along the line of sight in units of the camera's distance to its target. Pixel (0, 0) is at the
top left. A canvas is its image plus a margin, so that a disc centred just off the image is still drawn.
"""

import functools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from astralview.data.placement import Coordinates
from astralview.kernels.layouts import ChalmersSystem, NeighbourSystem
from astralview.support.types import Array, Vector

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
SHALLOW_GAIN = 256
STEPS_PER_LOG_DEPTH = 8192 * 1.44
CLOSENESS = 2.0**-24
"""Over a pixel's depth, it is the pixel's closeness, which suits a depth buffer. Where nothing is drawn it is 0."""

BLEND_COLOR, BLEND_DEPTH = 0.55, 1.6
"""Pixels start to blend with those a step away once this times their radius is the step, and fully at twice that."""
BLEND_RIM = 0.75
"""For blending, a disc counts as this much larger, since its centre is rounded to a pixel."""
OCCLUSION_PAIRS, OCCLUSION_REACH = 12, 26
"""Ambient occlusion looks at this many pairs of opposite pixels, up to this many layout pixels away."""

DIMMEST, BRIGHTEST = 0.2, 40.0
"""Limits on how much distance changes a star's flux."""
GLOW_FLUX = 4.0
"""A star above this flux glows; below it, it is one pixel."""
OLDEST = 1000.0
MOST_LIGHT = 2.0**30
HAZE_LEVELS, HAZE_BORDER = 5, 2
"""The light of cells goes on images of 1/2, 1/4 and so on of the size, each with a border of this many pixels."""
UNIT_CELL = 224
"""The size code of a cell that is 1 across on the device. Each 8 steps double the size."""

DRAW = np.dtype(
    [(name, "u4") for name in ("block", "count", "leaf", "zindex_low", "zindex_high", "first", "stop")]
    + [("gain", "f4"), ("offset", "f4", 3), ("padding", "u4")]
)
"""Draw those of a block's first `count` rows whose z-index is from `zindex_low` to `zindex_high` inclusive.

`offset` is the leaf's origin after `projection`. The cull fills in `first` and `stop`. `gain` multiplies starlight.
"""

SEED = np.dtype([("leaf", "u4"), ("depth", "f4"), ("color", "u4"), ("zindex", "u4")])
"""The point that won a pixel. Every bit is set where none did."""

DISC = np.dtype([("radius", "f4"), ("stand_in", "f4"), ("zindex_high", "u4")])
"""For a leaf: the radius of its discs in pixels at depth 1, and a larger one for rows up to `zindex_high` inclusive,
which stand in for those that are not drawn."""

GLYPH = np.dtype(
    [("base", "f4", 3), ("color", "u4"), ("along", "f4", 3), ("height", "f4"), ("normal", "f4", 3), ("node", "u4")]
)
"""A pillar or stroke: the middle of its foot, the step from there to its front, and its height along the normal.

The high byte of the colour is a random number that stays with the glyph.
"""
FACET = np.dtype([*((name, "f4", 3) for name in ("first", "second", "third", "fourth")), ("color", "u4")])
"""A flat convex quadrilateral. Corners are (u * depth, v * depth, depth), and the colour's high byte is its opacity."""
SEGMENT = np.dtype(
    [("start", "f4", 3), ("stop", "f4", 3), ("cuts", "f4", 4), ("start_color", "u4"), ("stop_color", "u4")]
)
"""A line. Its ends are (u, v, 1 / depth). `cuts` are the directions across which it gives way to its neighbours."""
SOLID_COVER = 0.35
"""A line hides what is behind it on the pixels that it covers more of than this."""
_ELLIPSOID_VECTORS = ("low", "high", "per_u", "per_v", "start", "centre", "right", "up", "back")
ELLIPSOID = np.dtype([*((name, "f4", 3) for name in _ELLIPSOID_VECTORS), ("color", "u4")])
"""Its bounds in pixels; a pixel's ray and its centre, where it is a unit sphere; from there to the viewer's normal."""
TILE_CELLS, PATCH_CELLS = 128, 16
PATCH_SIDE = PATCH_CELLS + 3
"""Vertices across a patch of terrain, with its skirt."""
PATCH_VERTEX = np.dtype([("point", "f4", 3), ("spot", "f4", 4), ("tiles", "f4", 3)])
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
    """If not 0, a star shows once `zindex < horizon / depth**2` and brightens with its age, the ratio of the two."""
    shimmer: float = -1.0
    """The phase, in turns, at which new stars shimmer. Negative for none."""
    wide_flux: float = GLOW_FLUX
    """A glow is 3 pixels across up to this flux, since its wings would be too faint to see. Above it, it grows."""
    halo: float = 0.008
    """The strength of a wide glow's wings."""
    is_smooth: int = 0
    """If 1, a star that does not glow is shared between the four nearest pixels, so it does not jump as it moves."""
    lens: Vector = (0.0, 0.0, 0.0)
    """For a face of a panorama: the pixel on the line of sight, and 1 / the focal length. Flux then follows a star's
    distance rather than its depth, and makes up for the smaller angle that a pixel spans towards the edges."""


class Tone(NamedTuple):
    """The tone curve is logarithmic from `knee` to `white`, so lone stars and dense cores both read. All are fluxes."""

    per_unit: float
    knee: float
    white: float


class Discs(NamedTuple):
    """How seeds grow. A disc's radius in pixels is its leaf's over its depth, and at least `least_radius`.

    The high byte of a seed's colour takes that many 256ths off its least radius.
    """

    leaves: Array
    """DISC records."""
    least_radius: float
    slope: float
    """A disc leans back from its centre by this many 8192ths of an octave per pixel, so neighbours meet halfway."""
    setback: int = 0
    """How many more of those a disc lies back where it only stands in for other rows, so that a row there covers it."""
    blend_radius: float = 0.0
    """Overlapping discs on one surface share their colours and depths, as far as if none were larger than this."""
    is_trimmed: bool = False
    """Whether a stand-in gives up a pixel if the one twice as far from its seed is empty, to swell no outline."""
    is_shallow: bool = False
    """Whether all depths are close to 1, as in an orthographic view. Steps of depth are then `SHALLOW_GAIN` as fine."""

    @property
    def depth_keys(self) -> tuple[int, int, int]:
        """The bits of the nearest and farthest depths that are told apart, and how many low bits are dropped."""
        if not self.is_shallow:
            return NEAR_BITS, DEEPEST_BITS, 10
        reach = (DEEPEST_BITS - NEAR_BITS) // SHALLOW_GAIN // 2
        return (127 << 23) - reach, (127 << 23) + reach, 2

    @property
    def blend_steps(self) -> list[int]:
        """In pixels. Each is taken down the image and then across it."""
        return [step for step in (32, 16, 8, 4, 2, 1) if step < BLEND_DEPTH * self.blend_radius]

    @property
    def thickness(self) -> float:
        """The relative bend in closeness that one surface may have, for each pixel of a disc's radius."""
        return 1.2 * self.slope / STEPS_PER_LOG_DEPTH / (SHALLOW_GAIN if self.is_shallow else 1)


class Lighting(NamedTuple):
    """Shading from the depths of neighbouring pixels. Outlines are smoothed as well."""

    focal: float
    """In pixels."""
    scale: float
    """Pixels per layout pixel."""
    eye_dome: float
    occlusion: float
    """The strengths of the two kinds of shade, where 1 suits a scan."""

    @property
    def reach(self) -> int:
        """How far away the eye-dome light's neighbours are."""
        return max(1, round(self.scale))

    @property
    def factors(self) -> tuple[float, float, float]:
        """On a neighbour's relative closeness and on the summed occlusion; and the relative gap that is an outline."""
        return 0.05 * self.eye_dome * self.focal / self.reach, 1.5 * self.occlusion / OCCLUSION_PAIRS, 4 / self.focal

    def occlusion_taps(self) -> Array:
        """(pairs, 3) float32: steps across and down along a spiral, and what turns closeness there into a slope."""
        return _occlusion_taps(self.focal, self.scale)


@functools.lru_cache(maxsize=8)
def _occlusion_taps(focal: float, scale: float) -> Array:
    lengths = scale * OCCLUSION_REACH * np.geomspace(0.1, 1, OCCLUSION_PAIRS)
    angles = np.arange(OCCLUSION_PAIRS) * np.pi * (5**0.5 - 1) / 2
    steps = np.round(lengths * [np.cos(angles), np.sin(angles)])
    return np.column_stack([*steps, focal / (2 * lengths)]).astype(np.float32)


class Image(NamedTuple):
    """(height, width) planes, maybe on the device, with the bottom row first as OpenGL takes them."""

    colors: Any
    """uint32 with red in the low byte and alpha in the high one. The colour is already multiplied by it."""
    closeness: Any
    """float32; see CLOSENESS."""


def on_host(plane: Any, dtype: Any) -> Array:
    """The words of an array or of device memory, in one row. It waits for the device."""
    return plane.reshape(-1).view(dtype) if isinstance(plane, np.ndarray) else plane.read(dtype)


def haze_layout(width: int, height: int) -> Array:
    """(HAZE_LEVELS + 1, 3) of each level's first pixel in one buffer, its width and its height, the finest first.

    The last row gives the total.
    """
    layout = np.zeros((HAZE_LEVELS + 1, 3), np.int64)
    for level in range(HAZE_LEVELS):
        wide, tall = (-(-side // (2 << level)) for side in (width, height))
        layout[level, 1:] = wide + 2 * HAZE_BORDER, tall + 2 * HAZE_BORDER
        layout[level + 1, 0] = layout[level, 0] + layout[level, 1] * layout[level, 2]
    return layout


class Stopwatch:
    """Times the kernels launched inside a `with` block, without waiting for them there."""

    _started = _stopped = 0.0

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self._stopped = time.perf_counter()

    def lap(self) -> Callable[[], float]:
        """Gives the last block's seconds, even after a later one. Call it once its frame is finished, or it waits."""
        seconds = self._stopped - self._started
        return lambda: seconds

    def close(self) -> None:
        """Free what it has on the device."""


class Pool(ABC):
    """Device memory for blocks. A block's rows belong to one leaf."""

    @abstractmethod
    def write_points(self, blocks: Array, positions: Array, zindex: Array) -> None:
        """positions: (blocks, 3, width) float32 from the leaf's origin. zindex: (blocks, width <= BLOCK) uint32."""

    @abstractmethod
    def write_colors(self, blocks: Array, colors: Array) -> None:
        """colors: (blocks, width) uint32 with red in the low byte and log flux in the high one."""

    @abstractmethod
    def cull(self, draws: Array) -> None:
        """Choose the rows that canvases will add, from DRAW records. They and their rows go by leaf and z-index."""

    @abstractmethod
    def choose(self, draws: Array) -> None:
        """As `cull`, for DRAW records that already have their `first` and `stop`."""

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
    def reproject(self, projection: Array, leaves: Array) -> None:
        """Start a new picture from the points that won the last, at their exact places in the new view.

        `leaves` is (leaves, 4) float32: each one's offset, and 1 if its points are wanted or else 0. A canvas notes
        positions only from its first call of this until it is cleared. Of two at one depth, either may win.
        """

    @abstractmethod
    def resolve(self, discs: Discs, lighting: Lighting | None, background: int) -> Image:
        """Grow the seeds into discs over a packed background colour."""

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
    """Sums starlight as integers, so its order does not matter and a negative gain takes the same light out again."""

    @abstractmethod
    def add(self, pool: Any, projection: Array, starlight: Starlight) -> None: ...

    @abstractmethod
    def add_cells(self, pool: Any, projection: Array, starlight: Starlight, focal: float) -> None:
        """Spread the light of cells, each over its size. `focal` is the pixels that 1 on the device spans at depth 1.

        A cell is a row with its flux as a float in place of z-index, and its size code in place of the flux code.
        """

    @abstractmethod
    def sums(self) -> Array:
        """(height, width, 4) uint32 of the stars alone: red, green, blue, and their mean over 1 + the depth."""

    @abstractmethod
    def resolve(self, tone: Tone, background: int, has_depth: bool) -> Image:
        """Tone map the light over a packed background colour. A pixel's depth is the mean of its light's."""


class SpringSystem(ABC):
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


USUAL_MEMORY, _MOST_MEMORY = 768 << 20, 4 << 30


def memory_for(free_bytes: int | None) -> int:
    """For rows, on a card with this much free. Canvases, a second eye and other programs need the rest."""
    return min(free_bytes // 3, _MOST_MEMORY) if free_bytes else USUAL_MEMORY


class Kernels(ABC):
    name: str
    memory = USUAL_MEMORY
    """Bytes for the rows that are ready to draw, unless the user says."""

    @abstractmethod
    def bin_count(self, rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
        """Each row's Morton cell in a grid of side 2**depth (at most 2**8), and the count of each cell.

        Rows outside the grid go to the nearest cell. Rows with no finite position go to one extra, last cell.
        """

    @abstractmethod
    def bin_sort(self, bins: Array, zindex: Array, counts: Array) -> Array:
        """uint32 row numbers ordered by bin, z-index, then row. `counts` are the bins' sizes. `zindex` is uniform."""

    def stopwatch(self) -> Stopwatch:
        return Stopwatch()

    @abstractmethod
    def pool(self, blocks: int) -> Pool: ...

    @abstractmethod
    def nearest_canvas(self, width: int, height: int, margin: int) -> NearestCanvas: ...

    @abstractmethod
    def light_canvas(self, width: int, height: int, margin: int) -> LightCanvas: ...

    @abstractmethod
    def springs(self, rows: int, caps: Array, anchors: int) -> SpringSystem: ...

    @abstractmethod
    def neighbours(self, edges: Array, positions: Array) -> NeighbourSystem: ...

    @abstractmethod
    def chalmers(self, values: Array, caps: Array, kept: int) -> ChalmersSystem: ...

    @abstractmethod
    def close(self) -> None: ...
