"""Guess which columns are position, colour and brightness from a sample of the rows."""

import functools
import math
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, units
from astralview.data.bulk import bulk_range
from astralview.data.placement import Placement
from astralview.data.smoothness import smoothness
from astralview.data.source import SCAN
from astralview.errors import DataError
from astralview.support.types import Array

RGB = "rgb"
"""The colour choice that means the red, green and blue columns."""
WARM_WHITE = "#ffecd6"

_LONGITUDES = ("longitude", "lon", "long", "lng", "decimallongitude")
_LATITUDES = ("latitude", "lat", "decimallatitude")
ASCENSIONS = ("ra", "raj2000", "_raj2000", "ra_j2000", "ra_icrs", "radeg", "ra_deg", "right_ascension", "alpha_j2000")
_DECLINATIONS = ("dec", "dej2000", "_dej2000", "decj2000", "dec_j2000", "de_icrs", "dec_icrs", "dedeg", "decl",
                 "declination", "delta_j2000")  # fmt: skip
_GALACTIC = ("glon", "_glon", "gal_l", "l_gal", "lii", "l"), ("glat", "_glat", "gal_b", "b_gal", "bii", "b")
ANGLES = (*_LONGITUDES, *_LATITUDES, *ASCENSIONS, *_DECLINATIONS, "de")
_HEIGHTS = ("z", "elevation", "elev", "altitude", "alt", "height", "depth")
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second", "time", "doy", "step", "mm", "dd", "hh", "mo", "hr")
_NUMBERED = (*"xyz", *ANGLES, *_HEIGHTS, "easting", "northing", *_DATE_PARTS)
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
_MOST_RANKED = 1000
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$|_(km|m|ft|cm|mm|pc|kpc|deg)$")


@functools.lru_cache(maxsize=1 << 16)
def bare(name: str) -> str:
    return _UNIT.sub("", name.lower())


def _numbers_by_name(sample: pa.RecordBatch) -> dict[str, str]:
    return {bare(field.name): field.name for field in reversed(sample.schema) if columns.is_number(field)}


def named(sample: pa.RecordBatch, wanted: Sequence[str]) -> str | None:
    """The numeric column whose name, less its unit, comes first in `wanted`."""
    names = sample.schema.names
    found = sorted((wanted.index(bare(name)), at) for at, name in enumerate(names) if bare(name) in wanted)
    return next((names[at] for _, at in found if columns.is_number(sample.field(at))), None)


def is_always_a_number(name: str) -> bool:
    """Whether zeros in front of this column's values only pad them."""
    return bare(name) in _NUMBERED


def unit_in(field: pa.Field) -> str:
    match = _UNIT.search(field.name)
    return columns.unit_of(field) or (match[1] or match[2] or "" if match else "")


def length_of(field: pa.Field) -> float | None:
    """The metres in 1 of a column, if it is a known length."""
    stated = declared.text_of(field, declared.METRES)
    return float(stated) if stated else units.metres(unit_in(field))


def turn_of(sample: pa.RecordBatch, field: pa.Field) -> float:
    """A whole turn in an angle's unit."""
    unit, name = unit_in(field), bare(declared.source_of(field))
    if not unit and name in ASCENSIONS and (rises := named(sample, _DECLINATIONS)):
        # A catalogue that spans the sky from south to north but stops at 24 is in hours.
        turns, heights = (columns.finite(columns.numbers(sample, each)) for each in (field.name, rises))
        if len(turns) > 20 and len(heights) and 20 < turns.max() <= 24 and np.ptp(heights) > 90:
            return 24.0
    return 2 * math.pi if unit == "rad" else 24.0 if unit in ("h", "hourangle", "hours") else 360.0


def _with_role(sample: pa.RecordBatch, role: str) -> str | None:
    return next(
        (f.name for f in sample.schema if f.metadata and columns.role_of(f) == role and columns.is_number(f)), None
    )


