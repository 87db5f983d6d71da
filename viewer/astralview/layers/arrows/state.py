"""A cloud with a vector on each row."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess
from astralview.data.source import Dimension
from astralview.errors import OptionError
from astralview.index.cloud import Cloud
from astralview.layers.arrows.settings import ArrowSettings
from astralview.scene.cloud_state import CloudState
from astralview.scene.coloring import RampColoring
from astralview.scene.kinds import LayerKind
from astralview.scene.marks import Clause
from astralview.scene.settings import Invalidates, Settings
from astralview.support.types import Array

_USUAL = [("pmra", "pmdec"), ("eastward_wind", "northward_wind"), ("ugrd", "vgrd"), ("dx", "dy", "dz")]
_FLOW_SECONDS = 2.5


def guessed_vector(sample: pa.RecordBatch, axes: tuple[str, ...]) -> list[str]:
    """Columns named as u, v and w are, such as u10 and v10, or as x, y and z are, such as vx, vy and vz."""
    numeric = {field.name.lower(): field.name for field in sample.schema if columns.is_number(field)}
    numeric = {key: name for key, name in numeric.items() if name not in axes}
    groups: list[tuple[str, ...]] = []
    for key in numeric:
        for letters, pattern in (("uvw", r"^u|(?<=_)u$"), ("xyz", r"x$")):
            if re.search(pattern, key):
                groups.append(tuple(re.sub(pattern, letter, key, count=1) for letter in letters))
    groups.sort(key=lambda group: not re.match("u|v", group[0]))
    found = (
        [numeric[key] for key in group if key in numeric]
        for group in [*groups, *_USUAL]
        if {*group[:2]} <= numeric.keys()
    )
    return next(found, [])


class ArrowsState(CloudState):
    settings: ArrowSettings

    def __init__(self, kind: LayerKind, cloud: Cloud, settings: Settings, levels: Dimension | None) -> None:
        """`levels` is a grid's dimension that is neither across it nor its time."""
        self._levels = levels
        super().__init__(kind, cloud, settings)
        self.is_flat |= bool(self.level) and not self.is_globe

    def _choose_vector(self) -> None:
        asked = [columns.find_column(self.column_names, name, self.name) for name in self.settings.vector or ()]
        self.vector = asked or guessed_vector(self.sample, self.placement.columns)
        if not self.vector:
            raise OptionError(f"{self.name}: no columns are named as a vector's parts; give --vector U,V or U,V,W")
        for name in self.vector:
            if not columns.is_number(self.sample.field(name)):
                raise OptionError(f"{self.name}: column {name!r} is not a number, so it cannot be part of a vector")
        if self.level:
            own = np.flatnonzero(columns.numbers(self._typical, self.level[0]) == self.level[1])
            self._typical = columns.take(self._typical, own) if len(own) else self._typical
        lengths = columns.finite(np.linalg.norm(self.components(self._typical), axis=0))
        self.long = float(np.quantile(lengths[lengths > 0], 0.95)) if lengths.any() else 1.0
        """The length of a vector whose arrow spans the spacing."""
        self.unit = columns.unit_of(self.sample.field(self.vector[0]))

    def components(self, table: pa.RecordBatch) -> Array:
        """(3, rows)."""
        parts = [columns.numbers(table, name) for name in self.vector]
        return np.array([*parts, np.zeros(len(table))][:3])

    def _lengths(self, table: pa.RecordBatch) -> pa.RecordBatch:
        field = declared.with_unit(pa.field("magnitude", pa.float64()), self.unit)
        lengths = columns.from_numpy(np.linalg.norm(self.components(table), axis=0))
        return pa.record_batch([lengths], schema=pa.schema([field]))

    def _choose_colors(self) -> None:
        self._choose_vector()
        if self.settings.color:
            super()._choose_colors()
        else:
            settings = (
                self.settings.replaced(color_scale="linear") if self.settings.color_scale == "auto" else self.settings
            )
            self.color, self.coloring = "magnitude", RampColoring(self._lengths(self._typical), "magnitude", settings)
            self.color_columns, self.colors_key = [], (self.settings.key(Invalidates.COLORS),)
        self.color_columns = list(dict.fromkeys([*self.color_columns, *self.vector]))

    def colors(self, table: pa.RecordBatch) -> Array:
        return self.coloring.colors(table if self.settings.color else self._lengths(table))

    @cached_property
    def level(self) -> tuple[str, float] | None:
        """The column of a grid's levels and the one that is shown, if they are not all shown."""
        if not self._levels:
            return None
        field, settings = self._levels.field, self.settings
        is_solid = len(self.vector) == 3 and field.name in self.placement.columns
        if is_solid and settings.level is None and not settings.streamlines:
            return None
        values = columns.finite(
            columns.numbers(pa.record_batch([self._levels.values], schema=pa.schema([field])), field.name)
        )
        surface = values.max() if guess.is_pressure(field) else 0
        wanted = surface if self.settings.level is None else self.settings.level
        return field.name, float(values[np.abs(values - wanted).argmin()])

    def _clip_clauses(self) -> list[Clause]:
        if not self.level:
            return super()._clip_clauses()
        return [*super()._clip_clauses(), {"column": self.level[0], "low": self.level[1], "high": self.level[1]}]

    def in_world(self, points: Array, components: Array) -> Array:
        """(rows, 3) vectors at (rows, 3) world points, as long as the (3, rows) `components` are."""
        placement, vectors = self.placement, components.T
        is_on_sky = placement.columns[0] == "sky_x" and len(self.vector) == 2
        if self.is_globe or is_on_sky:
            up = points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-300)
            east = np.cross([0, 0, 1], up)
            east /= np.linalg.norm(east, axis=1, keepdims=True).clip(1e-9)
            return np.asarray(vectors[:, :1] * east + vectors[:, 1:2] * np.cross(up, east) + vectors[:, 2:] * up)
        if placement.is_geographic or guess.sky_angles(self.sample[:1], placement.columns[:2]):
            return np.asarray(vectors * [np.sign(placement.stretch[0]), 1, 1])
        turned = vectors * placement.stretch
        return np.asarray(
            turned * (np.linalg.norm(vectors, axis=1) / np.linalg.norm(turned, axis=1).clip(1e-300))[:, None]
        )

    @property
    def width(self) -> float:
        return self.settings.line_width or 1.5

    def phase_at(self, seconds: float) -> float:
        return seconds / _FLOW_SECONDS % 1 if self.settings.streamlines else 0.0
