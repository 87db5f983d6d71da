"""Data and its settings, with every open choice worked out: what cameras, axes and windows need of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data.globe import EARTH_RADIUS, off_globe, on_globe
from astralview.data.placement import Placement
from astralview.scene import framing
from astralview.scene.camera import Camera
from astralview.scene.settings import Settings
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size

_CLOSE_TO_GLOBE = 1.25
_FLAT_DEPTH = 1e-4
"""A flat plot keeps this much depth: too little to see, enough for higher rows to cover lower ones."""


class LayerState(ABC):
    look: str
    rows: int
    """Or cells."""
    is_flat: bool
    is_astral = False
    steps = 1
    """In time."""
    has_bearings = False
    """Whether it gets a scale bar and a compass."""
    is_moving = False
    """Whether the next frame will have other positions."""
    pivot: Array | None = None
    """The world point that every orbit turns about, if there is one."""

    def __init__(self, name: str, settings: Settings, placement: Placement) -> None:
        self.name, self.settings, self.placement = name, settings, placement
        self._homes: dict[Size, Camera] = {}

    @cached_property
    @abstractmethod
    def sample_positions(self) -> Array:
        """(3, rows) typical world positions; never empty."""

    @cached_property
    @abstractmethod
    def box(self) -> Array:
        """(2, 3) world bounds of the bulk."""

    @cached_property
    @abstractmethod
    def has_axes(self) -> bool: ...

    @cached_property
    @abstractmethod
    def is_surface(self) -> bool:
        """Whether the data is ground, which needs no walls behind it."""

    @cached_property
    @abstractmethod
    def _heights(self) -> tuple[float, float]:
        """The middle of the bulk's heights, and how far from it anything is."""

    @abstractmethod
    def axis(self, axis: int) -> tuple[pa.Field, Sequence[str] | None]:
        """An axis's column, and the labels of 0, 1, 2 and so on if it has categories."""

    @abstractmethod
    def clearance(self, eye: Array) -> float:
        """About how far `eye` is from the data."""

    @abstractmethod
    def outline(self) -> Array:
        """(rows, 3) world points that the first view must show."""

    def to_world(self, point: Array) -> Array:
        """On a globe, a point is longitude, latitude and height in kilometres."""
        if self.placement.projection == "globe":
            return on_globe(np.radians(point[0]), np.radians(point[1]), EARTH_RADIUS + point[2])
        return self.placement.to_world(point)

    def from_world(self, point: Array) -> Array:
        if self.placement.projection != "globe":
            return self.placement.to_data(point)
        return np.asarray(off_globe(point) - [0, 0, EARTH_RADIUS])

    def up_at(self, eye: Array) -> Array | None:
        """Close to a globe, away from it. Otherwise None, for z."""
        is_close = self.placement.projection == "globe" and np.linalg.norm(eye) < _CLOSE_TO_GLOBE * EARTH_RADIUS
        return eye if is_close else None

    def _first_view(self, size: Size) -> Camera:
        """A flat plot leaves more room, as its axes run along the edges of the image."""
        camera = framing.fitted(framing.home_direction(self.box, self.is_flat), self.outline(), size[0] / size[1])
        return camera.at_distance(camera.distance * (1.14 if self.is_flat else 1))

    def home(self, size: Size) -> Camera:
        if size not in self._homes:
            self._homes[size] = self._first_view(size)
        return self._homes[size]

    @cached_property
    def overview_distance(self) -> float:
        """What zoom is measured against."""
        return self.home((16, 9)).distance

    def view(self, camera: Camera | None, size: Size) -> CameraView:
        camera = camera or self.home(size)
        if not self.is_flat:
            return CameraView(camera, size)
        middle, reach = self._heights
        from_above = Camera((*camera.target[:2], middle), camera.distance, 0.0, 90.0, camera.fov)
        return CameraView(from_above, size, (1.0, 1.0, _FLAT_DEPTH * camera.distance / reach if reach else 1.0))
