"""Which columns give a row's position, and how they scale into the world."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from astralview.data.columns import raw_numbers
from astralview.support.types import Array, Vector


@dataclass(frozen=True)
class Placement:
    """world = data * stretch, axis by axis, with z up. With two columns, z is 0."""

    columns: tuple[str, ...]
    stretch: Vector = (1.0, 1.0, 1.0)
    unit: str | None = ""
    """The unit of world distances: empty if unknown, None if the axes share none."""

    def not_yet_derived(self, derive: Mapping[str, str]) -> dict[str, str]:
        """A derived column that is an axis is worked out once, when the rows are indexed."""
        return {name: sql for name, sql in derive.items() if name not in self.columns}


class Coordinates:
    """World positions of a table's rows, worked out a piece at a time to spare memory."""

    def __init__(self, table: pa.RecordBatch, placement: Placement) -> None:
        self._axes = []
        for name, stretch in zip(placement.columns, placement.stretch, strict=False):
            values, scale, offset = raw_numbers(table, name)
            self._axes.append((values, scale * stretch, offset * stretch))
        self._rows: Array | None = None

    def __len__(self) -> int:
        return len(self._axes[0][0] if self._rows is None else self._rows)

    def subset(self, rows: Array) -> "Coordinates":
        """The given rows alone, in the given order."""
        part = object.__new__(Coordinates)
        part._axes, part._rows = self._axes, rows if self._rows is None else self._rows[rows]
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
        return world


def placed(world: Array) -> Array:
    """The columns of a (3, rows) array whose three coordinates are all finite."""
    return world[:, np.isfinite(world).all(axis=0)]
