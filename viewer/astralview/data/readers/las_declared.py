"""What a LAS header declares: the coordinate system, units, and the values that mean no data."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import laspy
import pyarrow as pa

from astralview.data import declared, systems
from astralview.data.remote.mirror import open_input

_MODEL, _GEOGRAPHIC, _PROJECTED, _LINEAR_UNIT, _VERTICAL, _VERTICAL_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
"""GeoTIFF's keys."""
_PROJECTED_MODEL = 1
_USER_DEFINED = 32767
_RECORD_HEADER_BYTES, _WKT_RECORD, _LONGEST_WKT = 60, 2112, 1 << 20


def _late_wkt(path: Path, header: laspy.LasHeader) -> str:
    """From the records after the points. laspy would read them all, and they may hold gigabytes of waveforms."""
    at, size = header.start_of_first_evlr, path.stat().st_size
    with open_input(path) as file:
        for _ in range(min(header.number_of_evlrs, 1000)):
            if not 0 < at <= size - _RECORD_HEADER_BYTES:
                break
            file.seek(at)
            record = file.read(_RECORD_HEADER_BYTES)
            length = int.from_bytes(record[20:28], "little")
            if record[2:17] == b"LASF_Projection" and int.from_bytes(record[18:20], "little") == _WKT_RECORD:
                return file.read(min(length, _LONGEST_WKT)).decode(errors="replace")
            at += _RECORD_HEADER_BYTES + length
    return ""


def _code(keys: dict[int, int], key: int) -> str:
    code = f"EPSG:{keys.get(key)}"
    return code if 1024 <= keys.get(key, 0) < _USER_DEFINED and systems.is_known(code) else ""


def _from_keys(axes: list[pa.Field], keys: dict[int, int]) -> list[pa.Field]:
    is_projected = keys.get(_MODEL) == _PROJECTED_MODEL or _PROJECTED in keys
    crs = _code(keys, _PROJECTED if is_projected else _GEOGRAPHIC)
    if crs and (vertical := _code(keys, _VERTICAL)) and systems.is_known(both := f"{crs}+{vertical[5:]}"):
        crs = both
    if crs:
        axes = systems.with_system(axes, crs)
    is_degrees = bool(crs) and systems.is_in_degrees(crs)
    if not is_degrees and _LINEAR_UNIT in keys and (unit := systems.length_unit(keys[_LINEAR_UNIT])):
        stated = float(declared.text_of(axes[0], declared.METRES) or unit[1])
        if abs(stated / unit[1] - 1) > 1e-3:  # a system in metres, used in feet
            axes[0] = declared.with_facts(axes[0], {declared.CRS: systems.in_unit(crs, unit[1])})
        if not crs or abs(stated / unit[1] - 1) > 1e-3:
            axes[:2] = (declared.with_unit(field, *unit) for field in axes[:2])
            if not crs or declared.text_of(axes[2], declared.ASSUMED):
                axes[2] = declared.with_unit(axes[2], *unit, is_assumed=True)
    if _VERTICAL_UNIT in keys and (unit := systems.length_unit(keys[_VERTICAL_UNIT])):
        axes[2] = declared.with_unit(axes[2], *unit)
    return axes


def _looks_geographic(header: laspy.LasHeader) -> bool:
    """Only degrees need a horizontal step a thousand times finer than the vertical one."""
    return bool(header.scales[0] * 1000 <= header.scales[2])


def declared_axes(path: Path, header: laspy.LasHeader, axes: Sequence[pa.Field]) -> list[pa.Field]:
    """x, y and z with their system and units."""
    records, log = list(header.vlrs), logging.getLogger("astralview")
    texts = [record.string for record in records if isinstance(record, laspy.vlrs.known.WktCoordinateSystemVlr)]
    wkt = next(iter(texts), "") or _late_wkt(path, header)
    wkt = wkt.strip("\0 \n'")
    keys = {
        key.id: key.value_offset
        for record in records
        for key in getattr(record, "geo_keys", [])
        if not key.tiff_tag_location
    }
    if wkt and systems.is_known(wkt):
        found = systems.with_system(axes, wkt)
        unit = (
            _VERTICAL_UNIT in keys
            and declared.text_of(found[2], declared.ASSUMED)
            and systems.length_unit(keys[_VERTICAL_UNIT])
        )
        return [*found[:2], declared.with_unit(found[2], *unit)] if unit else found
    found = _from_keys(list(axes), keys)
    if wkt and not declared.text_of(found[0], declared.CRS):
        log.warning("%s: its coordinate system is not understood; --crs can give one", path.name)
    if not declared.text_of(found[0], declared.CRS) and _looks_geographic(header):
        log.warning(
            "%s declares no coordinate system; it is taken to be in degrees, and --crs can say otherwise", path.name
        )
        return [declared.with_unit(field, unit) for field, unit in zip(axes, ("°", "°", "m"), strict=True)]
    return found


def no_data_values(header: laspy.LasHeader) -> dict[str, Any]:
    """By column, as the column has them once it is scaled."""
    found: dict[str, Any] = {}
    for record in header.vlrs.get("ExtraBytesVlr"):
        for described in record.extra_bytes_structs:
            if not described.data_type or described.no_data is None:
                continue
            name, values = described.format_name(), described.no_data
            if described.scale is not None or described.offset is not None:
                scale = 1.0 if described.scale is None else described.scale
                values = values * scale + (0.0 if described.offset is None else described.offset)
            names = [name] if len(values) == 1 else [f"{name}_{at + 1}" for at in range(len(values))]
            found |= dict(zip(names, values, strict=True))
    return found
