"""What the user asked of the axes, and the placement that follows for a given table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from astralview.data.columns import find_column
from astralview.data.guess import guess_placement
from astralview.data.placement import Placement
from astralview.data.readers.series import FILE
from astralview.data.source import Source
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.timing import timeline_of

Prepare = Callable[[pa.RecordBatch], pa.RecordBatch]

GLIMPSE_ROWS = 120_000


@dataclass(frozen=True)
class Recipe:
    """Everything that an index depends on, apart from the rows."""

    columns: tuple[str | None, str | None, str | None] = (None, None, None)
    axes: str = "auto"
    derive: tuple[tuple[str, str], ...] = ()
    """Empty unless an axis is a derived column."""
    time: str | None = None
    globe: float = 0.0
    """The exaggeration of heights on the globe, or 0 for no globe."""

    @property
    def wants_file_numbers(self) -> bool:
        return any(name and name.strip().lower() == FILE for name in (*self.columns, self.time))

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Recipe":
        x, y, z = fields["columns"]
        derive = tuple((name, sql) for name, sql in fields["derive"])
        return cls((x, y, z), fields["axes"], derive, fields.get("time"), fields.get("globe", 0.0))

    def resolve(self, sample: pa.RecordBatch, name: str) -> tuple[Placement, Prepare]:
        """The placement, and a function that gives any batch the derived columns that it needs."""
        expressions = Expressions(sample.schema.names, dict(self.derive), name)
        asked = {column.strip().lower() for column in self.columns if column}
        derived = [column for column, _ in self.derive if column.lower() in asked]

        def prepare(batch: pa.RecordBatch) -> pa.RecordBatch:
            return expressions.with_derived(batch, derived)

        timed = self.time and find_column(sample.schema.names, self.time, name)
        spare = prepare(sample)
        spare = spare.drop_columns([timed]) if timed and timed.lower() not in asked else spare
        placement = guess_placement(spare, self.columns, self.axes, name)
        if self.globe:
            if not placement.is_geographic:
                raise OptionError(
                    f"{name}: a globe needs longitude and latitude, not {', '.join(placement.columns[:2])}"
                )
            placement = Placement(
                placement.columns, unit="km", projection="globe", metres=placement.metres * self.globe
            )
        return replace(placement, timeline=timeline_of(sample, timed, name) if timed else None), prepare


def first_look(source: Source, recipe: Recipe) -> tuple[pa.RecordBatch, Placement, Prepare]:
    """A glimpse of a large source, prepared, with the placement that its store will have."""
    glimpse = source.glimpse(GLIMPSE_ROWS)
    if not len(glimpse):
        raise DataError(f"{source.name}: there are no rows to show")
    placement, prepare = recipe.resolve(glimpse, source.name)
    return prepare(glimpse), placement, prepare