def _are_galactic(sample: pa.RecordBatch, across: str, up: str) -> bool:
    """`l` and `b` mean many things, so they need a unit, a parallax, or the range of the sky."""
    if len(across) > 1 or unit_in(sample.field(across)) in units.DEGREES or named(sample, ["parallax", "plx"]):
        return True
    turns, rises = (columns.finite(columns.numbers(sample, name)) for name in (across, up))
    is_in_range = len(turns) and len(rises) and np.abs(turns).max() <= 360 and np.abs(rises).max() <= 90
    return bool(is_in_range and (rises.min() < 0 or named(sample, ["distance", "dist"])) and not named(sample, ["a"]))


def sky_angles(sample: pa.RecordBatch, asked: Sequence[str | None] = ()) -> list[str]:
    """Right ascension and declination, or else galactic longitude and latitude; empty if there are none.

    If any are `asked` for, only those count.
    """
    offered = sample.select([name for name in dict.fromkeys(asked) if name]) if any(asked) else sample
    for roles, names in ((("ra", "dec"), (ASCENSIONS, (*_DECLINATIONS, "de"))), (("glon", "glat"), _GALACTIC)):
        across, up = (
            _with_role(offered, role) or named(offered, each) for role, each in zip(roles, names, strict=True)
        )
        if across and up and (roles[0] == "ra" or _are_galactic(sample, across, up)):
            return [across, up] if not any(asked) or list(asked) == [across, up] else []
    return []


def _distinct(sample: pa.RecordBatch, name: str) -> int:
    return len(np.unique(columns.finite(columns.numbers(sample, name))))


def is_id(sample: pa.RecordBatch, name: str) -> bool:
    if re.search(r"(^|[\s_])(id|index|number|no|key)$|^unnamed|^__index", name.lower()) or name.endswith("Id"):
        return True
    values = columns.numbers(sample, name)
    return pa.types.is_integer(sample.field(name).type) and len(values) > 20 and bool((np.diff(values) > 0).all())


def _is_auxiliary(field: pa.Field) -> bool:
    return bool(field.metadata) and (declared.is_stand_in(field) or columns.role_of(field) in ("auxiliary", "withheld"))


def measures(sample: pa.RecordBatch, taken: Sequence[str | None]) -> list[str]:
    """Numeric columns, the likeliest to be worth plotting first."""

    def dullness(name: str) -> tuple[bool, ...]:
        distinct, gaps = _distinct(sample, name), np.isnan(columns.numbers(sample, name)).sum()
        return distinct < 2, is_id(sample, name), gaps > len(sample) / 4, distinct < min(32, len(sample) // 4)

    offered = [f.name for f in sample.schema if columns.is_number(f) and f.name not in taken and not _is_auxiliary(f)]
    return sorted(offered[:_MOST_RANKED], key=dullness) + offered[_MOST_RANKED:]


def spatial_columns(sample: pa.RecordBatch) -> list[str | None]:
    """[x, y, z] for columns whose names say they are space; [None] * 3 if there are none."""
    roles = {columns.role_of(field): field.name for field in sample.schema if field.metadata}
    if {"x", "y"} <= roles.keys():
        return [roles["x"], roles["y"], roles.get("z") or named(sample, _HEIGHTS)]
    groups = [("x", "y", "z")]
    for name in map(bare, sample.schema.names):
        if name.endswith("x"):
            groups.append((name, name[:-1] + "y", name[:-1] + "z"))
        if name.startswith("x"):
            groups.append((name, "y" + name[1:], "z" + name[1:]))
    by_name = _numbers_by_name(sample)
    found = [[by_name.get(name) for name in group] for group in groups]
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
        [*sky_angles(sample), None, None][:2],
        *(group[:2] for group in found[1:]),
    ]
    return next(([*pair, named(sample, _HEIGHTS)] for pair in pairs if all(pair)), [None] * 3)


def listed(sample: pa.RecordBatch) -> str:
    names = sample.schema.names[:8]
    return ", ".join(f"{column!r} ({columns.kind_of(sample, column)})" for column in names) or "no columns"


def refuse_spoilt_axes(sample: pa.RecordBatch, name: str) -> None:
    """Plotting other columns because a stray word spoilt `x` would mislead."""
    if {"x", "y"} <= set(map(bare, sample.schema.names)):
        for field in sample.schema:
            if bare(field.name) in ("x", "y", "z") and columns.is_label(field):
                raise DataError(f"{name}: column {field.name!r} holds text; mend it, or choose --x, --y and --z")


