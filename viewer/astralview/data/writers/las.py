"""LAS and LAZ, through laspy. Rows from a LAS file keep its header, and every bit of their records."""

import copy
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import laspy
import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess, systems
from astralview.data.omissions import tell_left_out
from astralview.data.readers.las_declared import no_data_values
from astralview.support.types import Array

_LONGEST_NAME = 32
_ROOM = 1000
"""New scales leave room for data this many times as wide as its first rows, if that still gives seven digits."""


def _source_header(files: Sequence[Path]) -> laspy.LasHeader | None:
    """The first file's, if all are LAS with the same dimensions."""
    headers: list[laspy.LasHeader] = []
    for path in files:
        try:
            with laspy.open(path, read_evlrs=not headers) as file:
                headers.append(file.header)
        except (laspy.LaspyException, OSError):
            return None
    if not headers or any(each.point_format != headers[0].point_format for each in headers):
        return None
    header = copy.deepcopy(headers[0])
    # COPC's records describe where its points lie in its own file.
    header.vlrs[:] = [each for each in header.vlrs if each.user_id != "copc"]
    header.evlrs = header.evlrs and laspy.vlrs.vlrlist.VLRList(each for each in header.evlrs if each.user_id != "copc")
    return header


def _packing(first: pa.RecordBatch, name: str | None) -> tuple[float, float]:
    if name and (packing := columns.packing_of(first.field(name))):
        return packing
    values = columns.finite(columns.numbers(first, name)) if name else np.zeros(0)
    if not len(values):
        return 0.001, 0.0
    span = float(np.ptp(values)) or 1.0
    scale = 10.0 ** math.floor(math.log10(span * _ROOM / 2e9))
    return scale, round(float(values.mean()) / (1000 * scale)) * 1000 * scale


def _fits(first: pa.RecordBatch, name: str, dimension: Any) -> bool:
    values = columns.numbers(first, name)
    is_whole = dimension.kind == laspy.DimensionKind.FloatingPoint or pa.types.is_integer(first.field(name).type)
    return is_whole and bool(((values >= dimension.min) & (values <= dimension.max)).all())


def _new_header(first: pa.RecordBatch, axes: Sequence[str], others: list[str]) -> laspy.LasHeader:
    names = set(others)
    if "scan_angle_rank" in names:
        number = ("gps_time" in names) + 2 * ("red" in names)
    else:
        number = 8 if {"nir", "red"} <= names else 7 if "red" in names else 6
    header = laspy.LasHeader(point_format=number, version="1.4")
    header.scales, header.offsets = np.array([_packing(first, name) for name in [*axes, None][:3]]).T
    x, y = map(first.field, axes[:2])
    if crs := declared.text_of(x, declared.CRS) or systems.LONGITUDE_LATITUDE * guess.are_degrees(x, y):
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(systems.parsed(crs).to_wkt()))
        header.global_encoding.wkt = True
    return header


def _add_extra_dimensions(header: laspy.LasHeader, first: pa.RecordBatch, others: list[str]) -> dict[str, str]:
    """Returns the column for each dimension that has one."""
    sources, standard = {}, {each.name: each for each in header.point_format.dimensions}
    for name in others:
        if name.islower() and name in standard and _fits(first, name, standard[name]):
            sources[name] = name
            continue
        field = first.field(name)
        own = name.encode()[: _LONGEST_NAME - 3].decode(errors="ignore")
        while own.lower() in map(str.lower, (*standard, *sources)):
            own = f"{own[: _LONGEST_NAME - 8]}_{len(sources)}" if own[-1].isdigit() else f"{own}_2"
        is_plain = (pa.types.is_integer(field.type) and not first[name].null_count) or field.type == pa.float32()
        header.add_extra_dim(laspy.ExtraBytesParams(own, np.dtype(field.type.to_pandas_dtype() if is_plain else "f8")))
        sources[own] = name
    return sources


