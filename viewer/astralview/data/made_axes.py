"""Axes that are worked out from columns: logarithms, categories, and places in the sky."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns, guess
from astralview.errors import OptionError
from astralview.support.types import Array

_SOURCE, _LABELS, _LOG = b"astralview.axis_of", b"astralview.labels", b"astralview.log"
_DISTANCES = ("distance", "dist", "distance_gspphot", "r_est", "rgeo", "r_med_geo")
_PARALLAXES = ("parallax", "plx")
_MOST_LABELS = 2000


class Made(NamedTuple):
    field: pa.Field
    values: Callable[[pa.RecordBatch], Array]


def source_of(field: pa.Field) -> str:
    """The column that a person would name for this axis."""
    return (field.metadata or {}).get(_SOURCE, b"").decode() or str(field.name)


def is_logarithm(field: pa.Field) -> bool:
    return _LOG in (field.metadata or {})


def labels_of(field: pa.Field) -> list[str] | None:
    stored = (field.metadata or {}).get(_LABELS)
    return list(map(str, json.loads(stored))) if stored else None


def logarithm(field: pa.Field) -> Made:
    def values(batch: pa.RecordBatch) -> Array:
        numbers = columns.numbers(batch, field.name)
        return np.log10(np.where(numbers > 0, numbers, np.nan))

    metadata = {_SOURCE: field.name, _LOG: "", "unit": columns.unit_of(field)}
    return Made(pa.field(f"log10 {field.name}", pa.float64(), metadata=metadata), values)


def places_of(sample: pa.RecordBatch, name: str, where: str) -> Made:
    """Categories in order of name. Any that the sample lacks share a place after the last."""
    known = sample[name].cast(pa.large_string()).unique().drop_null().sort()
    if columns.kind_of(sample, name) != "category" or len(known) > _MOST_LABELS:
        raise OptionError(f"{where}: column {name!r} holds text with few repeats, so it cannot be an axis")

    def values(batch: pa.RecordBatch) -> Array:
        places = pc.index_in(batch[name].cast(pa.large_string()), known).fill_null(len(known))
        return np.where(columns.to_mask(batch[name].is_valid()), columns.to_numpy(places), np.nan)

    metadata = {_SOURCE: name, _LABELS: json.dumps([*known.to_pylist(), "others"])}
    return Made(pa.field(f"{name} (place)", pa.float64(), metadata=metadata), values)


def sky(sample: pa.RecordBatch, asked: Sequence[str | None]) -> list[Made]:
    """x, y and z from right ascension, declination and distance or parallax; nothing if they are not there."""
    found = [guess.named(sample, names) for names in (guess.ASCENSIONS, guess.DECLINATIONS, _DISTANCES + _PARALLAXES)]
    if asked[2] and guess.bare(asked[2]) in _DISTANCES + _PARALLAXES:
        found[2] = asked[2]
    ra, dec, far = found
    if not (ra and dec and far) or (list(asked) != found if any(asked) else guess.spatial_columns(sample)[2]):
        return []
    unit, is_parallax = guess.unit_in(sample.field(far)), guess.bare(far) in _PARALLAXES
    turns, rises = (columns.finite(columns.numbers(sample, name)) for name in (ra, dec))
    units = [guess.unit_in(sample.field(name)) for name in (ra, dec)]
    # A catalogue that spans the sky from south to north but stops at 24 is in hours.
    looks_timed = not units[0] and len(turns) > 20 and len(rises) and 20 < turns.max() <= 24 and np.ptp(rises) > 90
    to_radians = [1.0 if each == "rad" else np.pi / 180 for each in units]
    to_radians[0] *= 15 if units[0] in ("h", "hourangle", "hours") or looks_timed else 1

    def along(axis: int, source: str) -> Made:
        def values(batch: pa.RecordBatch) -> Array:
            turn, rise = (
                columns.numbers(batch, name) * factor for name, factor in zip((ra, dec), to_radians, strict=True)
            )
            distance = columns.numbers(batch, far)
            with np.errstate(all="ignore"):
                distance = (1.0 if unit == "arcsec" else 1000.0) / distance if is_parallax else distance
                direction = np.sin(rise) if axis == 2 else np.cos(rise) * (np.cos, np.sin)[axis](turn)
                return np.where(distance >= 0, distance, np.nan) * direction

        metadata = {_SOURCE: source, "unit": "pc" if is_parallax else unit}
        return Made(pa.field(f"sky_{'xyz'[axis]}", pa.float64(), metadata=metadata), values)

    return [along(axis, source) for axis, source in enumerate((ra, dec, far))]


def with_made(batch: pa.RecordBatch, made: Sequence[Made]) -> pa.RecordBatch:
    for field, values in made:
        if field.name not in batch.schema.names:
            batch = batch.append_column(field, columns.from_numpy(values(batch)))
    return batch
