"""Which columns give a row's position, and how they scale into the world."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.columns import raw_numbers, take
from astralview.data.globe import EARTH_RADIUS, off_globe, on_globe
from astralview.data.timeline import TimeSteps
from astralview.support.types import Array, Vector


@dataclass(frozen=True)
class Placement:
    """world = data * stretch, axis by axis, with z up, unless it is on the globe. With two columns, z is 0."""

    columns: tuple[str, ...]
    stretch: Vector = (1.0, 1.0, 1.0)
    unit: str | None = ""
    """The unit of world distances: empty if unknown, None if the axes share none."""
    projection: str = ""
    """`map` and `globe` are for longitude and latitude."""
    metres: float = 1.0
    """Upwards, for each 1 of the third column. On the globe it includes any exaggeration."""
    timeline: TimeSteps | None = None
    crs: str = ""
    across: float = 0.0
    """The metres in 1 of x; 0 if that is not a known length."""
    withheld: str = ""
    """A column that marks rows as having no position."""
    sky: str = ""
    """`inside` or `aitoff`, if it is the sky as seen from the origin."""
    frame: str = "icrs"

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Placement":
        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        time = fields.get("timeline")
        timeline = time and TimeSteps(**{name: frozen(value) for name, value in time.items()})
        return replace(cls(**{name: frozen(value) for name, value in fields.items()}), timeline=timeline)

    @property
    def is_geographic(self) -> bool:
        return self.projection in ("map", "globe")

    @property
    def has_true_heights(self) -> bool:
        """Whether `metres` are really metres."""
        return self.is_geographic or bool(self.across)

    def without_withheld(self, table: pa.RecordBatch) -> pa.RecordBatch:
        is_withheld = raw_numbers(table, self.withheld)[0] > 0 if self.withheld else np.zeros(0, bool)
        return take(table, np.flatnonzero(~is_withheld)) if is_withheld.any() else table

    def steps_of(self, table: pa.RecordBatch) -> Array | None:
        return self.timeline.steps_of(table) if self.timeline else None

    def to_world(self, data: Array) -> Array:
        """(…, 3)."""
        if self.projection == "globe":
            x, y, z = np.moveaxis(data, -1, 0)
            with np.errstate(invalid="ignore"):
                return on_globe(np.radians(x), np.radians(y), EARTH_RADIUS + z * (self.metres / 1000))
        return np.asarray(data * self.stretch)

    def to_data(self, world: Array) -> Array:
        if self.projection == "globe":
            return np.asarray((off_globe(world) - [0, 0, EARTH_RADIUS]) / [1, 1, self.metres / 1000])
        return np.asarray(world / self.stretch)

    def not_yet_derived(self, derive: Mapping[str, str]) -> dict[str, str]:
        """A derived column that is an axis is worked out once, when the rows are indexed."""
        return {name: sql for name, sql in derive.items() if name not in self.columns}


class Coordinates:
    """World positions of a table's rows, worked out a piece at a time to spare memory."""

    def __init__(self, table: pa.RecordBatch, placement: Placement) -> None:
        self._axes, self._placement = [], placement
        for name, stretch in zip(placement.columns, placement.stretch, strict=False):
            values, scale, offset = raw_numbers(table, name)
            self._axes.append((values, scale * stretch, offset * stretch))
        self._rows: Array | None = None
        flags = raw_numbers(table, placement.withheld)[0] if placement.withheld in table.schema.names else None
        self._is_withheld = flags > 0 if flags is not None and flags.any() else None

    def __len__(self) -> int:
        return len(self._axes[0][0] if self._rows is None else self._rows)

    def subset(self, rows: Array) -> "Coordinates":
        """The given rows alone, in the given order."""
        part = copy.copy(self)
        part._rows = rows if self._rows is None else self._rows[rows]
        return part

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """(3, rows) float64. A row with a missing coordinate has NaN there."""
        piece = slice(start, stop)
        rows = None if self._rows is None else self._rows[piece].astype(np.intp)
        world = np.empty((3, len(range(len(self))[piece])))
        world[len(self._axes) :] = 0
        for out, (values, scale, offset) in zip(world, self._axes, strict=False):
            out[:] = values[piece] if rows is None else values.take(rows)
            if scale != 1:
                out *= scale
            if offset:
                out += offset
        if self._is_withheld is not None:
            world[:, self._is_withheld[piece if rows is None else rows]] = np.nan
        return self._placement.to_world(world.T).T.copy() if self._placement.projection == "globe" else world


def placed(world: Array) -> Array:
    """The columns of a (3, rows) array whose three coordinates are all finite."""
    return world[:, np.isfinite(world).all(axis=0)]
