"""Tables from Python objects: arrays, dicts, pandas, Polars and Arrow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data.arrays import column_of, part_names
from astralview.data.columns import from_numpy
from astralview.data.geometry import unpacker
from astralview.data.source import empty_batch, joined, normalised
from astralview.errors import DataError
from astralview.support.text import cause
from astralview.support.types import Array

_MOST_POINT_COLUMNS = 10


def default_names(columns: Sequence[Array | None]) -> list[str]:
    """Names for columns that have none, given samples of the numeric ones.

    A narrow table that starts with numbers is taken as points, with RGB if it ends in three colour-like columns.
    """
    names = [f"column_{at}" for at in range(1, len(columns) + 1)]
    if not 2 <= len(columns) <= _MOST_POINT_COLUMNS or any(column is None for column in columns[:3]):
        return names
    names[:3] = "xyz"[: len(columns)]
    if len(columns) in (6, 7) and all(_is_color_channel(column) for column in columns[-3:]):
        names[-3:] = "red", "green", "blue"
    return names


def _is_color_channel(values: Array | None) -> bool:
    if values is None or not len(values) or not values.min() >= 0:
        return False
    return bool(values.max() <= 1 or (values.max() <= 65535 and (values == np.round(values)).all()))


def array_columns(array: Array, names: Sequence[str] | None = None) -> dict[str, Array]:
    """The columns of a structured or (rows, columns) array, as views."""
    if array.dtype.names and array.ndim == 1:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise ValueError(f"expected numbers of shape (rows, columns), not {array.dtype} of shape {array.shape}")
    names = names or default_names(list(array[:: max(1, len(array) // 1000)].T))
    return dict(zip(names, array.T, strict=True))


def _column(values: Any) -> pa.Array:
    if type(values) in (np.ndarray, np.memmap) and values.ndim == 1 and values.dtype.kind in "iuf":
        return from_numpy(values.astype(values.dtype.newbyteorder("="), copy=False))
    if isinstance(values, np.ndarray) and values.ndim == 1 and type(values) is not np.ndarray:
        return column_of(values)  # masked, or with a unit
    column = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def table_from_columns(columns: Mapping[Any, Any]) -> pa.RecordBatch:
    flat: dict[str, pa.Array] = {}
    for key, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] in (2, 3):
            flat.update(zip(part_names(str(key)), map(_column, values.T), strict=False))
        elif isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] > 3:
            flat[str(key)] = pa.FixedSizeListArray.from_arrays(_column(np.ravel(values)), values.shape[1])
        else:
            flat[str(key)] = _column(values)
    if len({len(column) for column in flat.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in flat.items())
        raise ValueError(f"the columns differ in length: {lengths}")
    return normalised(pa.record_batch(list(flat.values()), names=list(flat)))


def is_xarray(data: Any) -> bool:
    return type(data).__module__.startswith("xarray.") and hasattr(data, "coords")


def table_from_object(data: Any) -> pa.RecordBatch:
    """Numeric columns are shared with `data` where they can be, so do not change it while it is shown."""
    try:
        if isinstance(data, Mapping):
            return table_from_columns(data)
        if isinstance(data, np.ndarray | list | tuple):
            return table_from_columns(
                array_columns(np.asarray(data) if isinstance(data, np.matrix) else np.asanyarray(data))
            )
        if type(data).__module__.startswith("astropy.") and hasattr(data, "colnames"):
            from astralview.data.astropy_tables import batch_from_table

            return batch_from_table(data, "Table")
        if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
            table = pa.table(data)
            batches = table.to_batches() or [empty_batch(table.schema)]
            return joined([*map(unpacker(batches[0]), batches)])
    except (ValueError, TypeError, OverflowError, pa.ArrowException) as error:
        raise DataError(f"cannot use this {type(data).__name__} as a table: {cause(error)}") from error
    raise DataError(f"cannot show a {type(data).__name__}: pass a path, an array, a dict or a data frame")
