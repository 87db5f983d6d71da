"""A cloud with faces between its rows."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess
from astralview.data.placement import Coordinates, placed
from astralview.data.shapes import Faces
from astralview.data.source import SCAN, spread
from astralview.index.cloud import Cloud
from astralview.layers.mesh.settings import MeshSettings
from astralview.layers.vertices import VertexState
from astralview.scene.coloring import RampColoring, make_coloring
from astralview.scene.kinds import LayerKind
from astralview.scene.settings import Invalidates, Settings
from astralview.support.types import Array

_PLASTER = "#d9d4cb"
_NOT_SCALARS = ("nx", "ny", "nz", "s", "t", "u", "v", "alpha", "flags", "normals", "tcoords", "texture")


class MeshState(VertexState):
    settings: MeshSettings
    has_trails = False
    remarks: tuple[str, ...] = ()
    """For the caption."""

    def __init__(self, kind: LayerKind, cloud: Cloud, settings: Settings, faces: Faces) -> None:
        self.faces = faces
        super().__init__(kind, cloud, settings)

    @cached_property
    def face_table(self) -> pa.RecordBatch:
        """The columns that the file gives for each triangle."""
        return pa.record_batch({name: columns.from_numpy(values) for name, values in self.faces.values.items()})

    def _default_color(self) -> str:
        if guess.rgb_columns(self.sample) or guess.rgb_columns(self.face_table[:1000]):
            return guess.RGB
        if SCAN not in (self.sample.schema.metadata or {}):
            return super()._default_color()
        taken = [*self.placement.columns, "x", "y", "z"]
        scalars = [name for name in self.sample.schema.names if name not in taken]
        scalars = [name for name in scalars if name.lower().partition("_")[0] not in _NOT_SCALARS]
        return next((name for name in scalars if guess.is_worth_showing(self.sample, name)), _PLASTER)

    def _choose_colors(self) -> None:
        color = self.settings.color or self._default_color()
        is_rgb = color.lower() == guess.RGB and not guess.rgb_columns(self.sample)
        own = guess.rgb_columns(self.face_table[:1000]) if is_rgb else []
        self.is_colored_by_face = bool(own) or color.lower() in map(str.lower, self.faces.values)
        if not self.is_colored_by_face:
            super()._choose_colors()
            self.is_colored_by_face = bool(self.color_columns) and {*self.color_columns} <= self.faces.values.keys()
            return
        sample = columns.take(self.face_table, spread(len(self.face_table), 1 << 17))
        self.color, self.color_columns = color, []
        self.coloring = make_coloring(sample, sample, color, self.settings, self.name, lambda _: RampColoring)
        self.colors_key = color, self.settings.key(Invalidates.COLORS)

    @property
    def is_textured(self) -> bool:
        return bool(self.faces.materials) and self.color.lower() == guess.RGB

    def kept_triangles(self) -> Array:
        """The numbers of those whose corners all have a place and are shown."""
        is_kept = np.asarray(np.isfinite(self.world()).all(axis=0))
        if (filtered := self.kept_rows(with_clipping=self.is_globe)) is not None:
            is_kept &= filtered
        if self.row_steps is not None:
            is_kept &= self.row_steps == self.step
        every = np.arange(len(self.faces.triangles), dtype=np.uint32)
        return every if is_kept.all() else every[is_kept[self.faces.triangles].all(axis=1)]

    @cached_property
    def box(self) -> Array:
        """Of all of it. A model's plain parts have few vertices, and are no strays."""
        world = placed(Coordinates(self.table, self.placement).read())
        return np.array([world.min(axis=1), world.max(axis=1)])

    @cached_property
    def is_surface(self) -> bool:
        return True

    @cached_property
    def _own_up_axis(self) -> str:
        return declared.text_of(self.cloud.sample.schema, declared.UP) or super()._own_up_axis
