"""What the user asked of the axes, and the placement that follows for a given table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from astralview.data import alignment, declared, guess, made_axes, placing, systems
from astralview.data.alignment import System
from astralview.data.columns import find_column, is_label, is_number, role_of
from astralview.data.placement import Placement
from astralview.data.readers.series import FILE
from astralview.data.sky import sky_axes
from astralview.data.sky_views import viewed_axes
from astralview.data.source import Source
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.timing import timeline_of

Prepare = Callable[[pa.RecordBatch], pa.RecordBatch]

GLIMPSE_ROWS = 120_000


class _Axes:
    """Gathers what batches need before they can be placed, and keeps a sample that has it all."""

    def __init__(self, sample: pa.RecordBatch) -> None:
        self.sample, self._made, self._fields = sample, list[made_axes.Made](), dict[str, pa.Field]()

    def add(self, made: Sequence[made_axes.Made]) -> list[str]:
        self._made += made
        self.sample = made_axes.with_made(self.sample, made)
        return [each.field.name for each in made]

    def declare(self, names: Sequence[str], crs: str) -> None:
        self.sample = systems.declaring(self.sample, names, crs)
        self._fields = {name: self.sample.field(name) for name in names}

    def prepared(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        return declared.with_fields(made_axes.with_made(batch, self._made), self._fields)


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
    crs: str | None = None
    """What the rows are in, whatever they declare."""
    system: System | None = None
    """What they must be brought into, to line up with another layer."""
    sky: str = ""
    frame: str = "icrs"
    years: float = 0.0

    @property
    def wants_file_numbers(self) -> bool:
        return any(name and name.strip().lower() == FILE for name in (*self.columns, self.time))

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "IndexSpec":
        x, y, z = fields["columns"]
        derive = tuple((name, sql) for name, sql in fields["derive"])
        later = {
            name: fields[name] for name in ("time", "globe", "log", "crs", "sky", "frame", "years") if name in fields
        }
        return cls(
            (x, y, z), fields["axes"], derive, **later, system=fields.get("system") and System(**fields["system"])
        )

    def _logarithmic(self, sample: pa.RecordBatch, names: list[str]) -> str:
        """Those of x, y and z that are asked to be, or that were guessed and would crowd the rows into a corner."""
        if self.log or self.axes != "auto" or any(self.columns) or guess.spatial_columns(sample)[0]:
            return self.log
        return "".join(axis for axis, name in zip("xyz", names, strict=False) if placing.is_crowded(sample, name))

    def _lined_up(self, axes: "_Axes", names: list[str], where: str) -> list[str]:
        """The columns that are drawn for these: in one system, and with angles in one piece."""
        is_sky = bool(guess.sky_angles(axes.sample, names[:2]))
        names = [declared.in_place_of(axes.sample.schema, name) for name in names]
        if self.crs:
            axes.declare(names, self.crs)
        x, y = map(axes.sample.field, names[:2])
        if target := self.system or (System(is_in_degrees=True) if self.globe and System.of(x, y).crs else None):
            converted = axes.add(alignment.converted_axes(x, y, target, where))
            names[: len(converted)] = converted
        if self.axes == "auto" and not self.globe and (is_sky or guess.is_geographic(axes.sample, names)):
            middle = self.system.middle if self.system else None
            unwrapped = axes.add(alignment.unwrapped_axis(axes.sample, axes.sample.field(names[0]), middle))
            names[: len(unwrapped)] = unwrapped
        return names

    def _placed(self, axes: "_Axes", name: str) -> Placement:
        chosen = [each and find_column(axes.sample.schema.names, each, name) for each in self.columns]
        if self.sky or self.years:
            made = axes.add(viewed_axes(axes.sample, chosen, self.sky, self.frame, self.years, name))
            placement = placing.scaled(axes.sample, tuple(made), "equal")
            return replace(
                placement, sky=self.sky, frame=self.frame, unit=None if self.sky == "aitoff" else placement.unit
            )
        if self.axes == "auto" and not self.log and (sky := axes.add(sky_axes(axes.sample, chosen))):
            return placing.scaled(axes.sample, tuple(sky), "equal")
        for at, column in enumerate(chosen):
            if column and is_label(axes.sample.field(column)):
                (chosen[at],) = axes.add([made_axes.places_of(axes.sample, column, name)])
        names = placing.chosen_axes(axes.sample, chosen, name)
        if not (logarithmic := self._logarithmic(axes.sample, names)):
            names = self._lined_up(axes, names, name)
            return placing.scaled(axes.sample, tuple(names), self.axes)
        for axis in logarithmic:
            at = "xyz".index(axis)
            field = axes.sample.field(names[at]) if at < len(names) else None
            if field is None or not is_number(field) or made_axes.labels_of(field):
                raise OptionError(f"{name}: the {axis} axis is not a column of numbers, so it cannot be logarithmic")
            (names[at],) = axes.add([made_axes.logarithm(field)])
        return placing.scaled(axes.sample, tuple(names), "equal" if self.axes == "equal" else "fit")

    def resolve(self, sample: pa.RecordBatch, name: str) -> tuple[Placement, Prepare]:
        """The placement, and a function that gives any batch the derived columns that it needs."""
        expressions = Expressions(sample.schema.names, dict(self.derive), name)
        asked = {column.strip().lower() for column in self.columns if column}
        derived = [column for column, _ in self.derive if column.lower() in asked]

        timed = self.time and find_column(sample.schema.names, self.time, name)
        spare = expressions.with_derived(sample, derived)
        axes = _Axes(spare.drop_columns([timed]) if timed and timed.lower() not in asked else spare)
        placement = self._placed(axes, name)

        def prepare(batch: pa.RecordBatch) -> pa.RecordBatch:
            return axes.prepared(expressions.with_derived(batch, derived))

        if self.globe:
            if not placement.is_geographic:
                raise OptionError(
                    f"{name}: a globe needs longitude and latitude, not {', '.join(placement.columns[:2])}"
                )
            metres = placement.metres * self.globe
            placement = Placement(placement.columns, unit="km", projection="globe", metres=metres, crs=placement.crs)
        withheld = next((field.name for field in sample.schema if role_of(field) == "withheld"), "")
        return replace(
            placement, withheld=withheld, timeline=timeline_of(sample, timed, name) if timed else None
        ), prepare


def first_look(source: Source, spec: IndexSpec, rows: int = GLIMPSE_ROWS) -> tuple[pa.RecordBatch, Placement, Prepare]:
    """A glimpse of a large source, prepared, with the placement that its store will have."""
    glimpse = source.glimpse(rows)
    if not len(glimpse):
        raise DataError(f"{source.name}: there are no rows to show")
    placement, prepare = spec.resolve(glimpse, source.name)
    return prepare(glimpse), placement, prepare
