"""Points that are packed into one column, as a list, a struct or WKB, turned into a column for each axis."""

import contextlib
import json
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import declared, systems
from astralview.data.columns import ROLE, from_numpy, is_number, to_mask, to_numpy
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


def _splitter(
    field: pa.Field, first: pa.Array, is_named: bool
) -> tuple[int, Callable[[pa.Array], list[pa.Array]]] | None:
    kind = field.type
    if pa.types.is_fixed_size_list(kind) or (is_named and (pa.types.is_list(kind) or pa.types.is_large_list(kind))):
        sides = getattr(kind, "list_size", None) or pc.max(pc.list_value_length(first)).as_py()
        return (sides, partial(_listed, sides=sides)) if sides in (2, 3) and is_number(kind.value_field) else None
    if pa.types.is_struct(kind) and [each.name for each in kind] in (["x", "y"], ["x", "y", "z"]):
        return kind.num_fields, lambda column: column.flatten()
    if kind in _BINARY and is_named and (found := int(np.isfinite(_wkb_points(first[:1000])).any(axis=1).sum())):
        return found, lambda column: [*map(from_numpy, _wkb_points(column)[:found])]
    return None


def _described(schema: pa.Schema, field: pa.Field) -> tuple[bool, str | None]:
    """Whether GeoParquet or GeoArrow calls this the main geometry; and its system, if they call it a geometry."""
    with contextlib.suppress(TypeError, KeyError, ValueError, RecursionError, AttributeError):
        described = json.loads(schema.metadata[b"geo"])
        crs = described["columns"][field.name].get("crs", "OGC:CRS84")
        return described.get("primary_column") == field.name, json.dumps(crs) if isinstance(crs, dict) else str(
            crs or ""
        )
    with contextlib.suppress(TypeError, KeyError, ValueError, RecursionError, AttributeError):
        crs = json.loads(field.metadata[b"ARROW:extension:metadata"])["crs"]
        return False, json.dumps(crs) if isinstance(crs, dict) else str(crs or "")
    return False, None


def _flattened(batch: pa.RecordBatch) -> pa.RecordBatch:
    """With a column for each field of a struct, named as in nested JSON."""
    for at, field in reversed(list(enumerate(batch.schema))):
        if pa.types.is_struct(field.type) and field.type.num_fields:
            inner = _flattened(
                pa.record_batch(batch.column(at).flatten(), names=[f"{field.name}_{each.name}" for each in field.type])
            )
            batch = batch.remove_column(at)
            for offset, (part, column) in enumerate(zip(inner.schema, inner.columns, strict=True)):
                batch = batch.add_column(at + offset, part, column)
    return batch


def unpacker(first: pa.RecordBatch) -> Callable[[pa.RecordBatch], pa.RecordBatch]:
    """What normalises and unpacks any batch like `first`. The main or first place becomes x, y and z."""
    taken, plans, schema = {name.lower() for name in first.schema.names}, {}, first.schema
    packed = [at for at, kind in enumerate(schema.types) if pa.types.is_nested(kind) or kind in _BINARY]
    for at in sorted(packed, key=lambda at: not _described(schema, schema.field(at))[0]):
        field = schema.field(at)
        is_main, crs = _described(schema, field)
        is_place = crs is not None or bool(_PLACE.fullmatch(field.name))
        if not (found := _splitter(field, first.column(at), is_place)):
            continue
        crs = crs if crs and systems.is_known(crs) else ""
        names = ["longitude", "latitude", "elevation"] if crs and systems.is_in_degrees(crs) else ["x", "y", "z"]
        if field.name.lower() in ("rgb", "color", "colour"):
            names, is_place = ["red", "green", "blue"], True
        if not is_place or taken & {*names[: found[0]]}:
            if field.type in _BINARY and not crs:
                continue
            names = [f"{field.name}_{axis}" for axis in "xyz"]
        fields = [pa.field(name, pa.float64()) for name in names[: found[0]]]
        if is_main:
            fields = [declared.with_facts(each, {ROLE: axis}) for each, axis in zip(fields, "xyz", strict=False)]
        plans[at] = systems.with_system(fields, crs) if crs else fields, found[1]
        taken |= {*names}

    def unpack(batch: pa.RecordBatch) -> pa.RecordBatch:
        for at, (fields, split) in sorted(plans.items(), reverse=True):
            parts, batch = split(batch.column(at)), batch.remove_column(at)
            for axis, (field, part) in enumerate(zip(fields, parts, strict=False)):
                batch = batch.add_column(at + axis, field.with_type(part.type), part)
        return normalised(_flattened(batch) if packed else batch)

    return unpack
