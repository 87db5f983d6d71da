"""Guess which columns are position, colour and brightness from a sample of the rows."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.bulk import bulk_range
from astralview.data.globe import METRES_PER_DEGREE
from astralview.data.placement import Placement
from astralview.data.source import SCAN
from astralview.errors import DataError, OptionError
from astralview.support.types import Array

RGB = "rgb"
"""The colour choice that means the red, green and blue columns."""
WARM_WHITE = "#ffecd6"

_LONGITUDES = ("longitude", "lon", "long", "lng", "decimallongitude")
_LATITUDES = ("latitude", "lat", "decimallatitude")
ASCENSIONS = ("ra", "raj2000", "ra_j2000", "ra_icrs", "radeg", "right_ascension", "alpha_j2000")
DECLINATIONS = ("dec", "dej2000", "decj2000", "dec_j2000", "de_icrs", "dec_icrs", "dedeg", "declination", "delta_j2000")
_HEIGHTS = ("z", "elevation", "elev", "altitude", "alt", "height", "depth")
_TIMES = ("time", "month", "date", "year", "day", "hour", "step", "t")
_RGB_NAMES = [
    ("red", "green", "blue"),
    ("r", "g", "b"),
    ("diffuse_red", "diffuse_green", "diffuse_blue"),
    ("colorred", "colorgreen", "colorblue"),
]
_LUMINOSITIES = ("luminosity", "lum", "flux")
_MAGNITUDES = ("absmag", "mag", "magnitude", "vmag", "gmag", "phot_g_mean_mag")
_COLOR_INDICES = ("ci", "b-v", "b_v", "bv", "color_index", "colour_index", "bp_rp", "bp-rp", "bprp")
_TEMPERATURES = ("teff", "t_eff", "teff_gspphot", "teff_val", "temperature", "temp", "temperature_k")
_CLASSES = ("classification", "class", "label", "species", "category", "cluster")
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$|_(km|m|ft|cm|mm|pc|kpc|deg)$")


def bare(name: str) -> str:
    return _UNIT.sub("", name.lower())


def named(sample: pa.RecordBatch, wanted: Sequence[str]) -> str | None:
    """The numeric column whose name, less its unit, comes first in `wanted`."""
    by_name = {bare(field.name): field.name for field in reversed(sample.schema) if columns.is_number(field)}
    return next((by_name[name] for name in wanted if name in by_name), None)


def unit_in(field: pa.Field) -> str:
    match = _UNIT.search(field.name)
    return columns.unit_of(field) or (match[1] or match[2] or "" if match else "")


def _distinct(sample: pa.RecordBatch, name: str) -> int:
    return len(np.unique(columns.finite(columns.numbers(sample, name))))


def is_id(sample: pa.RecordBatch, name: str) -> bool:
    if re.search(r"(^|[\s_])(id|index|number|no|key)$|^unnamed|^__index", name.lower()) or name.endswith("Id"):
        return True
    values = columns.numbers(sample, name)
    return pa.types.is_integer(sample.field(name).type) and len(values) > 20 and bool((np.diff(values) > 0).all())


def _measures(sample: pa.RecordBatch, taken: Sequence[str | None]) -> list[str]:
    """Numeric columns, the likeliest to be worth plotting first."""

    def dullness(name: str) -> tuple[bool, ...]:
        distinct, gaps = _distinct(sample, name), np.isnan(columns.numbers(sample, name)).sum()
        return distinct < 2, is_id(sample, name), gaps > len(sample) / 4, distinct < min(32, len(sample) // 4)

    return sorted((f.name for f in sample.schema if columns.is_number(f) and f.name not in taken), key=dullness)


def spatial_columns(sample: pa.RecordBatch) -> list[str | None]:
    """[x, y, z] for columns whose names say they are space; [None] * 3 if there are none."""
    declared = {columns.role_of(field): field.name for field in sample.schema}
    if {"x", "y"} <= declared.keys():
        return [declared["x"], declared["y"], named(sample, _HEIGHTS)]
    groups = [("x", "y", "z")]
    for name in map(bare, sample.schema.names):
        if name.endswith("x"):
            groups.append((name, name[:-1] + "y", name[:-1] + "z"))
        if name.startswith("x"):
            groups.append((name, "y" + name[1:], "z" + name[1:]))
    found = [[named(sample, [name]) for name in group] for group in groups]
    for triple in (
        found[0],
        *sorted(found[1:], key=lambda group: not re.match("coord|pos|point|xyz|sky", str(group[0]).lower())),
    ):
        if all(triple):
            return triple
    pairs = [
        found[0][:2],
        [named(sample, ["easting"]), named(sample, ["northing"])],
        [named(sample, _LONGITUDES), named(sample, _LATITUDES)],
        [named(sample, ASCENSIONS), named(sample, DECLINATIONS)],
        *(group[:2] for group in found[1:]),
    ]
    return next(([*pair, named(sample, _HEIGHTS)] for pair in pairs if all(pair)), [None] * 3)


def guess_placement(sample: pa.RecordBatch, asked: Sequence[str | None], axes: str, name: str) -> Placement:
    """Fill in the x, y and z that `asked` leaves open. Asking for x and y alone gives a flat plot.

    `axes` is "equal" (one unit for all), "fit" (each scaled to the same length) or "auto".
    """
    chosen = [wanted and columns.find_column(sample.schema.names, wanted, name) for wanted in asked]
    for field in (sample.field(column) for column in chosen if column):
        if not (columns.is_number(field) or columns.is_time(field)):
            raise OptionError(f"{name}: column {field.name!r} holds text, so it cannot be an axis")
    spatial = spatial_columns(sample)
    if not (chosen[0] and chosen[1]):
        if spatial[0]:
            chosen = [given or guessed for given, guessed in zip(chosen, spatial, strict=True)]
        else:
            _refuse_spoilt_axes(sample, name)
            others = [f.name for f in sample.schema if columns.is_time(f) and f.name not in chosen]
            spare = iter(_measures(sample, chosen) + others)
            chosen = [given or next(spare, None) for given in chosen]
    if not (chosen[0] and chosen[1]):
        raise DataError(f"{name}: needs two numeric columns for position; it has {_listed(sample)}")
    if not any(asked) and not chosen[2]:
        _refuse_spoilt_axes(sample, name)
    names = tuple(column for column in chosen if column)
    if axes == "auto" and _is_geographic(sample, names):
        return _geographic(sample, names, is_height=len(names) == 3 and bare(names[2]) in _HEIGHTS)
    if axes == "equal" or (axes == "auto" and set(names) <= set(spatial)):
        return Placement(names, unit=unit_in(sample.field(names[0])))
    spans, units = [_span(sample, column) for column in names], [unit_in(sample.field(column)) for column in names]
    if axes == "auto":  # like units share the scale of the longest
        if units[0] and len(set(units)) == 1:
            return Placement(names, unit=units[0])
        kinds = [unit or (column in spatial) or column for unit, column in zip(units, names, strict=True)]
        spans = [max(span for span, other in zip(spans, kinds, strict=True) if other == kind) for kind in kinds]
    x, y, z = [1 / span for span in spans] + [1.0] * (3 - len(names))
    return Placement(names, (x * (1.0 if len(names) == 3 else 1.7), y, z), None)  # a flat plot is wide, like the screen


def _listed(sample: pa.RecordBatch) -> str:
    names = sample.schema.names[:8]
    return ", ".join(f"{column!r} ({columns.kind_of(sample, column)})" for column in names) or "no columns"


def _refuse_spoilt_axes(sample: pa.RecordBatch, name: str) -> None:
    """Plotting other columns because a stray word spoilt `x` would mislead."""
    if {"x", "y"} <= set(map(bare, sample.schema.names)):
        for field in sample.schema:
            if bare(field.name) in ("x", "y", "z") and columns.is_label(field):
                raise DataError(f"{name}: column {field.name!r} holds text; mend it, or choose --x, --y and --z")


def _span(sample: pa.RecordBatch, name: str) -> float:
    low, high = bulk_range(columns.numbers(sample, name))
    return high - low if 1e-300 < high - low < math.inf else 1.0


def has_degrees(names: Sequence[str], least: int = 2) -> bool:
    """Whether at least `least` of longitude and latitude are among `names`."""
    return sum(any(bare(name) in kind for name in names) for kind in (_LONGITUDES, _LATITUDES)) >= least


def are_degrees(x: pa.Field, y: pa.Field) -> bool:
    """Whether these are longitude and latitude."""
    is_east = bare(x.name) in _LONGITUDES or unit_in(x) in ("°", "°E")
    return is_east and (bare(y.name) in _LATITUDES or unit_in(y) in ("°", "°N"))


def share_a_unit(x: pa.Field, y: pa.Field) -> bool:
    """Whether these are named as two directions in one space."""
    across, up = bare(x.name), bare(y.name)
    is_pair = across != up and up in (across.replace("x", "y"), across.replace("east", "north"))
    return is_pair and columns.is_number(x) and columns.is_number(y) and unit_in(x) == unit_in(y)


def guess_plane(sample: pa.RecordBatch, asked: Sequence[str | None], name: str) -> list[str]:
    """The x and y of a grid. Unlike a cloud's, they may be categories."""
    chosen = [wanted and columns.find_column(sample.schema.names, wanted, name) for wanted in asked]
    spatial = spatial_columns(sample)[:2]
    if not (all(chosen) or all(spatial)):
        _refuse_spoilt_axes(sample, name)
    others = [f.name for f in sample.schema if columns.is_time(f) or columns.kind_of(sample, f.name) == "category"]
    spare = (column for column in (*_measures(sample, chosen), *others) if column not in chosen)
    x, y = (
        given or (guessed not in chosen and guessed) or next(spare, None)
        for given, guessed in zip(chosen, spatial, strict=True)
    )
    if not (x and y) or x == y:
        raise DataError(f"{name}: a grid needs two different columns for its axes; it has {_listed(sample)}")
    return [x, y]


