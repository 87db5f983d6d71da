"""A relief with its colours, exaggeration and place in the world."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.globe import EARTH_RADIUS, METRES_PER_DEGREE
from astralview.data.placement import Placement
from astralview.layers.grid_rows import MOST_CELLS, rows_of_cells
from astralview.layers.terrain import TERRAIN
from astralview.layers.terrain.relief import Relief
from astralview.layers.terrain.settings import TerrainSettings
from astralview.layers.terrain.tints import Tints
from astralview.scene import framing
from astralview.scene.camera import Camera
from astralview.scene.cloud_state import CloudState
from astralview.scene.palettes import is_hex
from astralview.scene.settings import Invalidates, Settings
from astralview.scene.state import LayerState
from astralview.support.steps import round_step
from astralview.support.types import Array, Size

_DEGREES = [
    pa.field(name, pa.float64(), metadata={"unit": unit}) for name, unit in (("longitude", "°E"), ("latitude", "°N"))
]
_LEAST_RELIEF = 0.008
"""A flat map's heights are exaggerated until they span this share of its width."""
_UNSCALED_RELIEF = 0.06
"""The same share for a grid with no unit that would be taller than wide."""


def _fitting(flatness: float, has_unit: bool) -> float:
    """The exaggeration for a map that is this many times as wide as tall."""
    if 0 < flatness < 1 and not has_unit:  # its x and y must count cells, not metres
        return round_step(max(_UNSCALED_RELIEF * flatness, 1e-3))
    return round_step(_LEAST_RELIEF * flatness) if _LEAST_RELIEF * flatness > 1 else 1.0