def has_degrees(names: Sequence[str], least: int = 2) -> bool:
    """Whether at least `least` of longitude and latitude are among `names`."""
    return sum(any(bare(name) in kind for name in names) for kind in (_LONGITUDES, _LATITUDES)) >= least


def are_degrees(x: pa.Field, y: pa.Field) -> bool:
    """Whether these are longitude and latitude."""
    names = [bare(declared.source_of(field)) for field in (x, y)]
    if length_of(x) or names[0] in (*ASCENSIONS, *_GALACTIC[0]):
        return False
    is_east = names[0] in _LONGITUDES or unit_in(x) in ("°", "°E")
    return is_east and (names[1] in _LATITUDES or unit_in(y) in ("°", "°N"))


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
        refuse_spoilt_axes(sample, name)
    others = [f.name for f in sample.schema if columns.is_time(f) or columns.kind_of(sample, f.name) == "category"]
    spare = (column for column in (*measures(sample, chosen), *others) if column not in chosen)
    x, y = (
        given or (guessed not in chosen and guessed) or next(spare, None)
        for given, guessed in zip(chosen, spatial, strict=True)
    )
    if not (x and y) or x == y:
        raise DataError(f"{name}: a grid needs two different columns for its axes; it has {listed(sample)}")
    return [x, y]


def is_worth_showing(sample: pa.RecordBatch, name: str) -> bool:
    """Whether a column varies, is mostly there, and is no id or free text."""
    if _is_auxiliary(sample.field(name)):
        return False
    kind, column = columns.kind_of(sample, name), sample[name]
    gaps = np.isnan(columns.numbers(sample, name)).sum() if kind == "number" else column.null_count
    is_measure = kind == "category" or (kind == "number" and not is_id(sample, name))
    return bool(is_measure and gaps <= 0.6 * len(sample) and len(column.unique().drop_null()) > 1)


def is_geographic(sample: pa.RecordBatch, names: Sequence[str]) -> bool:
    low, high = bulk_range(columns.numbers(sample, names[1]))
    return are_degrees(sample.field(names[0]), sample.field(names[1])) and -90 <= low <= high <= 90


def is_pressure(field: pa.Field) -> bool:
    return columns.unit_of(field).lower() in ("hpa", "pa", "mb", "mbar", "millibar", "millibars")


def is_depth(field: pa.Field) -> bool:
    return bare(declared.source_of(field)) == "depth"


def is_height(field: pa.Field) -> bool:
    """Whether it is a length up or down. Pressure is vertical, but no length."""
    is_vertical = bare(declared.source_of(field)) in _HEIGHTS or columns.role_of(field) == "z"
    return is_vertical and (length_of(field) is not None or not columns.unit_of(field))


def way_up(field: pa.Field) -> float:
    return -1.0 if declared.text_of(field, declared.DOWN) or is_depth(field) else 1.0


def metres_in(field: pa.Field) -> float:
    """Upwards, for each 1 of a height or depth."""
    return way_up(field) * (length_of(field) or 1.0)


def is_timely(field: pa.Field) -> bool:
    return columns.is_time(field) or field.name.lower() in _TIMES


def is_elevation(field: pa.Field) -> bool:
    words = f"{field.name} {(field.metadata or {}).get(b'long_name', b'').decode(errors='replace')}".lower()
    return bool(re.search(r"elev|relief|topo|bathym|orog|terrain|altitude|\bdem\b", words)) or bare(field.name) == "z"


def rgb_columns(sample: pa.RecordBatch) -> list[str] | None:
    for group in _RGB_NAMES:
        found = [column for channel in group if (column := named(sample, [channel]))]
        if len(found) == 3 and not any((columns.numbers(sample, column) < 0).any() for column in found):
            return [declared.in_place_of(sample.schema, column) for column in found]
    return None


