"""What the CF conventions say of a NetCDF variable: its unit, its role as an axis, its dates and its flags."""

import contextlib
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import Dimension
from astralview.support.types import Array

_SPELLINGS = {
    r"deg(rees?)?[ _]?e(ast)?": "°E",
    r"deg(rees?)?[ _]?n(orth)?": "°N",
    r"deg(rees?)?[ _]?c(elsius)?|celsius": "°C",
    r"m[ .]?s(\*\*|\^)?-1|m/s": "m/s",
    r"g/kg": "g/kg",
    r"meters?|metres?": "m",
    r"1|none|unitless": "",
}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_MOST_LABELS = 100_000


def _text(variable: Any, key: str) -> str:
    return str(getattr(variable, key, "")).strip()


def _unit(variable: Any) -> str:
    unit = _text(variable, "units")
    return next((tidy for pattern, tidy in _SPELLINGS.items() if re.fullmatch(pattern, unit.lower())), unit)


def column(name: str, variable: Any, values: Array, shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
    """`values`, already unpacked and masked by the library, spread over `shape`. Flags become their meanings."""
    made = columns.masked(
        *(np.broadcast_to(part, shape) for part in (np.ma.getdata(values), np.ma.getmaskarray(values)))
    )
    meanings, flags = _text(variable, "flag_meanings").split(), np.atleast_1d(getattr(variable, "flag_values", []))
    if meanings and len(meanings) == len(flags) and flags.dtype.kind in "iuf":
        encoded, named = made.dictionary_encode(), dict(zip(flags.tolist(), meanings, strict=True))
        labels = [named.get(flag, str(flag)) for flag in encoded.dictionary.to_pylist()]
        made = pa.array(labels, pa.large_string()).take(encoded.indices)
    return pa.field(
        name, made.type, metadata={"unit": _unit(variable), "long_name": _text(variable, "long_name")}
    ), made


def _role(name: str, variable: Any) -> str:
    name, unit = name.lower(), _unit(variable)
    if unit == "°E" or name in ("lon", "longitude", "x"):
        return "x"
    if unit == "°N" or name in ("lat", "latitude", "y"):
        return "y"
    if " since " in unit.lower() or name in ("t", "date", "month", "day", "year") or "time" in name:
        return "time"
    return {"X": "x", "Y": "y", "T": "time"}.get(_text(variable, "axis").upper(), "")


def _dated(field: pa.Field, numbers: pa.Array, variable: Any) -> Dimension:
    """Real dates become times. Those of a model's calendar or a climatology stay numbers, with labels."""
    import cftime

    calendar, values = _text(variable, "calendar").lower() or "standard", columns.to_numpy(numbers)
    with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        unit = columns.unit_of(field)
        is_year_zero = bool(re.search(r"since\s+0+-", unit.lower()))
        dates = cftime.num2date(values, unit, calendar, has_year_zero=is_year_zero or None)
        if calendar in _REAL_CALENDARS and all(1582 < date.year < 10_000 for date in dates):
            micros = np.array([date.isoformat() for date in dates], "datetime64[us]").view(np.int64)
            times = columns.from_numpy(micros).view(pa.timestamp("us"))
            return Dimension(pa.field(field.name, times.type, metadata={columns.ROLE: "time"}), times)
        if len(dates) <= _MOST_LABELS:
            is_monthly = [(date.year <= 1, date.month) for date in dates] == [(True, month) for month in range(1, 13)]
            labels = columns.MONTHS if is_monthly else [str(date).removesuffix(" 00:00:00") for date in dates]
            return Dimension(field, numbers, labels)
    return Dimension(field, numbers)


def dimension(name: str, size: int, variable: Any) -> Dimension:
    """`variable` holds its coordinates. If that is None, they count from 0."""
    values = np.arange(size) if variable is None else variable[:]
    if values.dtype.kind == "S" and values.ndim == 2:
        values = np.array([b"".join(letters).decode(errors="replace").strip() for letters in np.ma.getdata(values)])
    if values.ndim == 1 and values.dtype.kind in "UO":
        labels = pa.array([str(label) for label in values], pa.large_string())
        return Dimension(pa.field(name, labels.type), labels)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        values = np.arange(size)
    numbers = columns.masked(np.ma.getdata(values), np.ma.getmaskarray(values))
    field = pa.field(name, numbers.type, metadata={"unit": _unit(variable), columns.ROLE: _role(name, variable)})
    has_dates = " since " in _unit(variable).lower() and not numbers.null_count and np.isfinite(values).all()
    return _dated(field, numbers, variable) if has_dates else Dimension(field, numbers)
