"""Data and its settings, with every open choice worked out: what cameras, axes and windows need of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from astralview.data.alignment import System
from astralview.data.columns import unit_of
from astralview.data.globe import EARTH_RADIUS, off_globe, on_globe
from astralview.data.placement import Placement
from astralview.scene import framing
from astralview.scene.abilities import Advisable, Ground, Selectable, Timed
from astralview.scene.camera import Camera
from astralview.scene.kinds import LayerKind
from astralview.scene.palettes import DARK
from astralview.scene.settings import Settings
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size

if TYPE_CHECKING:
    from astralview.scene.cloud_state import CloudState
    from astralview.scene.clustering.survey import CloudClusters

_CLOSE_TO_GLOBE = 1.25
_FLAT_DEPTH = 1e-4
"""A flat plot keeps this much depth: too little to see, enough for higher rows to cover lower ones."""


class LayerState(ABC):
    rows: int
    """Or cells."""
    is_flat: bool
    background = DARK
    is_solid = True
    """Whether a drag or a zoom can hold on to what is under the cursor."""
    has_depth = True
    """If not, it goes in front of the layers before it."""
    has_bearings = False
    """Whether it gets a scale bar and a compass."""
    has_trails = False
    """Whether it can show earlier time steps with the present one."""
    is_moving = False
    """Whether the next frame will have other positions."""
    pivot: Array | None = None
    """The world point that every orbit turns about, if there is one."""

    def __init__(self, kind: LayerKind, name: str, settings: Settings, placement: Placement) -> None:
        self.kind, self.name, self.placement = kind, name, placement
        self.settings = kind.settings(settings)
        self._homes: dict[Size, Camera] = {}
        self._measured: dict[str, dict[str, Any]] = {}

    def measured(self, measure: Mapping[str, Any]) -> dict[str, Any]:
        """The results of one of the setting `measures`."""
        from astralview.scene import measuring

        if (key := repr(measure)) not in self._measured:
            self._measured[key] = measuring.measured(self, measure)
        return self._measured[key]

    @property
    def is_ortho(self) -> bool:
        return self.settings.ortho and not self.is_flat and self.pivot is None

    # What only some layers can do. These are properties, since many states are their own and are copied.

    @property
    def row_set(self) -> "CloudState | None":
        """The rows that it is made of, to chart, export and fly to."""
        return None

    @property
    def table_rows(self) -> "CloudState | None":
        """What charts count: its rows, or its cells as rows. The cells are gathered when first asked for."""
        return self.row_set

    @property
    def selectable(self) -> Selectable | None:
        return self.table_rows

    @property
    def timing(self) -> Timed | None:
        return self.row_set

    @property
    def ground(self) -> Ground | None:
        return None

    @property
    def advisable(self) -> Advisable | None:
        return None

    @property
    def clusters(self) -> "CloudClusters | None":
        """Those that it shows, which a tour then visits."""
        return None

    @property
    def up_axis(self) -> str:
        return "z" if self.is_flat or self.pivot is not None else self.settings.up or self._own_up_axis

    @cached_property
    def _own_up_axis(self) -> str:
        return "z"

    @cached_property
    def system(self) -> System:
        """What x and y are in, for other layers to line up with."""
        placement = self.placement
        if placement.projection == "globe":
            return System(placement.crs, is_in_degrees=True)
        if placement.is_geographic:
            return System(placement.crs, is_in_degrees=True, middle=float(self.box[:, 0].mean() / placement.stretch[0]))
        return System(placement.crs, unit_of(self.axis(0)[0]), placement.across)

    @cached_property
    def sky_distance(self) -> float:
        """How far a typical row is from the observer at the origin."""
        return float(np.median(np.linalg.norm(self.sample_positions, axis=0))) or 1.0

    def phase_at(self, seconds: float) -> float:
        """Of any animation of its own, in turns."""
        return 0.0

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
        camera = framing.fitted(
            framing.home_direction(self.box, self.is_flat, self.up_axis), self.outline(), size[0] / size[1]
        )
        return camera.at_distance(camera.distance * (1.14 if self.is_flat else 1))

    def home(self, size: Size) -> Camera:
        if size not in self._homes:
            self._homes[size] = self._first_view(size)
        return self._homes[size]

    @property
    def overview_distance(self) -> float:
        """What zoom is measured against."""
        home = self.home((16, 9))
        return (home.orthographic() if self.is_ortho else home).distance

    def view(self, camera: Camera | None, size: Size) -> CameraView:
        camera = camera or self.home(size)
        if not self.is_flat:
            return CameraView(camera.orthographic() if self.is_ortho else camera, size)
        camera = camera.in_perspective() if self.settings.ortho else camera
        middle, reach = self._heights
        from_above = Camera((*camera.target[:2], middle), camera.distance, 0.0, 90.0, camera.fov)
        return CameraView(from_above, size, (1.0, 1.0, _FLAT_DEPTH * camera.distance / reach if reach else 1.0))
