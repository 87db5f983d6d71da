"""Points that are packed into one column, as a list, a struct or WKB, turned into a column for each axis."""

import json
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data.columns import from_numpy, is_number, to_mask, to_numpy
from astralview.data.source import normalised
from astralview.support.types import Array

_PLACE = re.compile(r"xyz?|pos(ition)?s?|coord(inate)?s?|points?|location|(the_|wkb_)?geom(etry)?|wkb", re.I)
_BINARY = (pa.binary(), pa.large_binary())


def _wkb_points(column: pa.Array) -> Array:
    """(3, rows), NaN for what is missing or is no point. Both byte orders, and ISO and PostGIS flags, are read."""
    column = column.cast(pa.large_binary())
    _, offsets, contents = column.buffers()
    ends = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
    data = np.append(np.frombuffer(contents or b"", np.uint8)[ends[0] : ends[-1]], np.zeros(40, np.uint8))
    starts, lengths = ends[:-1] - ends[0], np.diff(ends) * to_mask(column.is_valid())
    is_big = data[starts] == 0

    def read(at: Array, kind: str) -> Array:
        raw = np.lib.stride_tricks.sliding_window_view(data, int(kind[1]))[starts + at]
        return np.where(is_big[:, None], raw[:, ::-1], raw).view(f"<{kind}")[:, 0]

    code = read(np.array(1), "u4")
    kind, first = code & 0xFFFF, 5 + 4 * (code >> 29 & 1).astype(np.int64)
    sides = 2 + ((code >> 31 == 1) | (kind // 1000 % 2 == 1))
    is_point = (kind % 1000 == 1) & (lengths >= first + 8 * sides)
    return np.array([np.where(is_point & (axis < sides), read(first + 8 * axis, "f8"), np.nan) for axis in range(3)])


def _listed(column: pa.Array, sides: int) -> list[pa.Array]:
    """A list of another length gives missing values."""
    lists = column.cast(pa.large_list(column.type.value_type))
    lengths = to_numpy(pc.list_value_length(lists).fill_null(0))
    starts = to_numpy(lists.offsets)[:-1]
    return [lists.values.take(pa.array(starts + axis, mask=lengths != sides)) for axis in range(sides)]


def _splitter(field: pa.Field, first: pa.Array) -> tuple[int, Callable[[pa.Array], list[pa.Array]]] | None:
    kind, is_named = field.type, bool(_PLACE.fullmatch(field.name))
    if pa.types.is_fixed_size_list(kind) or (is_named and (pa.types.is_list(kind) or pa.types.is_large_list(kind))):
        sides = getattr(kind, "list_size", None) or pc.max(pc.list_value_length(first)).as_py()
        return (sides, partial(_listed, sides=sides)) if sides in (2, 3) and is_number(kind.value_field) else None
    if pa.types.is_struct(kind) and [each.name for each in kind] in (["x", "y"], ["x", "y", "z"]):
        return kind.num_fields, lambda column: column.flatten()
    if kind in _BINARY and is_named and (found := int(np.isfinite(_wkb_points(first[:1000])).any(axis=1).sum())):
        return found, lambda column: [*map(from_numpy, _wkb_points(column)[:found])]
    return None


def _in_degrees(schema: pa.Schema, name: str) -> bool:
    """GeoParquet means longitude and latitude if it names no system."""
    try:
        column = json.loads(schema.metadata[b"geo"])["columns"][name]
        return "crs" not in column or column["crs"]["type"] == "GeographicCRS"
    except (TypeError, KeyError, ValueError, RecursionError):
        return False


def unpacker(first: pa.RecordBatch) -> Callable[[pa.RecordBatch], pa.RecordBatch]:
    """What normalises and unpacks any batch like `first`. The first point named as a place becomes x, y and z."""
    taken, plans = {name.lower() for name in first.schema.names}, {}
    for at, field in enumerate(first.schema):
        if not (found := _splitter(field, first.column(at))):
            continue
        is_place, is_geographic = bool(_PLACE.fullmatch(field.name)), _in_degrees(first.schema, field.name)
        names = ["longitude", "latitude", "elevation"] if is_geographic else ["x", "y", "z"]
        if field.name.lower() in ("rgb", "color", "colour"):
            names, is_place = ["red", "green", "blue"], True
        if not is_place or taken & {*names[: found[0]]}:
            if field.type in _BINARY:
                continue
            names = [f"{field.name}_{axis}" for axis in "xyz"]
        plans[at] = names, found[1]
        taken |= {*names}

    def unpack(batch: pa.RecordBatch) -> pa.RecordBatch:
        for at, (names, split) in reversed(plans.items()):
            parts, batch = split(batch.column(at)), batch.remove_column(at)
            for axis, (name, part) in enumerate(zip(names, parts, strict=False)):
                batch = batch.add_column(at + axis, name, part)
        return normalised(batch)

    return unpack
