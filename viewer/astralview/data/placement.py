"""Which columns give a row's position, and how they scale into the world."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.columns import raw_numbers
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
        return self._placement.to_world(world.T).T.copy() if self._placement.projection == "globe" else world


def placed(world: Array) -> Array:
    """The columns of a (3, rows) array whose three coordinates are all finite."""
    return world[:, np.isfinite(world).all(axis=0)]
