"""Reading values out of Arrow columns.

A table is one `pyarrow.RecordBatch`, so every value stays exactly as its file had it. Field metadata may add
`unit`, and `scale` with `offset` for numbers packed as integers.
"""

import datetime
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.errors import OptionError
from astralview.support.text import suggestion
from astralview.support.types import Array

Kind = Literal["number", "category", "time", "text"]

ROLE = b"astralview.role"
"""Field metadata key: the file says that this column is the "x", "y", "z" or "time" axis; is a place in the sky
("ra", "dec", "glon", "glat", "distance" or "parallax"); marks rows as "withheld"; or is "auxiliary", and is not shown
unasked."""
MONTHS = ("January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
          "December")  # fmt: skip

LATEST = 1e14
"""Seconds from 1970 beyond which a time is shown as a plain number."""
_SECONDS_PER_TICK = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_MOST_CATEGORIES = 10_000
_PACKING = (b"astralview.scale", b"astralview.offset")


def from_numpy(values: Array) -> pa.Array:
    """A numeric array as Arrow without a copy. `pa.array` would import pandas, which takes half a second."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def masked(values: Array, is_missing: Array) -> pa.Array:
    """A numeric array of any shape as a flat column."""
    plain = from_numpy(values.astype(values.dtype.newbyteorder("="), copy=False).ravel())
    if not is_missing.any():
        return plain
    validity = pa.py_buffer(np.packbits(~is_missing.ravel(), bitorder="little"))
    return pa.Array.from_buffers(plain.type, len(plain), [validity, plain.buffers()[1]])


def to_numpy(column: pa.Array) -> Array:
    """A read-only view of an integer or float column. Missing values hold anything."""
    letter = "f" if pa.types.is_floating(column.type) else "i" if pa.types.is_signed_integer(column.type) else "u"
    dtype = np.dtype(f"{letter}{column.type.byte_width}")
    values = np.frombuffer(column.buffers()[1] or b"", dtype, len(column), column.offset * dtype.itemsize)
    values.flags.writeable = False
    return values


def to_mask(column: pa.Array) -> Array:
    """A Boolean column as NumPy, with missing as False."""
    return to_numpy(pc.and_kleene(column, column.is_valid()).cast(pa.uint8())).view(bool)


def take(table: pa.RecordBatch, rows: Array) -> pa.RecordBatch:
    """The given rows, in the given order."""
    return table.take(from_numpy(rows))


def find_column(names: Iterable[str], wanted: str, where: str) -> str:
    """The column called `wanted`, ignoring case if that leaves one. `where` names the data in the error."""
    names = list(names)
    if wanted in names:
        return wanted
    alike = [name for name in names if name.lower() == wanted.strip().lower()]
    if len(alike) == 1:
        return alike[0]
    raise OptionError(f"{where}: no column {wanted!r}; {suggestion(wanted, names)}")


def is_number(field: pa.Field) -> bool:
    """A duration is a number of seconds."""
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration
    return any(test(field.type) for test in tests)


def is_time(field: pa.Field) -> bool:
    return bool(pa.types.is_timestamp(field.type) or pa.types.is_date(field.type))


def is_label(field: pa.Field) -> bool:
    return any(test(field.type) for test in (pa.types.is_string, pa.types.is_large_string, pa.types.is_boolean))


def kind_of(table: pa.RecordBatch, name: str) -> Kind:
    """Strings are a category when values repeat, and text when most are different."""
    field = table.field(name)
    if is_number(field):
        return "number"
    if is_time(field):
        return "time"
    if not is_label(field):
        return "text"
    column = table[name]
    distinct = len(column.unique().drop_null())
    repeats = distinct <= max(20, (len(column) - column.null_count) // 2)
    return "category" if repeats and distinct <= _MOST_CATEGORIES else "text"


def unit_of(field: pa.Field) -> str:
    if pa.types.is_duration(field.type):
        return "s"
    return str((field.metadata or {}).get(b"unit", b"").decode(errors="replace"))


def role_of(field: pa.Field) -> str:
    return str((field.metadata or {}).get(ROLE, b"").decode(errors="replace"))


def packing_of(field: pa.Field) -> tuple[float, float] | None:
    """(scale, offset) if the column's integers stand for `integer * scale + offset`."""
    metadata = field.metadata or {}
    if b"astralview.scale" not in metadata:
        return None
    return float(metadata[b"astralview.scale"]), float(metadata[b"astralview.offset"])