def _values(batch: pa.RecordBatch, name: str, no_data: dict[str, Any]) -> Array:
    if pa.types.is_integer(batch.field(name).type) and not batch[name].null_count:
        return columns.to_numpy(batch[name])
    values = columns.numbers(batch, name)
    return np.where(np.isnan(values), no_data[name], values) if name in no_data else values


def _records(batch: pa.RecordBatch, header: laspy.LasHeader, axes: Sequence[str], sources: dict[str, str]) -> Any:
    places = np.array([columns.numbers(batch, name) for name in axes])
    batch = columns.take(batch, np.flatnonzero(np.isfinite(places).all(axis=0)))
    records, no_data = laspy.ScaleAwarePointRecord.zeros(len(batch), header=header), no_data_values(header)
    for name, axis, scale, offset in zip(axes, "XYZ", header.scales, header.offsets, strict=False):
        is_exact = columns.packing_of(batch.field(name)) == (scale, offset)
        steps = columns.to_numpy(batch[name]) if is_exact else np.round((columns.numbers(batch, name) - offset) / scale)
        if len(steps) and not -(2**31) <= steps.min() <= steps.max() < 2**31:
            raise ValueError(f"{name!r} spans more than LAS can hold in steps of {scale:g}")
        records[axis] = steps
    for dimension in list(header.point_format.dimensions)[3:] if len(batch) else ():
        parts = [f"{dimension.name}_{at + 1}" for at in range(dimension.num_elements)]
        if dimension.num_elements > 1:
            records[dimension.name] = np.column_stack([_values(batch, sources[part], no_data) for part in parts])
        elif dimension.name in sources:
            values = _values(batch, sources[dimension.name], no_data)
            is_whole = dimension.kind != laspy.DimensionKind.FloatingPoint and dimension.scales is None
            if is_whole and not (dimension.min <= values.min() and values.max() <= dimension.max):
                raise ValueError(f"{dimension.name!r} has values that its LAS dimension cannot hold")
            records[dimension.name] = values.astype(dimension.dtype or np.uint8) if is_whole else values
    return records


def write_las(
    file: IO[bytes],
    first: pa.RecordBatch,
    batches: Iterable[pa.RecordBatch],
    axes: Sequence[str],
    where: Path,
    files: Sequence[Path],
) -> int:
    """`batches` include `first`, and came from `files`. The `axes` become x, y and z."""
    replaced = {declared.source_of(first.field(name)) for name in axes if declared.is_stand_in(first.field(name))}
    fields = [
        field for field in first.schema if field.name not in (*axes, *replaced) and not declared.is_stand_in(field)
    ]
    others = [f.name for f in fields if columns.is_number(f) or columns.is_time(f) or pa.types.is_boolean(f.type)]
    tell_left_out(where, (field.name for field in fields if field.name not in others), "since LAS holds only numbers")
    is_as_stored = [declared.source_of(first.field(name)) for name in axes] == list("xyz")
    sources: dict[str, str] = {}
    if is_as_stored and (header := _source_header(files)):
        axes = [name if name.endswith("_aligned") else axis for name, axis in zip(axes, "xyz", strict=True)]
        for dimension in list(header.point_format.dimensions)[3:]:
            count = dimension.num_elements
            for part in [f"{dimension.name}_{at + 1}" for at in range(count)] if count > 1 else [dimension.name]:
                sources[part] = others[len(sources)]  # the reader gives them in this order, with unique names
    else:
        header = _new_header(first, axes, others)
    sources |= _add_extra_dimensions(header, first, others[len(sources) :])
    rows = unplaced = 0
    with laspy.LasWriter(file, header, do_compress=where.suffix.lower() == ".laz", closefd=False) as writer:
        for batch in batches:
            writer.write_points(records := _records(batch, header, axes, sources))
            rows, unplaced = rows + len(records), unplaced + len(batch) - len(records)
        if header.evlrs:
            writer.write_evlrs(header.evlrs)
    tell_left_out(where, [f"{unplaced:,} rows"] * bool(unplaced), "having no position")
    return rows