class TerrainState(LayerState):
    """On a plane, world lengths are metres."""

    settings: TerrainSettings
    has_bearings = True

    def __init__(self, relief: Relief, name: str, settings: Settings, has_company: bool) -> None:
        """A picture with other layers over it is not seen flat."""
        self.relief, self.is_globe, self.is_flat = relief, settings.globe, settings.flat and not settings.globe
        self.is_image = relief.is_image
        self.is_flat |= self.is_image and not (self.is_globe or has_company)
        self.rows = sum(len(raster.xs) * len(raster.ys) for raster in relief.rasters)
        self._fields = [*(_DEGREES if relief.in_degrees else relief.base.axes), pa.field("elevation (m)", pa.float64())]
        names, latitudes = tuple(field.name for field in self._fields), relief.box[:, 1]
        up = across = METRES_PER_DEGREE if relief.in_degrees else relief.base.unit_metres
        if relief.in_degrees and np.ptp(latitudes) < 100:
            across *= max(0.1, math.cos(math.radians(latitudes.mean())))
        flatness = (np.ptp(relief.box, axis=0) * [across, up]).max() / (np.ptp(relief.sample) or math.inf)
        has_unit = bool(columns.unit_of(self._fields[0]))
        self.exaggeration = settings.exaggeration or (
            1.0 if self.is_globe or self.is_image else _fitting(flatness, has_unit)
        )
        if self.is_globe:
            placement = Placement(names, unit="km", projection="globe", metres=self.exaggeration)
            self.pivot = np.zeros(3)
        else:
            unit = "m" if np.ptp(latitudes) < 20 or not relief.in_degrees else None
            unit = unit and (unit if columns.unit_of(self._fields[1]) else "")
            placement = Placement(names, (across, up, self.exaggeration), unit, "map" * relief.in_degrees)
            if not relief.in_degrees:
                placement = replace(placement, crs=relief.base.crs or "", across=across * has_unit)
        super().__init__(TERRAIN, name, settings, placement)
        self.coloring = Tints(relief.sample, settings)
        self.has_legend = not (relief.drape or is_hex(settings.color))
        self.tiles_key = relief, self.exaggeration, settings.key(Invalidates.COLORS)
        self.height_at, self.greatest_height = relief.ground, float(np.abs(relief.sample).max()) * self.rise

    @property
    def ground(self) -> Self:
        return self

    @cached_property
    def table_rows(self) -> CloudState:
        relief = self.relief
        cells = relief.cells * 2.0**-relief.finest
        counts = np.ceil(cells / max(1, math.ceil((cells.prod() / MOST_CELLS) ** 0.5))).astype(int) + 1
        x, y = (part.ravel() for part in np.meshgrid(*map(np.linspace, *relief.box, counts)))
        points = np.array([x, y, relief.heights(x, y)])
        values = [columns.from_numpy(each) for each in points[:, np.isfinite(points[2])]]
        table = pa.record_batch(values, schema=pa.schema([field.with_type(pa.float64()) for field in self._fields]))
        return rows_of_cells(self.name, table, self.placement, self.settings)

    @property
    def rise(self) -> float:
        """The world length of a metre of height."""
        return self.exaggeration / (1000 if self.is_globe else 1)

    def ground_under(self, world: Array) -> Array:
        return self.relief.ground(*self.placement.to_data(world).T[:2]) * self.rise

    def profile(self, world: Array) -> Array:
        return self.relief.heights(*self.placement.to_data(world).T[:2])

    def describe(self, point: Array) -> dict[str, str]:
        x, y, z = self.placement.to_data(point)
        height = self.relief.heights(np.array([x]), np.array([y]))[0]
        values = x, y, round(z if np.isnan(height) else height, 2)
        fields = self._fields[: 2 if self.is_image else 3]
        return {field.name: columns.number_as_text(value) for field, value in zip(fields, values, strict=False)}

    @cached_property
    def sample_positions(self) -> Array:
        x, y = (part.ravel() for part in np.meshgrid(*np.linspace(self.relief.box[0], self.relief.box[1], 25).T))
        return self.placement.to_world(np.column_stack([x, y, self.relief.ground(x, y)])).T

    @cached_property
    def box(self) -> Array:
        if self.is_globe:
            return np.outer([-EARTH_RADIUS, EARTH_RADIUS], np.ones(3))
        heights = self.relief.sample
        return self.placement.to_world(np.column_stack([self.relief.box, [heights.min(), heights.max()]]))

    @cached_property
    def has_axes(self) -> bool:
        return not self.is_globe

    @cached_property
    def is_surface(self) -> bool:
        return True

    @cached_property
    def _heights(self) -> tuple[float, float]:
        return float(self.box[:, 2].mean()), float(np.ptp(self.box[:, 2]))

    def axis(self, axis: int) -> tuple[pa.Field, None]:
        return self._fields[axis], None

    def clearance(self, eye: Array) -> float:
        place = self.placement.to_data(eye)
        if self.relief.in_degrees and self.is_globe:
            middle = self.relief.box[:, 0].mean()
            place[0] = (place[0] - middle + 180) % 360 + middle - 180
        x, y = place[:2].clip(*self.relief.box)[:, None]
        below = self.placement.to_world(np.concatenate([x, y, self.relief.ground(x, y)]))
        return max(float(np.linalg.norm(eye - below)), self.cell * 2.0**self.relief.finest / 50)

    @cached_property
    def cell(self) -> float:
        """The world side of a cell of level 0."""
        scale = math.radians(EARTH_RADIUS) if self.is_globe else np.array(self.placement.stretch[:2])
        return float(np.sqrt((self.relief.step * scale).prod()))

    def outline(self) -> Array:
        return self.sample_positions.T if self.is_globe else framing.corners(self.box)

    def _first_view(self, size: Size) -> Camera:
        if not self.is_globe:
            if self.is_flat or not self.relief.base.is_worldwide:
                return super()._first_view(size)
            return framing.fitted(Camera((0, 0, 0), 1.0, 0.0, 62.0, 30.0), self.outline(), size[0] / size[1])
        (x, y), aspect = self.relief.box.mean(axis=0), size[0] / size[1]
        if np.ptp(self.relief.box[:, 0]) > 140:
            return framing.whole_globe(x, y + 15)
        eye, target = self.placement.to_world(np.array([[x, y - 0.01, 900 / self.exaggeration], [x, y, 0]]))
        return framing.fitted(Camera.looking(eye, target, up=eye), self.outline(), aspect)
