"""What solids are drawn on: OpenGL, or Numba where OpenGL would run on the same cores."""

from abc import ABC, abstractmethod

from astralview.layers.fields.ground import FieldGround
from astralview.layers.terrain.tiles import TileSet
from astralview.render import screen
from astralview.render.frame import Color
from astralview.render.raster.eye import Eye
from astralview.support.types import Array

Shape = tuple[float, float]


class RasterBackend(ABC):
    """Between `start` and `finish`, other framebuffers may be used."""

    def start(self, surface: screen.Surface, eye: Eye, background: Color, is_lit: bool) -> None:
        self._surface, self._eye, self._is_lit = surface, eye, is_lit
        surface.bind(eye.view.size)
        self._clear(background)

    @abstractmethod
    def _clear(self, background: Color) -> None: ...

    @abstractmethod
    def add_ground(self, ground: FieldGround, vertices: Array, opacity: float, brightness: float) -> None: ...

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
    def add_terrain(self, vertices: Array, tiles: TileSet, is_two_sided: bool) -> None: ...

    def soften(self) -> None:  # noqa: B027
        """Take the worst off jagged edges, in place of more passes. A graphics card has time for those."""

    @abstractmethod
    def finish(self, needs_depth: bool) -> None:
        """Leave the picture on the surface."""

    @abstractmethod
    def close(self) -> None: ...
