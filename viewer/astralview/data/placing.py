"""Choose the columns that are a table's axes, and how they scale into the world."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess
from astralview.data.bulk import bulk_range
from astralview.data.globe import METRES_PER_DEGREE
from astralview.data.placement import Placement
from astralview.data.source import spread
from astralview.errors import DataError, OptionError
from astralview.support.types import Array

_MOST_COMPARED, _COMPARED_ROWS = 24, 4000
_SAME_COLUMN = 0.95
"""Columns whose ranks correlate better than this would draw a line."""
_CORNER = 0.07
"""If three quarters of the rows lie in this share of an axis, it is better logarithmic."""


def _ranks(values: Array) -> Array:
    return np.where(np.isnan(values), np.nan, values.argsort().argsort())


def _are_alike(first: Array, second: Array) -> bool:
    both = np.isfinite(first) & np.isfinite(second)
    return bool(both.sum() >= 20 and abs(np.corrcoef(first[both], second[both])[0, 1]) > _SAME_COLUMN)


def _unlike_first(sample: pa.RecordBatch, names: list[str], chosen: Sequence[str | None]) -> list[str]:
    """`names`, with those that repeat an earlier or a chosen one moved behind the other good ones."""
    few = columns.take(
        sample.select([*filter(None, chosen), *names[:_MOST_COMPARED]]), spread(len(sample), _COMPARED_ROWS)
    )
    seen = [_ranks(columns.numbers(few, name)) for name in chosen if name]
    unlike = []
    for name in names[:_MOST_COMPARED]:
        ranks = _ranks(columns.numbers(few, name))
        if guess.is_worth_showing(few, name) and not any(_are_alike(ranks, other) for other in seen):
            unlike.append(name)
            seen.append(ranks)
    return [*unlike, *(name for name in names if name not in unlike)]


def chosen_axes(sample: pa.RecordBatch, asked: Sequence[str | None], name: str) -> list[str]:
    """Fill in the x, y and z that `asked` leaves open. Asking for x and y alone gives a flat plot."""
    chosen = [wanted and columns.find_column(sample.schema.names, wanted, name) for wanted in asked]
    for field in (sample.field(column) for column in chosen if column):
        if not (columns.is_number(field) or columns.is_time(field)):
            raise OptionError(f"{name}: column {field.name!r} holds text, so it cannot be an axis")
    if not (chosen[0] and chosen[1]):
        if (spatial := guess.spatial_columns(sample))[0]:
            chosen = [given or guessed for given, guessed in zip(chosen, spatial, strict=True)]
        else:
            guess.refuse_spoilt_axes(sample, name)
            times = [field.name for field in sample.schema if columns.is_time(field) and field.name not in chosen]
            spare = iter(_unlike_first(sample, guess.measures(sample, chosen), chosen) + times)
            chosen = [given or next(spare, None) for given in chosen]
    if not (chosen[0] and chosen[1]):
        raise DataError(f"{name}: needs two numeric columns for position; it has {guess.listed(sample)}")
    if not any(asked) and not chosen[2]:
        guess.refuse_spoilt_axes(sample, name)
    return [column for column in chosen if column]


def is_crowded(sample: pa.RecordBatch, name: str) -> bool:
    """Whether a column of positive numbers is so skewed that most rows would sit at one end of its axis."""
    values = columns.finite(columns.numbers(sample, name))
    if not columns.is_number(sample.field(name)) or len(values) < 50 or values.min() <= 0:
        return False
    low, high = bulk_range(values)
    return bool(np.quantile(values, 0.75) - low < _CORNER * (high - low))


def _span(sample: pa.RecordBatch, name: str) -> float:
    low, high = bulk_range(columns.numbers(sample, name))
    return high - low if 1e-300 < high - low < math.inf else 1.0


def _on_a_map(sample: pa.RecordBatch, names: tuple[str, ...]) -> Placement:
    """Metres on a map that is true at the data's middle latitude."""
    south, north = bulk_range(columns.numbers(sample, names[1]))
    east = METRES_PER_DEGREE * max(0.1, math.cos(math.radians((south + north) / 2)))
    width = max(east * _span(sample, names[0]), METRES_PER_DEGREE * (north - south))
    up = metres = 1.0
    if len(names) == 3 and guess.is_height(sample.field(names[2])):
        up = metres = guess.metres_in(sample.field(names[2]))
        if width > 100_000:  # at this size true heights are too flat to see
            up = math.copysign(max(abs(up), 0.1 * width / _span(sample, names[2])), up)
    elif len(names) == 3:
        up = metres = guess.way_up(sample.field(names[2])) * 0.3 * width / _span(sample, names[2])
    return Placement(names, (east, METRES_PER_DEGREE, up), "m" if north - south < 20 else None, "map", metres)


