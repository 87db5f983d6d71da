"""The surface on which a volume has one value, by surface nets (Gibson, 1998), as a mesh."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.shapes import Faces
from astralview.data.source import SCAN
from astralview.errors import OptionError
from astralview.index.cloud import index_table, sample_of
from astralview.kernels.cpu import CpuKernels
from astralview.layers.mesh.state import MeshState
from astralview.layers.volume.pyramid import Pyramid
from astralview.layers.volume.settings import VolumeSettings
from astralview.layers.volume.source import VolumeSource
from astralview.layers.volume.state import VolumeState
from astralview.scene.settings import Settings
from astralview.support.jit import loose_jit
from astralview.support.types import Array

_MOST_VERTICES = 6_000_000


@loose_jit
def _nets(codes: Array, level: float, points: Array, triangles: Array) -> tuple[int, int]:
    """A vertex in each cube that the surface crosses, and two triangles across each crossed edge.

    It counts both, and fills in as many as there is room for. Points are indices along x, y and z.
    """
    depth, height, width = codes.shape
    owners, own = np.full((2, height, width), -1, np.int32), np.empty(8)
    vertices = made = 0
    for z in range(depth - 1):
        now, before = owners[z & 1], owners[1 - z & 1]
        for y in range(height - 1):
            for x in range(width - 1):
                above, least = 0, 1.0
                for corner in range(8):
                    own[corner] = codes[z + (corner >> 2), y + (corner >> 1 & 1), x + (corner & 1)]
                    above, least = above + (own[corner] > level), min(least, own[corner])
                now[y, x] = -1
                if above == 0 or above == 8 or least == 0:
                    continue
                if vertices < len(points):
                    points[vertices], crossed = 0, 0
                    for corner in range(8):
                        for axis in range(3):
                            other = corner | 1 << axis
                            if other != corner and (own[corner] > level) != (own[other] > level):
                                crossed += 1
                                points[vertices, axis] += (level - own[corner]) / (own[other] - own[corner])
                                for each in range(3):
                                    points[vertices, each] += corner >> each & 1
                    for axis, at in enumerate((x, y, z)):
                        points[vertices, axis] = at + points[vertices, axis] / crossed
                now[y, x] = a = vertices
                vertices += 1
                for axis in range(3):
                    if (own[0] > level) == (own[1 << axis] > level):
                        continue
                    b = c = d = -1
                    if axis == 0 and y and z:
                        b, c, d = now[y - 1, x], before[y - 1, x], before[y, x]
                    elif axis == 1 and x and z:
                        b, c, d = before[y, x], before[y, x - 1], now[y, x - 1]
                    elif axis == 2 and x and y:
                        b, c, d = now[y, x - 1], now[y - 1, x - 1], now[y - 1, x]
                    if min(b, c, d) >= 0:
                        b, d = (b, d) if own[0] > level else (d, b)
                        if made + 2 <= len(triangles):
                            triangles[made, 0], triangles[made, 1], triangles[made, 2] = a, b, c
                            triangles[made + 1, 0], triangles[made + 1, 1], triangles[made + 1, 2] = a, c, d
                        made += 2
    return vertices, made


def surface_of(pyramid: Pyramid, value: float) -> tuple[Array, Array]:
    """(vertices, 3) coordinates and the triangles, from the finest level that gives few enough."""
    level = pyramid.coding.code(value)
    for codes in pyramid.levels:
        vertices, made = _nets(codes, level, np.empty((0, 3)), np.empty((0, 3), np.uint32))
        if vertices <= _MOST_VERTICES:
            break
    points, triangles = np.empty((vertices, 3)), np.empty((made, 3), np.uint32)
    _nets(codes, level, points, triangles)
    indices = (points + 0.5) * (pyramid.sides / codes.shape[::-1]) - 0.5
    return pyramid.ends[0] + indices * pyramid.cell, triangles


class IsosurfaceState(MeshState):
    """It has the box and the time steps of its volume."""

    settings: VolumeSettings
    volume: VolumeState

    @property
    def timing(self) -> VolumeState:
        return self.volume

    @cached_property
    def box(self) -> Array:
        return self.volume.box

    @cached_property
    def is_surface(self) -> bool:
        return False

    def _default_color(self) -> str:
        return "#e8b866"

    def _choose_colors(self) -> None:
        """The volume's own variable has one value all over it, so it gets one colour."""
        own = self.settings
        if own.color and own.color[0] != "#" and own.color.lower() not in map(str.lower, self.placement.columns):
            self.settings = own.replaced(color=None)
        super()._choose_colors()
        self.settings = own


class IsosurfaceSource(VolumeSource):
    _surface_key: tuple[Pyramid, float] | None = None

    def _show(self, settings: Settings, pyramid: Pyramid) -> None:
        volume, value = self._volume_for(settings, pyramid), VolumeSettings(settings).isovalue
        assert value is not None
        if (pyramid, value) != self._surface_key:
            coordinates, triangles = surface_of(pyramid, value)
            if not len(triangles):
                low, high = (
                    columns.number_as_text(each, digits=3) for each in (volume.coloring.low, volume.coloring.high)
                )
                if self._surface_key is None or self._surface_key[0] is pyramid:
                    raise OptionError(
                        f"{volume.name}: no surface has the value {value:g}; most run from {low} to {high}"
                    )
                coordinates = pyramid.ends  # a time step may have none, and is then shown empty
            points = self.cells.in_space(coordinates).T.copy()
            fields = [field.with_type(pa.float64()) for field in self.cells.fields]
            table = pa.record_batch([*map(columns.from_numpy, points)], schema=pa.schema(fields, {SCAN: b""}))
            self._cloud = index_table(volume.name, table, sample_of(table), volume.placement, CpuKernels())
            self._faces, self._surface_key = Faces(triangles), (pyramid, value)
        state = IsosurfaceState(self._kind, self._cloud, settings.replaced(where=None, derive={}), self._faces)
        state.volume, state.settings = volume, volume.settings
        state.remarks = (f"{volume.coloring.title} = {value:g}",)
        self.volume, self.state = volume, state
