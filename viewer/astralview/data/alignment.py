"""Bringing rows from one coordinate system or unit into another. The source's own columns stay as they are."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess, systems
from astralview.data.made_axes import Made
from astralview.support.types import Array

_WIDE_GAP = 60.0
"""Degrees of longitude with no rows. Data with no gap as wide goes round the world."""
_NARROW_GAP = 2.0
"""Data that spans more than a turn must be cut somewhere, and a gap as wide as this is the place."""


@dataclass(frozen=True)
class System:
    """What x and y are in. Anything may be unknown."""

    crs: str = ""
    unit: str = ""
    metres: float = 0.0
    is_in_degrees: bool = False
    middle: float | None = None
    """The longitude that others must be within half a turn of."""

    @classmethod
    def of(cls, x: pa.Field, y: pa.Field) -> "System":
        crs = declared.text_of(x, declared.CRS)
        return cls(crs, guess.unit_in(x), guess.length_of(x) or 0.0, guess.are_degrees(x, y))

    @property
    def _definition(self) -> str:
        return self.crs or systems.LONGITUDE_LATITUDE * self.is_in_degrees

    def _needs_projecting(self, other: "System") -> bool:
        if self.is_in_degrees and other.is_in_degrees and not (self.crs and other.crs):
            return False
        return bool(self._definition and other._definition) and not systems.are_same(
            self._definition, other._definition
        )

    def differs_from(self, other: "System") -> bool:
        """In a way that can be converted."""
        return self._needs_projecting(other) or bool(self.metres and other.metres and self.metres != other.metres)

    def converted(self, xs: Array, ys: Array, target: "System", where: str) -> Array:
        """(2, points) in `target`."""
        if self._needs_projecting(target):
            return systems.transformed(xs, ys, self._definition, target._definition, where)
        return np.array([xs, ys]) * (self.metres / target.metres if self.metres and target.metres else 1)

    def declare(self, x: pa.Field, y: pa.Field) -> list[pa.Field]:
        """These fields, saying that they are in this system."""
        x_unit, y_unit = ("°E", "°N") if self.is_in_degrees else (self.unit, self.unit)
        x = declared.with_facts(declared.with_unit(x, x_unit, self.metres), {declared.CRS: self.crs})
        return [x, declared.with_unit(y, y_unit, self.metres)]


def converted_axes(x: pa.Field, y: pa.Field, target: System, where: str) -> list[Made]:
    """Stand-ins for x and y in `target`; none if they are in it already, or if too little is known."""
    if not (own := System.of(x, y)).differs_from(target):
        return []

    def values(axis: int, batch: pa.RecordBatch) -> Array:
        xs, ys = columns.numbers(batch, x.name), columns.numbers(batch, y.name)
        return np.asarray(own.converted(xs, ys, target, where)[axis])

    fields = target.declare(*(declared.stand_in_field(field, "converted") for field in (x, y)))
    return [Made(field, functools.partial(values, axis)) for axis, field in enumerate(fields)]


def western_edge(angles: Array, turn: float = 360.0) -> float | None:
    """Where to cut the circle so that these angles stay in one piece; None if they do as they stand."""
    angles = columns.finite(angles) * (360 / turn)
    if not len(angles) or np.abs(angles).max() > 720:
        return None
    span, around = float(np.ptp(angles)), np.sort(angles % 360)
    gaps = np.diff(around, append=around[0] + 360)
    widest = int(gaps.argmax())
    if span > 360.001 and gaps[widest] < _NARROW_GAP:
        return -turn / 2
    # The cut moves only for a clear gain, so that a few places round the world keep the usual map.
    is_gain = gaps[widest] > max(_WIDE_GAP, 2 * (360 - span)) or (gaps[widest] > 180 and span > 180)
    if span <= 360.001 and not is_gain:
        return None
    middle = around[widest] + gaps[widest] / 2 + 180
    return float(180 - (180 - middle) % 360 - 180) * turn / 360


def unwrapped_axis(sample: pa.RecordBatch, field: pa.Field, middle: float | None = None) -> Sequence[Made]:
    """A stand-in for an angle that is cut by its own zero, or that is a turn away from `middle`; otherwise none."""
    angles = columns.finite(columns.numbers(sample, field.name))
    turn = guess.turn_of(sample, field)
    if middle is None:
        west = western_edge(angles, turn)
    else:
        west = middle - 180 if (np.abs(angles - middle) > 180).any() else None
    if west is None:
        return []

    def values(batch: pa.RecordBatch) -> Array:
        own = columns.numbers(batch, field.name)
        with np.errstate(invalid="ignore"):
            return np.asarray(own - turn * np.floor((own - west) / turn))

    facts = {b"unit": guess.unit_in(field) or "°" * (turn == 360)}
    facts[declared.WRAPS_FROM] = "" if turn != 360 else "-180" if angles.min() < 0 else "0"
    return [Made(declared.with_facts(declared.stand_in_field(field, "unwrapped"), facts), values)]
