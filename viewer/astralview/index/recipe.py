"""What the user asked of the axes, and the placement that follows for a given table."""

from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa

from astralview.data.guess import guess_placement
from astralview.data.placement import Placement
from astralview.data.sql import Expressions

Prepare = Callable[[pa.RecordBatch], pa.RecordBatch]


@dataclass(frozen=True)
class Recipe:
    """Everything that an index depends on, apart from the rows."""

    columns: tuple[str | None, str | None, str | None] = (None, None, None)
    axes: str = "auto"
    derive: tuple[tuple[str, str], ...] = ()
    """Empty unless an axis is a derived column."""

    def resolve(self, sample: pa.RecordBatch, name: str) -> tuple[Placement, Prepare]:
        """The placement, and a function that gives any batch the derived columns that it needs."""
        expressions = Expressions(sample.schema.names, dict(self.derive), name)
        asked = {column.strip().lower() for column in self.columns if column}
        derived = [column for column, _ in self.derive if column.lower() in asked]

        def prepare(batch: pa.RecordBatch) -> pa.RecordBatch:
            return expressions.with_derived(batch, derived)

        return guess_placement(prepare(sample), self.columns, self.axes, name), prepare
