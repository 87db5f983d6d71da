"""Coordinate systems. This is the only module that uses pyproj, and it never reaches the network."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, units
from astralview.errors import DataError
from astralview.support.text import cause
from astralview.support.types import Array

LONGITUDE_LATITUDE = "EPSG:4326"


@functools.cache
def _pyproj() -> Any:
    import pyproj

    pyproj.network.set_network_enabled(False)
    return pyproj


@functools.lru_cache(maxsize=256)
def parsed(crs: str) -> Any:
    """Raises ValueError if this is no code, WKT, PROJJSON or PROJ string."""
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"{crs[:60]!r} is not a known coordinate system") from error


def is_known(crs: str) -> bool:
    try:
        return parsed(crs) is not None
    except ValueError:
        return False


def from_grid_mapping(attributes: Mapping[str, Any]) -> str:
    """From the CF conventions' description of a projection; empty if that is incomplete."""
    pyproj = _pyproj()
    try:
        return str(pyproj.CRS.from_cf(dict(attributes)).to_wkt())
    except (pyproj.exceptions.CRSError, LookupError, TypeError, ValueError):
        return ""


def length_unit(code: int) -> tuple[str, float] | None:
    """The name and metres of one of EPSG's units."""
    known = _pyproj().database.get_units_map("EPSG", "linear").values()
    return next(((unit.name, unit.conv_factor) for unit in known if unit.code == str(code)), None)


def in_unit(crs: str, metres: float) -> str:
    """The same projection, with lengths in a unit of this size."""
    if not crs:
        return ""
    described = _horizontal(crs).to_json_dict()
    described.pop("id", None)
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": units.name_of(metres), "conversion_factor": metres}
    return str(_pyproj().CRS.from_json_dict(described).to_wkt())


def _horizontal(crs: str) -> Any:
    system = parsed(crs)
    system = system.sub_crs_list[0] if system.is_compound else system
    return system.source_crs if system.is_bound else system


def is_in_degrees(crs: str) -> bool:
    system = _horizontal(crs)
    return bool(system.is_geographic and system.axis_info[0].unit_name.lower().startswith("deg"))


def name_of(crs: str) -> str:
    """Its code if it has one, such as EPSG:2227+5703, and otherwise its WKT."""
    system = parsed(crs)
    codes = [part.to_authority() for part in system.sub_crs_list or [system]]
    if all(codes) and len({authority for authority, _ in codes}) == 1:
        return f"{codes[0][0]}:{'+'.join(code for _, code in codes)}"
    return str(system.to_wkt())


@functools.lru_cache(maxsize=256)
def are_same(first: str, second: str) -> bool:
    """Apart from their heights."""
    return first == second or bool(_horizontal(first).equals(_horizontal(second), ignore_axis_order=True))


def with_system(fields: Sequence[pa.Field], crs: str) -> list[pa.Field]:
    """x, y and any z, with the units and the direction of up that `crs` gives them."""
    axes, (x, y, *heights) = parsed(crs).axis_info, fields
    vertical = next((axis for axis in axes if axis.direction in ("up", "down", "geocentricZ")), None)
    across: tuple[str, float | None]
    if len(axes) < 2:  # it is a system of heights alone
        across = declared.text_of(x, b"unit"), None
    elif is_in_degrees(crs):
        x, y, across = declared.with_unit(x, "°E"), declared.with_unit(y, "°N"), ("m", 1.0)
    else:
        across = axes[0].unit_name, None if _horizontal(crs).is_geographic else axes[0].unit_conversion_factor
        x, y = declared.with_unit(x, *across), declared.with_unit(y, *across)
    x = declared.with_facts(x, {declared.CRS: "" if len(axes) < 2 else crs})
    for z in heights:
        if vertical:
            z = declared.with_unit(z, vertical.unit_name, vertical.unit_conversion_factor)
            z = declared.with_facts(z, {declared.DOWN: "1"} if vertical.direction == "down" else {})
        elif not columns.unit_of(z) or declared.text_of(z, declared.ASSUMED):
            z = declared.with_unit(z, *across, is_assumed=True)
        return [x, y, z]
    return [x, y]


def declaring(batch: pa.RecordBatch, axes: Sequence[str], crs: str) -> pa.RecordBatch:
    """`batch`, with those of these columns that it has said to be in `crs`, if that is not empty."""
    fields = [batch.field(name) for name in axes if name in batch.schema.names]
    if not crs or len(fields) < 2:
        return batch
    return declared.with_fields(batch, {field.name: field for field in with_system(fields, crs)})


@functools.lru_cache(maxsize=64)
def _transformer(start: str, end: str) -> Any:
    pyproj = _pyproj()
    if any(_horizontal(crs).is_geocentric for crs in (start, end)):
        raise ValueError("one of them is measured from the Earth's centre")
    try:
        return pyproj.Transformer.from_crs(_horizontal(start), _horizontal(end), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise ValueError(cause(error)) from error


def transformed(xs: Array, ys: Array, start: str, end: str, where: str) -> Array:
    """(2, points) in the system `end`, with NaN for a point that has no place there. `where` names the data."""
    try:
        transformer = _transformer(start, end)
    except ValueError as error:
        names = parsed(start).name, parsed(end).name
        raise DataError(f"{where}: cannot convert from {names[0]} to {names[1]}: {error}") from error
    # pyproj takes an array of one value for a number.
    points = np.array(transformer.transform(np.append(xs, [0, 0]), np.append(ys, [0, 0])))[:, :-2]
    return np.where(np.isfinite(points), points, np.nan)
