"""Tables from NumPy arrays of any type, masked or not."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from astralview.data import declared
from astralview.data.columns import ROLE, masked
from astralview.data.source import normalised
from astralview.support.types import Array

_MOST_PARTS = 32


def part_names(name: str) -> list[str]:
    """For the columns of an array of shape (rows, 2) or (rows, 3)."""
    is_rgb = name.lower() in ("rgb", "color", "colors", "colour", "colours")
    return ["red", "green", "blue"] if is_rgb else [f"{name}_{axis}" for axis in "xyz"]


def is_tabular(shape: tuple[int, ...]) -> bool:
    """Whether an array has few enough values in each row to give each a column."""
    return len(shape) >= 1 and 0 < math.prod(shape[1:]) <= _MOST_PARTS


def column_of(values: Array) -> pa.Array:
    is_missing, plain = np.ma.getmaskarray(values), np.asarray(np.ma.getdata(values))
    if plain.dtype.kind in "iuf":
        return masked(plain.astype(np.float64) if plain.dtype.char in "eg" else np.array(plain), is_missing)
    if plain.dtype.kind in "bMm":
        return pa.array(plain, mask=is_missing)
    texts = [
        (each.decode(errors="replace") if isinstance(each, bytes) else str(each)).rstrip() for each in plain.tolist()
    ]
    return pa.array(texts, pa.large_string(), mask=is_missing)


def _as_degrees(name: str, texts: pa.Array) -> pa.Array | None:
    """If they are sexagesimal angles."""
    from astralview.data.readers.text_values import angle_parsers

    for parser in angle_parsers(name):
        with contextlib.suppress(pa.ArrowInvalid):
            return parser.parse(texts.cast(pa.string()))
    return None


def split_parts(name: str, values: Array) -> dict[str, Array]:
    if values.ndim == 1:
        return {name: values}
    flat = values.reshape(len(values), math.prod(values.shape[1:])).T
    if values.ndim == 2 and len(flat) in (2, 3):
        return dict(zip(part_names(name), flat, strict=False))
    names = ("_".join([name, *(str(at + 1) for at in place)]) for place in np.ndindex(values.shape[1:]))
    return dict(zip(names, flat, strict=True))


def batch_of(
    arrays: Mapping[str, Array], units: Mapping[str, str] | None = None, roles: Mapping[str, str] | None = None
) -> pa.RecordBatch:
    """An array of shape (rows, 3) gives NAME_x, NAME_y and NAME_z, or colours if it is so named."""
    fields, columns = [], []
    for name, values in arrays.items():
        for part, each in split_parts(name, values).items():
            column, unit = column_of(each), (units or {}).get(name, "")
            if pa.types.is_large_string(column.type) and (angles := _as_degrees(part, column)) is not None:
                column, unit = angles, "deg"
            field = declared.with_unit(pa.field(part, column.type), unit) if unit else pa.field(part, column.type)
            fields.append(declared.with_facts(field, {ROLE: roles[name]}) if roles and roles.get(name) else field)
            columns.append(column)
    return normalised(pa.record_batch(columns, schema=pa.schema(fields)))
