"""astropy's tables, with their masks, units and the meanings that a VOTable gives its columns."""

from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.arrays import batch_of, is_tabular
from astralview.data.omissions import tell_left_out
from astralview.support.types import Array

_ROLES = {
    "pos.eq.ra;meta.main": "ra", "pos.eq.dec;meta.main": "dec", "pos_eq_ra_main": "ra", "pos_eq_dec_main": "dec",
    "pos.galactic.lon": "glon", "pos.galactic.lat": "glat",
    "pos.parallax": "parallax", "pos.parallax.trig": "parallax", "pos.distance": "distance",
}  # fmt: skip


def role_for(descriptor: str | None) -> str:
    """From one of the Virtual Observatory's unified content descriptors."""
    return _ROLES.get((descriptor or "").lower().replace(" ", ""), "")


def _values(column: Any) -> Array:
    if hasattr(column, "datetime64"):  # a Time
        return np.asarray(column.utc.datetime64)
    plain = np.asarray(getattr(column, "unmasked", column))
    return np.ma.array(plain, mask=np.asarray(column.mask)) if hasattr(column, "mask") else plain


def batch_from_table(table: Any, where: object) -> pa.RecordBatch:
    """A column of coordinates gives its parts, such as ra, dec and distance."""
    found: dict[str, Any] = {}
    for name in table.colnames:
        column = table[name]
        if hasattr(column, "representation_component_names"):
            parts = {part: getattr(column, part) for part in column.representation_component_names}
            found |= {
                part if part not in table.colnames else f"{name}_{part}": each
                for part, each in parts.items()
                if str(each.unit)
            }
        else:
            found[name] = column
    arrays = {name: _values(column) for name, column in found.items()}
    tell_left_out(
        where,
        (name for name, values in arrays.items() if not is_tabular(values.shape)),
        "having many values in each row",
    )
    units = {name: str(getattr(column, "unit", None) or "") for name, column in found.items()}
    roles = {name: role_for((column.info.meta or {}).get("ucd")) for name, column in found.items()}
    return batch_of({name: values for name, values in arrays.items() if is_tabular(values.shape)}, units, roles)
