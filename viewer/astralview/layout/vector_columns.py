"""Columns that hold a list of numbers in each row, such as embeddings."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns
from astralview.errors import DataError
from astralview.support.types import Array


def is_vector(field: pa.Field) -> bool:
    kind = getattr(field.type, "storage_type", field.type)
    is_list = pa.types.is_fixed_size_list(kind) or pa.types.is_list(kind) or pa.types.is_large_list(kind)
    return bool(is_list and (pa.types.is_floating(kind.value_type) or pa.types.is_integer(kind.value_type)))


def _lengths(column: pa.Array) -> Array:
    return columns.to_numpy(pc.list_value_length(getattr(column, "storage", column)).fill_null(0))


def embeddings_in(table: pa.RecordBatch, least: int = 4) -> list[str]:
    """The columns whose first vectors have one length, of at least this."""
    lengths = {field.name: np.unique(_lengths(table[field.name][:1000])) for field in table.schema if is_vector(field)}
    return [name for name, found in lengths.items() if np.count_nonzero(found) == 1 and found[-1] >= least]


class VectorColumn:
    """A row with no list, or an empty one, has missing values."""

    def __init__(self, table: pa.RecordBatch, name: str, where: str) -> None:
        column = getattr(table[name], "storage", table[name])
        lengths = _lengths(column)
        self.size, self._is_there = int(lengths.max(initial=0)), lengths > 0
        if not self.size or (lengths[self._is_there] != self.size).any():
            found = f"from {lengths[self._is_there].min()} to {self.size}" if self.size else "no"
            raise DataError(f"{where}: the vectors in {name!r} must have one length, and have {found} numbers")
        flat = pa.record_batch([column.flatten()], names=[name])
        self._matrix, self._places = (
            columns.raw_numbers(flat, name)[0].reshape(-1, self.size),
            self._is_there.cumsum() - 1,
        )

    def read(self, rows: Array) -> Array:
        """(rows, size)."""
        values = self._matrix.take(self._places[rows], axis=0).astype(float)
        values[~self._is_there[rows]] = np.nan
        return values