def is_worth_showing(sample: pa.RecordBatch, name: str) -> bool:
    """Whether a column varies, is mostly there, and is no id or free text."""
    kind, column = columns.kind_of(sample, name), sample[name]
    gaps = np.isnan(columns.numbers(sample, name)).sum() if kind == "number" else column.null_count
    is_measure = kind == "category" or (kind == "number" and not is_id(sample, name))
    return bool(is_measure and gaps <= 0.6 * len(sample) and len(column.unique().drop_null()) > 1)


def _is_geographic(sample: pa.RecordBatch, names: Sequence[str]) -> bool:
    low, high = bulk_range(columns.numbers(sample, names[1]))
    return are_degrees(sample.field(names[0]), sample.field(names[1])) and -90 <= low <= high <= 90


def _geographic(sample: pa.RecordBatch, names: tuple[str, ...], is_height: bool) -> Placement:
    """Metres on a map that is true at the data's middle latitude."""
    south, north = bulk_range(columns.numbers(sample, names[1]))
    east = METRES_PER_DEGREE * max(0.1, math.cos(math.radians((south + north) / 2)))
    width = max(east * _span(sample, names[0]), METRES_PER_DEGREE * (north - south))
    up = metres = 1.0
    if is_height:
        up = metres = metres_in(sample.field(names[2]))
        if width > 100_000:  # at this size true heights are too flat to see
            up = math.copysign(max(abs(up), 0.1 * width / _span(sample, names[2])), up)
    elif len(names) == 3:
        up = metres = 0.3 * width / _span(sample, names[2])
    return Placement(names, (east, METRES_PER_DEGREE, up), "m" if north - south < 20 else None, "map", metres)


