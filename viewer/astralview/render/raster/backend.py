"""What solids are drawn on: OpenGL, or Numba where OpenGL would run on the same cores."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from astralview.render import screen
from astralview.render.raster.eye import Eye
from astralview.scene.palettes import Color
from astralview.support.types import Array

Shape = tuple[float, float]
"""Of a glyph: its breadth over its length, and its tip's breadth over its foot's."""
GROUND_VERTEX = np.dtype([("point", "f4", 3), ("spot", "f4", 3)])
"""A position, then the place on the map and the light."""


class GroundMesh(Protocol):
    map: Array
    """Packed colours."""
    triangles: Array
    is_round: bool


class TileAtlas(Protocol):
    texels: Array
    """(slots, side, side) packed colours."""
    versions: Array
    """Of each slot. It changes with the slot's texels, and is 0 for an unused one."""


def lattice_triangles(across: int, up: int) -> Array:
    corners = (np.arange(up - 1)[:, None] * across + np.arange(across - 1)).ravel()
    return (corners[:, None] + np.array([0, 1, across + 1, 0, across + 1, across])).reshape(-1, 3)


class RasterBackend(ABC):
    """Between `start` and `finish`, other framebuffers may be used."""

    def start(self, surface: screen.Surface, eye: Eye, background: Color, is_lit: bool) -> None:
        self._surface, self._eye, self._is_lit = surface, eye, is_lit
        surface.bind(eye.view.size)
        self._clear(background)

    def bind(self) -> None:
        """The surface, for a visual that draws on it with OpenGL itself."""
        self._surface.bind(self._eye.view.size)

    @abstractmethod
    def add_segments(self, records: Array, half_width: float) -> None: ...

    @abstractmethod
    def _clear(self, background: Color) -> None: ...

    @abstractmethod
    def add_ground(self, ground: GroundMesh, vertices: Array, opacity: float, brightness: float) -> None: ...

    @abstractmethod
    def add_pillars(self, records: Array, shape: Shape) -> None: ...

    @abstractmethod
    def add_strokes(self, records: Array, shape: Shape) -> None: ...

    @abstractmethod
    def add_facets(self, records: Array, is_sorted: bool) -> None:
        """Sorted ones come from back to front, and go over whatever is there."""

    @abstractmethod
    def add_ellipsoids(self, records: Array, is_opaque: bool) -> None: ...

    @abstractmethod
    def add_patches(self, vertices: Array, tiles: TileAtlas, is_two_sided: bool) -> None: ...

    def soften(self) -> None:  # noqa: B027
        """Take the worst off jagged edges, in place of more passes. A graphics card has time for those."""

    @abstractmethod
    def finish(self, needs_depth: bool) -> None:
        """Leave the picture on the surface."""

    @abstractmethod
    def close(self) -> None: ...
