"""The time steps of a cloud."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns
from astralview.support.types import Array


def label_codes(column: pa.Array, labels: Any) -> Array:
    """The place of each value, as text, among `labels`; -1 if it is not there."""
    found = pc.index_in(column.cast(pa.large_string()), pa.array(labels, pa.large_string()))
    return np.where(columns.to_mask(found.is_valid()), columns.to_numpy(found), -1).astype(np.int64)


@dataclass(frozen=True)
class TimeSteps:
    column: str
    labels: tuple[str, ...]
    edges: tuple[float, ...] = ()
    """Round the steps. Empty if the labels are the column's own values."""

    def clause(self, step: int, trail: int = 0) -> dict[str, Any]:
        """For the rows of this step and of `trail` before it; see `scene.marks`."""
        if not self.edges:
            return {"column": self.column, "among": list(self.labels[max(step - trail, 0) : step + 1])}
        return {
            "column": self.column,
            "low": self.edges[max(step - trail, 0)],
            "high": float(np.nextafter(self.edges[step + 1], -np.inf)),
        }

    def steps_of(self, table: pa.RecordBatch) -> Array:
        """int16; -1 for a row that has no time."""
        if not self.edges:
            return label_codes(table[self.column], self.labels).astype(np.int16)
        steps = np.searchsorted(self.edges, columns.numbers(table, self.column), "right") - 1
        return np.where(steps < len(self.labels), steps, -1).astype(np.int16)