def metres_in(field: pa.Field) -> float:
    """Upwards, for each 1 of a height or depth."""
    size = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048}.get(unit_in(field), 1.0)
    return -size if bare(field.name) == "depth" else size


def is_timely(field: pa.Field) -> bool:
    return columns.is_time(field) or field.name.lower() in _TIMES


def is_elevation(field: pa.Field) -> bool:
    words = f"{field.name} {(field.metadata or {}).get(b'long_name', b'').decode(errors='replace')}".lower()
    return bool(re.search(r"elev|relief|topo|bathym|orog|terrain|altitude|\bdem\b", words)) or bare(field.name) == "z"


def rgb_columns(sample: pa.RecordBatch) -> list[str] | None:
    for group in _RGB_NAMES:
        found = [column for channel in group if (column := named(sample, [channel]))]
        if len(found) == 3 and not any((columns.numbers(sample, column) < 0).any() for column in found):
            return found
    return None


def is_class_code(sample: pa.RecordBatch, name: str) -> bool:
    """Whether an integer column names classes rather than measuring something."""
    field = sample.field(name)
    return pa.types.is_integer(field.type) and bare(name) in _CLASSES and _distinct(sample, name) <= 64


def guess_color(sample: pa.RecordBatch, placement: Placement) -> str:
    """`RGB` or the column that tells most."""
    if (rgb := rgb_columns(sample)) and any((columns.numbers(sample, column) > 0).any() for column in rgb):
        return RGB
    for wanted in ("intensity", *_CLASSES, *_MAGNITUDES, "value"):
        if (name := named(sample, [wanted])) and name not in placement.columns and _distinct(sample, name) > 1:
            return name
    if SCAN not in (sample.schema.metadata or {}):
        labels = [field.name for field in sample.schema if columns.is_label(field)]
        for name in sorted(labels, key=lambda label: bare(label) not in _CLASSES):
            if 2 <= len(sample[name].unique().drop_null()) <= min(20, max(2, len(sample) - 1)):
                return name
        for name in _measures(sample, [*placement.columns, *(rgb or [])])[:1]:
            if _distinct(sample, name) > 1 and not is_id(sample, name):
                return name
    return placement.columns[-1]