def full_color(sample: pa.RecordBatch, names: Sequence[str]) -> float:
    """The value of white in these columns."""
    peak = max(columns.finite(columns.numbers(sample, name)).max(initial=0) for name in names)
    is_fraction = peak <= 1 and not pa.types.is_integer(sample.field(names[0]).type)
    return 1 if is_fraction else 255 if peak <= 255 else 65535


def color_bytes(table: pa.RecordBatch, name: str, full: float) -> Array:
    """One channel as uint8. What is missing is grey."""
    values = columns.raw_numbers(table, name)[0]
    if values.dtype == np.uint8 and full == 255:
        return values
    if values.dtype == np.uint16:
        return (values >> 8 if full == 65535 else np.minimum(values, 255)).astype(np.uint8)
    return (np.nan_to_num(values * (255 / full), nan=120).clip(0, 255) + 0.5).astype(np.uint8)


def is_class_code(sample: pa.RecordBatch, name: str) -> bool:
    """Whether an integer column names classes rather than measuring something."""
    field = sample.field(name)
    return pa.types.is_integer(field.type) and bare(name) in _CLASSES and _distinct(sample, name) <= 64


def _guess_scan_color(sample: pa.RecordBatch, placement: Placement) -> str:
    """Classes if they tell things apart; intensity if it forms a picture and is no speckle; otherwise height."""
    height = placement.columns[-1]
    if (name := named(sample, _CLASSES)) and name not in placement.columns:
        values, counts = np.unique(columns.numbers(sample, name), return_counts=True)
        common = set(values[counts > 0.01 * len(sample)].tolist())
        # Ground and everything else, which is all that many surveys mark, shows less than height does.
        if len(common) > 1 and not (name == "classification" and common <= {0, 1, 2}):
            return name
    if (name := named(sample, ["intensity", "reflectance", "value"])) and _distinct(sample, name) > 1:
        is_level = len(placement.columns) < 3 or smoothness(sample, placement.columns[:2], height) < 0.3
        if name not in placement.columns and (is_level or smoothness(sample, placement.columns, name) > 0.8):
            return name
    return height


def _guess_particle_color(sample: pa.RecordBatch) -> str | None:
    """Their type if there are several, and otherwise whichever quantity has the clearest pattern."""
    if "type" in sample.schema.names and len(sample["type"].unique()) > 1:
        return "type"
    axes = [name for name in spatial_columns(sample) if name]
    offered = [name for name in measures(sample, axes)[:40] if is_worth_showing(sample, name)]
    usual = [name for name in offered if re.match("densit|temperature|internalenerg|velocit", name.lower())]
    return max(usual or offered, key=lambda name: smoothness(sample, axes, name), default=None)


def guess_color(sample: pa.RecordBatch, placement: Placement) -> str:
    """`RGB` or the column that tells most."""
    if (rgb := rgb_columns(sample)) and any((columns.numbers(sample, column) > 0).any() for column in rgb):
        return RGB
    if SCAN in (sample.schema.metadata or {}):
        return _guess_scan_color(sample, placement)
    if declared.text_of(sample.schema, declared.PARTICLES) and (name := _guess_particle_color(sample)):
        return name
    axes = [*placement.columns, *(declared.source_of(sample.field(name)) for name in placement.columns)]
    for wanted in ("intensity", *_CLASSES, *_MAGNITUDES, "value"):
        if (name := named(sample, [wanted])) and name not in axes and _distinct(sample, name) > 1:
            return name
    labels = [field.name for field in sample.schema if columns.is_label(field)]
    for name in sorted(labels, key=lambda label: bare(label) not in _CLASSES):
        if 2 <= len(sample[name].unique().drop_null()) <= min(20, max(2, len(sample) - 1)):
            return name
    for name in measures(sample, [*axes, *(rgb or [])])[:1]:
        if _distinct(sample, name) > 1 and not is_id(sample, name):
            return name
    last = sample.field(placement.columns[-1])
    return declared.source_of(last) if declared.is_stand_in(last) and len(placement.columns) == 2 else last.name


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
    if usual == RGB or declared.text_of(sample.schema, declared.PARTICLES):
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
    return None if is_geographic(sample, placement.columns) else named(sample, _LUMINOSITIES + _MAGNITUDES)
