"""Making several files agree in their coordinates, units, calendars and colour depth before they are joined."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from astralview.data import columns, declared, guess, units
from astralview.data.alignment import System
from astralview.data.source import SCAN, Source, empty_batch
from astralview.errors import DataError
from astralview.support.threads import parallel_map

Adapter = Callable[[pa.RecordBatch], pa.RecordBatch]
"""Changes each batch of one file. It must be picklable, since workers use it."""

_COLOR_ROWS = 512


@dataclass(frozen=True)
class _Aligned:
    """Adds the position in the first file's system. A row's own coordinates stay, with nothing declared of them."""

    names: tuple[str, ...]
    own: System
    target: System
    rise: float
    """The first file's heights for each 1 of this one's."""
    stand_ins: tuple[pa.Field, ...]
    where: str

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        xs, ys, *heights = (columns.numbers(batch, name) for name in self.names)
        values = [*self.own.converted(xs, ys, self.target, self.where), *(self.rise * each for each in heights)]
        undeclared = dict.fromkeys((b"unit", declared.CRS, declared.METRES), "")
        batch = declared.with_fields(
            batch, {name: declared.with_facts(batch.field(name), undeclared) for name in self.names}
        )
        for field, column in zip(self.stand_ins, values, strict=False):
            batch = batch.append_column(field, columns.from_numpy(column))
        return batch


@dataclass(frozen=True)
class _Rebased:
    """Counts a model's time from the first file's origin, in its unit."""

    field: pa.Field
    scale: float
    offset: float

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        values = columns.numbers(batch, self.field.name) * self.scale + self.offset
        return batch.set_column(batch.schema.get_field_index(self.field.name), self.field, columns.from_numpy(values))


@dataclass(frozen=True)
class _Recolored:
    """Adds the colour in 8 bits."""

    names: tuple[str, ...]
    full: float

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        for name in self.names:
            field = declared.stand_in_field(batch.field(name), "aligned").with_type(pa.uint8())
            batch = batch.append_column(field, columns.from_numpy(guess.color_bytes(batch, name, self.full)))
        return batch


def _position(schema: pa.Schema) -> list[pa.Field]:
    return [schema.field(name) for name in guess.spatial_columns(empty_batch(schema)) if name]


def _rise(own: Sequence[pa.Field], first: Sequence[pa.Field]) -> float:
    if len(own) < 3 or len(first) < 3:
        return 1.0
    lengths = guess.length_of(own[2]), guess.length_of(first[2])
    size = lengths[0] / lengths[1] if lengths[0] and lengths[1] else 1.0
    return size * guess.way_up(own[2]) * guess.way_up(first[2])


def _position_adapters(sources: Sequence[Source], headers: Sequence[pa.Schema | None]) -> list[Adapter | None]:
    known = [
        (source, axes)
        for source, header in zip(sources, headers, strict=True)
        if header and (axes := _position(header))
    ]
    if not known:
        return [None] * len(sources)
    # A file that declares nothing cannot set the system for those that do.
    leader, first = next((each for each in known if System.of(*each[1][:2]).crs), known[0])
    target = System.of(*first[:2])
    silent = [
        source.name for source, axes in known if not System.of(*axes[:2]).crs and not guess.are_degrees(*axes[:2])
    ]
    if silent and target.crs:
        message = "%s declares no coordinate system, so it is taken to be in that of %s"
        logging.getLogger("astralview").warning(message, silent[0], leader.name)
    if not any(System.of(*axes[:2]).differs_from(target) or _rise(axes, first) != 1 for _, axes in known):
        return [None] * len(sources)
    stand_ins = [declared.stand_in_field(field, "aligned") for field in first]
    stand_ins[:2] = target.declare(*stand_ins[:2])
    adapters: list[Adapter | None] = []
    for source, header in zip(sources, headers, strict=True):
        axes = _position(header or source.glimpse(100).schema)
        names, own = tuple(field.name for field in axes), System.of(*axes[:2]) if axes else target
        adapters.append(
            _Aligned(names, own, target, _rise(axes, first), tuple(stand_ins), source.name) if axes else None
        )
    return adapters


def _rebased(own: pa.Field, first: pa.Field) -> _Rebased:
    import cftime

    calendar = declared.text_of(first, declared.CALENDAR)
    dates = cftime.num2date([0, 1], columns.unit_of(own), calendar)
    start, following = map(float, cftime.date2num(dates, columns.unit_of(first), calendar))
    return _Rebased(first.with_type(pa.float64()), following - start, start)


def _unit_adapters(source: Source, header: pa.Schema, firsts: dict[str, tuple[str, pa.Field]]) -> list[Adapter]:
    """`firsts` has the first file to declare each column, and its field. Raises `DataError` if this one disagrees."""
    adapters: list[Adapter] = []
    lengths = {
        field.name for field in _position(header) if guess.length_of(field) or guess.unit_in(field) in units.DEGREES
    }
    for field in header:
        unit, calendar = columns.unit_of(field), declared.text_of(field, declared.CALENDAR)
        if field.name in lengths or not (unit or calendar):
            continue
        other, first = firsts.setdefault(field.name, (source.name, field))
        disagreement = ""
        if calendar != (earlier := declared.text_of(first, declared.CALENDAR)) and calendar and earlier:
            disagreement = f"in the {calendar} calendar, and in the {earlier} calendar"
        elif calendar and unit and columns.unit_of(first) and unit != columns.unit_of(first):
            adapters.append(_rebased(field, first))
        elif not units.are_same(unit, columns.unit_of(first)):
            spelt = (declared.text_of(each, b"units") or columns.unit_of(each) or "dates" for each in (field, first))
            disagreement = "in {}, and in {}".format(*spelt)
        if disagreement:
            raise DataError(f"{source.name}: {field.name!r} is {disagreement} in {other}, so they cannot be joined")
    return adapters


def _color_adapters(sources: Sequence[Source], headers: Sequence[pa.Schema | None]) -> list[Adapter | None]:
    """Scans keep 8 bits or 16 in the same columns, and only their values tell which."""

    def depth_of(at: int) -> _Recolored | None:
        header = headers[at]
        if not (header and SCAN in (header.metadata or {}) and guess.rgb_columns(empty_batch(header))):
            return None
        sample = sources[at].glimpse(_COLOR_ROWS)
        names = guess.rgb_columns(sample) or []
        is_black = not any((columns.numbers(sample, name) > 0).any() for name in names)
        return _Recolored(tuple(names), 0 if is_black else guess.full_color(sample, names))

    found = parallel_map(depth_of, range(len(sources)))
    if len({each.full for each in found if each and each.full}) < 2:
        return [None] * len(sources)
    return [each and _Recolored(each.names, each.full or 65535) for each in found]


def adapters_for(sources: Sequence[Source], has_one_system: bool) -> list[list[Adapter]]:
    """What each source needs to agree with the first. `has_one_system` if the user has said what they are all in."""
    headers, firsts = [source.header() for source in sources], dict[str, tuple[str, pa.Field]]()
    positions = [None] * len(sources) if has_one_system else _position_adapters(sources, headers)
    colors = _color_adapters(sources, headers)
    return [
        [*(_unit_adapters(source, header, firsts) if header else []), *filter(None, (position, color))]
        for source, header, position, color in zip(sources, headers, positions, colors, strict=True)
    ]
