"""What the CF conventions say of a NetCDF variable: its unit, its role as an axis, its dates and its flags."""

import contextlib
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, units
from astralview.data.source import Dimension
from astralview.support.types import Array

_CALENDARS = {"365_day": "noleap", "366_day": "all_leap", "gregorian": "standard", "proleptic_gregorian": "standard"}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_MOST_LABELS = 100_000


@dataclass(frozen=True, eq=False)
class Variable:
    """`read` gives the values in a window, unpacked and masked by the library."""

    name: str
    group: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    is_numeric: bool
    attributes: Mapping[str, Any]
    read: Callable[[tuple[slice, ...]], Array]

    def text(self, key: str) -> str:
        return str(self.attributes.get(key, "")).strip()

    def whole(self) -> Array:
        return self.read((slice(None),) * len(self.shape))


def _text(variable: Variable | None, key: str) -> str:
    return variable.text(key) if variable else ""


def _unit(variable: Variable | None) -> str:
    return units.tidy(_text(variable, "units"))


def _field(name: str, kind: pa.DataType, variable: Variable | None) -> pa.Field:
    field = declared.with_unit(pa.field(name, kind), _text(variable, "units"))
    is_down = _text(variable, "positive").lower() == "down" or _text(variable, "standard_name") == "depth"
    facts = {b"long_name": _text(variable, "long_name"), declared.DOWN: "1" * is_down}
    return declared.with_facts(field, facts | {b"units": _text(variable, "units") * (_unit(variable) in ("°C", "°F"))})


def _without_missing(values: Array, variable: Variable) -> Array:
    """A code for missing values that is of a wider type than the values is rounded as they were."""
    for key in ("missing_value", "_FillValue") if values.dtype.kind == "f" else ():
        codes = np.atleast_1d(variable.attributes.get(key, []))
        if codes.dtype.kind in "SU":
            codes = np.array(re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", str(codes[0]).lower()), float)
        if codes.size and codes.dtype != values.dtype and "scale_factor" not in variable.attributes:
            with np.errstate(over="ignore"):
                values = np.ma.masked_where(np.isin(values, codes.astype(values.dtype)), values)
    return values


def column(name: str, variable: Variable, values: Array, shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
    """`values` spread over `shape`. Flags become their meanings."""
    values = _without_missing(values, variable)
    made = columns.masked(
        *(np.broadcast_to(part, shape) for part in (np.ma.getdata(values), np.ma.getmaskarray(values)))
    )
    meanings, flags = (
        _text(variable, "flag_meanings").split(),
        np.atleast_1d(variable.attributes.get("flag_values", [])),
    )
    if meanings and len(meanings) == len(flags) and flags.dtype.kind in "iuf":
        encoded, named = made.dictionary_encode(), dict(zip(flags.tolist(), meanings, strict=True))
        labels = [named.get(flag, str(flag)) for flag in encoded.dictionary.to_pylist()]
        made = pa.array(labels, pa.large_string()).take(encoded.indices)
    return _field(name, made.type, variable), made


def geographic_role(variable: Variable) -> str:
    """ "x" for a longitude and "y" for a latitude."""
    marks = {_unit(variable), variable.text("standard_name"), variable.name.lower()}
    return "x" if marks & {"°E", "longitude", "lon"} else "y" if marks & {"°N", "latitude", "lat"} else ""


def role_of(name: str, variable: Variable | None) -> str:
    name, unit = name.lower(), _unit(variable)
    if unit == "°E" or name in ("lon", "longitude", "x"):
        return "x"
    if unit == "°N" or name in ("lat", "latitude", "y"):
        return "y"
    if " since " in unit.lower() or name in ("t", "date", "month", "day", "year") or "time" in name:
        return "time"
    if _text(variable, "positive") or _text(variable, "standard_name") in ("depth", "height", "altitude"):
        return "z"
    standard = {"projection_x_coordinate": "x", "projection_y_coordinate": "y"}.get(
        _text(variable, "standard_name"), ""
    )
    return {"X": "x", "Y": "y", "Z": "z", "T": "time"}.get(_text(variable, "axis").upper(), standard)


def _dated(field: pa.Field, numbers: pa.Array, variable: Variable | None) -> Dimension:
    """Real dates become times. Those of a model's calendar or a climatology stay numbers, with labels."""
    import cftime

    calendar, values = _text(variable, "calendar").lower() or "standard", columns.to_numpy(numbers)
    facts = {columns.ROLE: "time", declared.CALENDAR: _CALENDARS.get(calendar, calendar)}
    field = declared.with_facts(field, facts)
    with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        unit = columns.unit_of(field)
        is_year_zero = bool(re.search(r"since\s+0+-", unit.lower()))
        dates = cftime.num2date(values, unit, calendar, has_year_zero=is_year_zero or None)
        if calendar in _REAL_CALENDARS and all(1582 < date.year < 10_000 for date in dates):
            micros = np.array([date.isoformat() for date in dates], "datetime64[us]").view(np.int64)
            times = columns.from_numpy(micros).view(pa.timestamp("us"))
            return Dimension(pa.field(field.name, times.type, metadata=facts), times)
        if len(dates) <= _MOST_LABELS:
            is_monthly = [(date.year <= 1, date.month) for date in dates] == [(True, month) for month in range(1, 13)]
            labels = columns.MONTHS if is_monthly else [str(date).removesuffix(" 00:00:00") for date in dates]
            return Dimension(field, numbers, labels)
    return Dimension(field, numbers)


def dimension(name: str, size: int, variable: Variable | None) -> Dimension:
    """`variable` holds its coordinates. If that is None, they count from 0."""
    values = np.arange(size) if variable is None else variable.whole()
    if values.dtype.kind == "S" and values.ndim == 2:
        values = np.array([b"".join(letters).decode(errors="replace").strip() for letters in np.ma.getdata(values)])
    if values.ndim == 1 and values.dtype.kind in "UO":
        labels = pa.array([str(label) for label in values], pa.large_string())
        return Dimension(pa.field(name, labels.type), labels)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        values = np.arange(size)
    numbers = columns.masked(np.ma.getdata(values), np.ma.getmaskarray(values))
    field = declared.with_facts(_field(name, numbers.type, variable), {columns.ROLE: role_of(name, variable)})
    has_dates = " since " in _unit(variable).lower() and not numbers.null_count and np.isfinite(values).all()
    return _dated(field, numbers, variable) if has_dates else Dimension(field, numbers)
