"""Places in the sky: which columns hold them, and where they are in space."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess, units
from astralview.data.made_axes import Made
from astralview.support.types import Array

_DISTANCES = ("distance", "dist", "distance_gspphot", "r_est", "rgeo", "r_med_geo", "r_med_photogeo", "sy_dist")
_PARALLAXES = ("parallax", "plx", "plx_value", "sy_plx")
_PARSECS_AT_ONE = {"arcsec": 1.0, "uas": 1e6, "µas": 1e6, "deg": 1 / 3600}
"""The distance at a parallax of 1. In milliarcseconds, the usual unit, it is 1000."""


def _is_parallax(field: pa.Field) -> bool:
    return guess.bare(field.name) in _PARALLAXES or columns.role_of(field) == "parallax"


def _is_distance(field: pa.Field) -> bool:
    """The `dist` of a cone search is an angle."""
    unit = guess.unit_in(field)
    is_named = guess.bare(field.name) in _DISTANCES or columns.role_of(field) == "distance"
    return is_named and (not unit or units.metres(unit.removesuffix("/h")) is not None)


def _agree(distances: Array, parallaxes: Array) -> bool:
    """Whether one is the inverse of the other, in any units."""
    products = columns.finite(distances * parallaxes)
    if not len(products):
        return True
    low, middle, high = np.quantile(products, [0.25, 0.5, 0.75])
    return bool(high - low < 0.5 * middle and (len(products) > 20 or high - low < 0.05 * middle))


def _best_distance(sample: pa.RecordBatch) -> str | None:
    """A distance if there is one for most of the rows that have a parallax, and otherwise the parallax."""
    numeric = [field for field in sample.schema if columns.is_number(field)]
    parallaxes = [field.name for field in numeric if _is_parallax(field)]
    values = {field.name: columns.numbers(sample, field.name) for field in numeric if _is_distance(field)}
    if parallaxes:
        parallax = columns.numbers(sample, parallaxes[0])
        values = {
            name: each for name, each in values.items() if guess.unit_in(sample.field(name)) or _agree(each, parallax)
        }
        values[parallaxes[0]] = parallax
    counts = {name: int((each > 0).sum()) for name, each in values.items()}
    return next((name for name, count in counts.items() if count > 0.8 * max(counts.values())), None)


def sky_axes(sample: pa.RecordBatch, asked: Sequence[str | None]) -> list[Made]:
    """x, y and z from two angles and a distance or parallax; nothing if they are not there."""
    if not (angles := guess.sky_angles(sample, asked[:2])):
        return []
    is_asked = asked[2] and (_is_distance(sample.field(asked[2])) or _is_parallax(sample.field(asked[2])))
    far = asked[2] if is_asked else _best_distance(sample)
    # A redshift is often named z, and is no height.
    has_own_place = guess.spatial_columns(sample)[0] != angles[0] and guess.spatial_columns(sample)[2]
    if not far or (list(asked) != [*angles, far] if any(asked) else has_own_place):
        return []
    unit, is_parallax = guess.unit_in(sample.field(far)), _is_parallax(sample.field(far))
    to_radians = [2 * np.pi / guess.turn_of(sample, sample.field(name)) for name in angles]

    def along(axis: int, source: str) -> Made:
        def values(batch: pa.RecordBatch) -> Array:
            turn, rise = (
                columns.numbers(batch, name) * factor for name, factor in zip(angles, to_radians, strict=True)
            )
            distance = columns.numbers(batch, far)
            with np.errstate(all="ignore"):
                distance = _PARSECS_AT_ONE.get(unit, 1000.0) / distance if is_parallax else distance
                direction = np.sin(rise) if axis == 2 else np.cos(rise) * (np.cos, np.sin)[axis](turn)
                return np.where(distance >= 0, distance, np.nan) * direction

        metadata = {declared.SOURCE: source, "unit": "pc" if is_parallax else unit}
        return Made(pa.field(f"sky_{'xyz'[axis]}", pa.float64(), metadata=metadata), values)

    return [along(axis, source) for axis, source in enumerate((*angles, far))]