def star_temperatures(table: pa.RecordBatch, name: str) -> Array | None:
    """In kelvin, if the column's name and values are those of a colour index or of stars' temperatures."""
    if bare(name) not in _COLOR_INDICES + _TEMPERATURES or not columns.is_number(table.field(name)):
        return None
    values = columns.numbers(table, name)
    if bare(name) in _TEMPERATURES:
        return values
    # Gaia's BP - RP is about 1.25 times B - V. The formula for B - V is Ballesteros's (2012).
    index = (values * (0.8 if bare(name).startswith("bp") else 1)).clip(-0.4, 5)
    return 4600 * (1 / (0.92 * index + 1.7) + 1 / (0.92 * index + 0.62))


def is_star_color(sample: pa.RecordBatch, name: str) -> bool:
    """A temperature of 20 is the weather's, and an index of 95 a confidence interval."""
    kelvin = star_temperatures(sample, name)
    return kelvin is not None and len(kelvin := columns.finite(kelvin)) > 0 and 2000 < np.median(kelvin) < 60_000


def guess_star_color(sample: pa.RecordBatch, placement: Placement, shows_classes: bool) -> str:
    """`RGB`, a colour index or a temperature; else a class, if that is allowed and there is one; else warm white."""
    usual = guess_color(sample, placement)
    if usual == RGB:
        return usual
    for wanted in _COLOR_INDICES + _TEMPERATURES:
        if (name := named(sample, [wanted])) and is_star_color(sample, name):
            return name
    is_class = columns.is_label(sample.field(usual)) or is_class_code(sample, usual)
    return usual if shows_classes and is_class else WARM_WHITE


def is_magnitude(name: str) -> bool:
    """Whether a column is on the astronomers' scale, where less is brighter."""
    return bare(name) in _MAGNITUDES or bare(name).endswith("_mag")


def guess_brightness(sample: pa.RecordBatch, placement: Placement) -> str | None:
    """A column of star luminosities or magnitudes. On a map, `mag` is an earthquake's."""
    return None if _is_geographic(sample, placement.columns) else named(sample, _LUMINOSITIES + _MAGNITUDES)
