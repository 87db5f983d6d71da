"""Binary PLY: a vertex for each row, with a property for each column of numbers."""

import re
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared
from astralview.data.omissions import tell_left_out
from astralview.data.source import unique_names
from astralview.support.types import Array

_TYPES = {
    "i1": "char",
    "u1": "uchar",
    "i2": "short",
    "u2": "ushort",
    "i4": "int",
    "u4": "uint",
    "f4": "float",
    "f8": "double",
}
_COUNT_DIGITS = 20


def _kind(field: pa.Field, has_gaps: bool) -> str:
    """PLY has no 64-bit integers, and no missing values but NaN."""
    is_plain = (pa.types.is_integer(field.type) or field.type == pa.float32()) and not columns.packing_of(field)
    code = np.dtype(field.type.to_pandas_dtype()).str[1:] if is_plain else "f8"
    return code if code in _TYPES and (code == "f4" or not has_gaps) else "f8"


def _values(batch: pa.RecordBatch, name: str, kind: str) -> Array:
    if kind[0] != "f" and batch[name].null_count:
        raise ValueError(f"column {name!r} has missing values, which PLY cannot hold among integers")
    if (
        pa.types.is_integer(batch.field(name).type)
        and np.abs(np.nan_to_num(columns.numbers(batch, name))).max(initial=0) >= 2**53
    ):
        raise ValueError(f"column {name!r} has integers too large for PLY to hold exactly")
    return columns.numbers(batch, name)


def write_ply(
    file: IO[bytes], first: pa.RecordBatch, batches: Iterable[pa.RecordBatch], axes: Sequence[str], where: object
) -> int:
    """`batches` include `first`. The `axes` become x, y and z."""
    replaced = {declared.source_of(first.field(name)) for name in axes if declared.is_stand_in(first.field(name))}
    others = [
        field for field in first.schema if field.name not in (*axes, *replaced) and not declared.is_stand_in(field)
    ]
    kept = [f.name for f in others if columns.is_number(f) or columns.is_time(f) or pa.types.is_boolean(f.type)]
    tell_left_out(where, (field.name for field in others if field.name not in kept), "since PLY holds only numbers")
    names = unique_names([*"xyz", *(re.sub(r"[^!-~]+", "_", name) for name in kept)])
    sources = dict(zip(names, [*[*axes, None][:3], *kept], strict=True))
    kinds = {
        name: _kind(first.field(own), bool(first[own].null_count)) if own else "f4" for name, own in sources.items()
    }
    file.write(b"ply\nformat binary_little_endian 1.0\nelement vertex ")
    count_at, rows = file.tell(), 0
    properties = "".join(f"property {_TYPES[kind]} {name}\n" for name, kind in kinds.items())
    file.write(f"{'':{_COUNT_DIGITS}}\n{properties}end_header\n".encode())
    for batch in map(columns.unpacked, batches):
        records = np.zeros(len(batch), [(name, f"<{kind}") for name, kind in kinds.items()])
        for name, own in sources.items():
            records[name] = _values(batch, own, kinds[name]) if own else 0
        file.write(records.tobytes())
        rows += len(batch)
    file.seek(count_at)
    file.write(f"{rows:0{_COUNT_DIGITS}}".encode())
    return rows
