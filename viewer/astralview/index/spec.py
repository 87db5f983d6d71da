"""What the user asked of the axes, and the placement that follows for a given table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from astralview.data import made_axes
from astralview.data.columns import find_column, is_label, is_number, unit_of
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
class IndexSpec:
    """Everything that an index depends on, apart from the rows."""

    columns: tuple[str | None, str | None, str | None] = (None, None, None)
    axes: str = "auto"
    derive: tuple[tuple[str, str], ...] = ()
    """Empty unless an axis is a derived column."""
    time: str | None = None
    globe: float = 0.0
    """The exaggeration of heights on the globe, or 0 for no globe."""
    log: str = ""
    """Those of x, y and z that are logarithmic."""

    @property
    def wants_file_numbers(self) -> bool:
        return any(name and name.strip().lower() == FILE for name in (*self.columns, self.time))

    @property
    def cache_name(self) -> str:
        """Cached stores are found by this text, so it must never change."""
        return "Recipe" + repr(self).removeprefix(type(self).__name__)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "IndexSpec":
        x, y, z = fields["columns"]
        derive = tuple((name, sql) for name, sql in fields["derive"])
        return cls(
            (x, y, z), fields["axes"], derive, fields.get("time"), fields.get("globe", 0.0), fields.get("log", "")
        )

    def _placed(self, sample: pa.RecordBatch, made: list[made_axes.Made], name: str) -> Placement:
        """Adds to `made` the axes that are not columns as they stand."""
        chosen = [each and find_column(sample.schema.names, each, name) for each in self.columns]
        if self.axes == "auto" and not self.log and (sky := made_axes.sky(sample, chosen)):
            made += sky
            return Placement(tuple(each.field.name for each in sky), unit=unit_of(sky[0].field))
        for at, column in enumerate(chosen):
            if column and is_label(sample.field(column)):
                made.append(made_axes.places_of(sample, column, name))
                chosen[at] = made[-1].field.name
        placement = guess_placement(made_axes.with_made(sample, made), chosen, self.axes, name)
        if not self.log:
            return placement
        chosen = [*placement.columns, None][:3]
        for axis in self.log:
            at = "xyz".index(axis)
            column = chosen[at]
            if column not in sample.schema.names or not is_number(sample.field(column)):
                raise OptionError(f"{name}: the {axis} axis is not a column of numbers, so it cannot be logarithmic")
            made.append(made_axes.logarithm(sample.field(column)))
            chosen[at] = made[-1].field.name
        return guess_placement(
            made_axes.with_made(sample, made), chosen, "equal" if self.axes == "equal" else "fit", name
        )

    def resolve(self, sample: pa.RecordBatch, name: str) -> tuple[Placement, Prepare]:
        """The placement, and a function that gives any batch the derived columns that it needs."""
        expressions = Expressions(sample.schema.names, dict(self.derive), name)
        asked = {column.strip().lower() for column in self.columns if column}
        derived = [column for column, _ in self.derive if column.lower() in asked]

        made: list[made_axes.Made] = []

        def prepare(batch: pa.RecordBatch) -> pa.RecordBatch:
            return made_axes.with_made(expressions.with_derived(batch, derived), made)

        timed = self.time and find_column(sample.schema.names, self.time, name)
        spare = prepare(sample)
        spare = spare.drop_columns([timed]) if timed and timed.lower() not in asked else spare
        placement = self._placed(spare, made, name)
        if self.globe:
            if not placement.is_geographic:
                raise OptionError(
                    f"{name}: a globe needs longitude and latitude, not {', '.join(placement.columns[:2])}"
                )
            placement = Placement(
                placement.columns, unit="km", projection="globe", metres=placement.metres * self.globe
            )
        return replace(placement, timeline=timeline_of(sample, timed, name) if timed else None), prepare


def first_look(source: Source, spec: IndexSpec) -> tuple[pa.RecordBatch, Placement, Prepare]:
    """A glimpse of a large source, prepared, with the placement that its store will have."""
    glimpse = source.glimpse(GLIMPSE_ROWS)
    if not len(glimpse):
        raise DataError(f"{source.name}: there are no rows to show")
    placement, prepare = spec.resolve(glimpse, source.name)
    return prepare(glimpse), placement, prepare
