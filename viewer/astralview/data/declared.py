"""What a file says about its columns. Readers put it in Arrow's metadata, so that it travels with the rows.

docs/formats.md lists the keys, since stores keep them.
"""

from collections.abc import Mapping

import pyarrow as pa

from astralview.data import units

CRS = b"astralview.crs"
"""On the x column: its coordinate system, as WKT or a code."""
METRES = b"astralview.metres"
"""The exact length of its unit, since there are two kinds of foot."""
DOWN = b"astralview.down"
"""Greater values are lower."""
ASSUMED = b"astralview.assumed"
"""The file gives no unit, and this is the likeliest."""
CALENDAR = b"astralview.calendar"
SOURCE = b"astralview.axis_of"
"""The column that this one was worked out from."""
STAND_IN = b"astralview.stand_in"
"""It takes its source's place in the picture. The value says why: `aligned`, `converted` or `unwrapped`."""
WRAPS_FROM = b"astralview.wraps_from"
"""An angle whose labels start again every 360 degrees from this value."""

UP = b"astralview.up"
"""On a schema: the axis that points up, if the format has a convention."""
PARTICLES = b"astralview.particles"
"""On a schema: the rows are the particles of a simulation."""


def text_of(holder: pa.Field | pa.Schema, key: bytes) -> str:
    return str((holder.metadata or {}).get(key, b"").decode(errors="replace"))


def with_facts(field: pa.Field, facts: Mapping[bytes, str]) -> pa.Field:
    """An empty value removes a fact."""
    merged = {**(field.metadata or {}), **facts}
    return field.with_metadata({key: value for key, value in merged.items() if value})


def with_unit(field: pa.Field, unit: str, metres: float | None = None, is_assumed: bool = False) -> pa.Field:
    size = metres or units.metres(unit)
    facts = {b"unit": units.tidy(unit), METRES: repr(size) if size else "", ASSUMED: "1" * is_assumed}
    return with_facts(field, facts)


def with_fields(batch: pa.RecordBatch, fields: Mapping[str, pa.Field]) -> pa.RecordBatch:
    """The same values, with these fields in place of those of their names."""
    for name, field in fields.items():
        if (at := batch.schema.get_field_index(name)) >= 0:
            batch = batch.set_column(at, field.with_type(batch.field(at).type), batch.column(at))
    return batch


def source_of(field: pa.Field) -> str:
    """The column that a person would name for this axis."""
    return text_of(field, SOURCE) or str(field.name)


def is_stand_in(field: pa.Field) -> bool:
    return bool(text_of(field, STAND_IN))


def is_made(field: pa.Field) -> bool:
    """Whether it can be worked out again from its row. One that aligns several files cannot."""
    return source_of(field) != field.name and text_of(field, STAND_IN) != "aligned"


def stand_in_field(field: pa.Field, why: str) -> pa.Field:
    """For float64 values that take the place of `field`'s. It keeps what is declared, but not any packing."""
    kept = {key: text_of(field, key) for key in (b"unit", CRS, METRES, DOWN, ASSUMED)}
    source = source_of(field)
    return with_facts(pa.field(f"{source}_{why}", pa.float64()), kept | {SOURCE: source, STAND_IN: why})


def in_place_of(schema: pa.Schema, name: str) -> str:
    """The column that is drawn for this one: its latest stand-in, or itself."""
    stand_ins = [field.name for field in schema if field.metadata and is_stand_in(field) and source_of(field) == name]
    return str(stand_ins[-1]) if stand_ins else name
