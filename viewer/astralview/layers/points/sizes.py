"""Map a column to the sizes of points."""

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.bulk import bulk_range
from astralview.errors import OptionError
from astralview.support.types import Array

_SMALLEST = 0.16
"""As a share of the largest radius. A row with no value has this size too."""


class Sizes:
    """Area grows evenly from the least value to the greatest."""

    def __init__(self, sample: pa.RecordBatch, name: str, where: str) -> None:
        self.column = columns.find_column(sample.schema.names, name, where)
        if not columns.is_number(field := sample.field(self.column)):
            raise OptionError(f"{where}: column {name!r} is not a number, so it cannot set size")
        values, unit = columns.numbers(sample, self.column), columns.unit_of(field)
        self.title, (self.low, self.high) = self.column + f" ({unit})" * bool(unit), bulk_range(values)
        self.typical = float(np.median(self.shares(values))) if len(values) else 1.0

    def shares(self, values: Array) -> Array:
        """Of the largest radius."""
        if self.high > self.low:
            areas = np.nan_to_num((values - self.low) / (self.high - self.low))
        else:
            areas = (values >= self.low).astype(float)
        return np.asarray(np.sqrt(_SMALLEST**2 + (1 - _SMALLEST**2) * np.clip(areas, 0, 1)))

    def codes(self, table: pa.RecordBatch) -> Array:
        """uint32 with the code in the high byte, to go above a colour."""
        return np.round(256 * (1 - self.shares(columns.numbers(table, self.column)))).astype(np.uint32) << 24