def packed_field(name: str, scale: float, offset: float) -> pa.Field:
    return pa.field(name, pa.int32(), metadata={"astralview.scale": repr(scale), "astralview.offset": repr(offset)})


def raw_numbers(table: pa.RecordBatch, name: str) -> tuple[Array, float, float]:
    """(values, scale, offset) of a number or time column, copying only if it must.

    Missing values are NaN. Times scale to seconds since 1970.
    """
    field, column = table.field(name), table[name]
    scale, offset = packing_of(field) or (1.0, 0.0)
    if is_time(field) or pa.types.is_duration(field.type):
        unit = getattr(field.type, "unit", "ms")
        if pa.types.is_date(field.type):
            column = column.cast(pa.timestamp(unit))
        column, scale = column.view(pa.int64()), _SECONDS_PER_TICK[unit]
    elif not (pa.types.is_integer(field.type) or field.type in (pa.float32(), pa.float64())):
        column = column.cast(pa.float64())
    values = to_numpy(column)
    if column.null_count:
        values = np.where(to_mask(column.is_valid()), values, np.nan)
    return values, scale, offset


def numbers(table: pa.RecordBatch, name: str) -> Array:
    """A number or time column as float64, with NaN where it is missing."""
    values, scale, offset = raw_numbers(table, name)
    values = values.astype(np.float64, copy=False)
    return values if (scale, offset) == (1.0, 0.0) else values * scale + offset


def finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def unpacked(table: pa.RecordBatch) -> pa.RecordBatch:
    """`table` with packed columns as the float64 values they stand for."""
    for at, field in enumerate(table.schema):
        if packing := packing_of(field):
            values = numbers(table, field.name)
            digits = round(-np.log10(abs(packing[0])))
            if packing[0] == 10.0**-digits and round(packing[1], digits) == packing[1]:
                values = values.round(digits)  # 0.01 * 30 is not 0.3
            facts = {key: value for key, value in field.metadata.items() if key not in _PACKING}
            plain = pa.field(field.name, pa.float64(), metadata=facts)
            table = table.set_column(at, plain, from_numpy(values))
    return table


def number_as_text(value: float, is_time: bool = False, digits: int = 7) -> str:
    """A number, or a time in seconds since 1970. Digits before the point are never rounded away."""
    if is_time and abs(value) < LATEST:
        return str(np.datetime64(round(value), "s")).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")
    return f"{value:.0f}" if 10.0**digits <= abs(value) < 1e16 else f"{value:.{digits}g}"


def row_as_text(table: pa.RecordBatch, row: int) -> dict[str, str]:
    """One row for a person to read, with every digit."""
    single = unpacked(table.slice(row, 1))
    return {field.name: _as_text(field, single[field.name]) for field in single.schema}


def _as_text(field: pa.Field, single: pa.Array) -> str:
    if single.null_count:
        return ""
    if field.type == pa.float32():
        return str(to_numpy(single)[0])
    if pa.types.is_duration(field.type):
        return str(datetime.timedelta(seconds=single.view(pa.int64())[0].as_py() * _SECONDS_PER_TICK[field.type.unit]))
    # Python's own times stop at microseconds and at year 1.
    value: Any = (single.cast(pa.string()) if pa.types.is_temporal(field.type) else single)[0].as_py()
    return str(value)
