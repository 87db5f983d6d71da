"""What the user asked of the axes, and the placement that follows for a given table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from astralview.data.guess import guess_placement
from astralview.data.placement import Placement
from astralview.data.source import Source
from astralview.data.sql import Expressions
from astralview.errors import DataError

Prepare = Callable[[pa.RecordBatch], pa.RecordBatch]

GLIMPSE_ROWS = 120_000


@dataclass(frozen=True)
class Recipe:
    """Everything that an index depends on, apart from the rows."""

    columns: tuple[str | None, str | None, str | None] = (None, None, None)
    axes: str = "auto"
    derive: tuple[tuple[str, str], ...] = ()
    """Empty unless an axis is a derived column."""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Recipe":
        x, y, z = fields["columns"]
        return cls((x, y, z), fields["axes"], tuple((name, sql) for name, sql in fields["derive"]))

    def resolve(self, sample: pa.RecordBatch, name: str) -> tuple[Placement, Prepare]:
        """The placement, and a function that gives any batch the derived columns that it needs."""
        expressions = Expressions(sample.schema.names, dict(self.derive), name)
        asked = {column.strip().lower() for column in self.columns if column}
        derived = [column for column, _ in self.derive if column.lower() in asked]

        def prepare(batch: pa.RecordBatch) -> pa.RecordBatch:
            return expressions.with_derived(batch, derived)

        return guess_placement(prepare(sample), self.columns, self.axes, name), prepare


def first_look(source: Source, recipe: Recipe) -> tuple[pa.RecordBatch, Placement, Prepare]:
    """A glimpse of a large source, prepared, with the placement that its store will have."""
    glimpse = source.glimpse(GLIMPSE_ROWS)
    if not len(glimpse):
        raise DataError(f"{source.name}: there are no rows to show")
    placement, prepare = recipe.resolve(glimpse, source.name)
    return prepare(glimpse), placement, prepare