def _on_the_sky(sample: pa.RecordBatch, names: tuple[str, ...]) -> Placement:
    """Degrees as they are seen from inside: north is up, and east is to the left."""
    across, up = (360 / guess.turn_of(sample, sample.field(name)) for name in names[:2])
    south, north = (up * end for end in bulk_range(columns.numbers(sample, names[1])))
    if north - south < 100:
        across *= max(0.1, math.cos(math.radians((south + north) / 2)))
    width = max(across * _span(sample, names[0]), north - south)
    depth = 0.6 * width / _span(sample, names[2]) if len(names) == 3 else 1.0
    return Placement(names, (-across, up, depth), "°" if north - south < 20 and len(names) == 2 else None)


def _at_one_scale(sample: pa.RecordBatch, names: tuple[str, ...]) -> Placement:
    """The world is in the unit of x. An axis with no known unit shares it."""
    fields = [sample.field(name) for name in names]
    across = guess.length_of(fields[0]) or 0.0
    x, y, z = [(guess.length_of(field) or across) / across if across else 1.0 for field in fields] + [1.0] * (
        3 - len(names)
    )
    if len(names) == 2:
        return Placement(names, (x, y, z), guess.unit_in(fields[0]), across=across)
    z *= -1 if declared.text_of(fields[2], declared.DOWN) or guess.is_depth(fields[2]) else 1
    return Placement(names, (x, y, z), guess.unit_in(fields[0]), metres=z * (across or 1), across=across)


def _is_one_space(sample: pa.RecordBatch, names: tuple[str, ...]) -> bool:
    """Whether the columns are all lengths, or all named as space with nothing said against it."""
    fields, spatial = [sample.field(name) for name in names], guess.spatial_columns(sample)
    is_length = [guess.length_of(field) is not None for field in fields]
    if all(declared.source_of(field) in spatial for field in fields):
        return not any(is_length) or all(
            known or not columns.unit_of(f) for known, f in zip(is_length, fields, strict=True)
        )
    spelt = {guess.unit_in(field) for field in fields}
    return (len(spelt) == 1 and "" not in spelt) or (all(is_length) and bool(declared.text_of(fields[0], declared.CRS)))


def _scaled_apart(sample: pa.RecordBatch, names: tuple[str, ...], shares_units: bool) -> Placement:
    """Each axis has the same length. If `shares_units`, like units take the scale of the longest."""
    fields, spans = [sample.field(name) for name in names], [_span(sample, name) for name in names]
    if shares_units:
        spatial = guess.spatial_columns(sample)
        kinds = [guess.unit_in(field) or (declared.source_of(field) in spatial) or field.name for field in fields]
        spans = [max(span for span, other in zip(spans, kinds, strict=True) if other == kind) for kind in kinds]
    x, y, z = [1 / span for span in spans] + [1.0] * (3 - len(names))
    if len(names) == 2:
        return Placement(names, (1.7 * x, y, z), None)  # a flat plot is wide, like the screen
    way = -1 if declared.text_of(fields[2], declared.DOWN) else 1
    return Placement(names, (x, y, way * z), None, metres=way)


def scaled(sample: pa.RecordBatch, names: tuple[str, ...], axes: str) -> Placement:
    """`axes` is "equal" (one unit for all), "fit" (each scaled to the same length) or "auto"."""
    sources = [declared.source_of(sample.field(name)) for name in names]
    if axes == "auto" and guess.is_geographic(sample, names):
        placement = _on_a_map(sample, names)
    elif axes == "auto" and guess.sky_angles(sample, sources[:2]):
        placement = _on_the_sky(sample, names)
    elif axes == "equal" or (axes == "auto" and _is_one_space(sample, names)):
        placement = _at_one_scale(sample, names)
    else:
        placement = _scaled_apart(sample, names, axes == "auto")
    return replace(placement, crs=declared.text_of(sample.field(names[0]), declared.CRS))
