"""A layer's data, opened once for every way in which it may be shown: as an index, a table in memory or a grid."""

import contextlib
import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess, systems
from astralview.data.alignment import System
from astralview.data.placement import Coordinates
from astralview.data.read_options import ReadOptions
from astralview.data.readers.series import numbered_table
from astralview.data.source import GridSource, Source, StartOver, joined
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.feed import Feed, KernelLender
from astralview.index.grid.grid import Grid, GridSpec
from astralview.index.opening import FileFeeds, is_small, loaded, suited
from astralview.index.spec import IndexSpec
from astralview.index.store.reader import Store
from astralview.index.streaming.choosing import streaming_feed
from astralview.sampling.files import sample_source
from astralview.sampling.origin import Origin
from astralview.sampling.request import Request
from astralview.scene.settings import GridSettings, Settings
from astralview.support.text import short_count

_SAMPLED_VALUES = 24_000_000


def index_spec(settings: Settings) -> IndexSpec:
    axes = settings.x, settings.y, settings.z
    derived_axes = {name.lower() for name in settings.derive} & {axis.strip().lower() for axis in axes if axis}
    derive = tuple(settings.derive.items()) if derived_axes else ()
    globe = (settings.exaggeration or 1.0) if settings.globe else 0.0
    spec = IndexSpec(axes, settings.axes, derive, settings.time, globe, "".join(settings.log or ()), settings.crs)
    sky = "" if settings.sky == "none" else settings.sky or ""
    return replace(spec, sky=sky, frame=settings.frame, years=settings.years) if sky or settings.years else spec


def is_placed_unasked(settings: Settings) -> bool:
    return not settings.given.keys() & {"sky", "x", "y", "z", "axes", "log", "globe", "layout"}


def grid_spec(settings: Settings) -> GridSpec:
    own = GridSettings(settings)
    return GridSpec(own.x, own.y, own.time, own.level, own.cells, own.where, tuple(own.derive.items()))


class LayerData:
    def __init__(
        self, origin: Origin, options: ReadOptions, lend_kernels: KernelLender, memory: int, is_impatient: bool = False
    ) -> None:
        self.options, self._is_impatient = options, is_impatient
        self.origin, self.lend_kernels, self.memory = origin, lend_kernels, memory
        self._streamed: tuple[IndexSpec, Feed | None] | None = None
        self.facts: dict[str, Any] = {}
        """What kinds have found out about it, by names of their own."""

    @cached_property
    def files(self) -> FileFeeds:
        return FileFeeds(self.origin.open(self.options), self.lend_kernels, self.memory, self._is_impatient)

    def streamed(self, spec: IndexSpec) -> Feed | None:
        """A feed of only the rows that a view needs, if the data is suited to that."""
        if not self._streamed or self._streamed[0] != spec:
            self._streamed = spec, streaming_feed(self.files.source, spec, self.memory)
        return self._streamed[1]

    @cached_property
    def _glimpse(self) -> pa.RecordBatch:
        return self.files.source.glimpse(2000)

    @property
    def schema(self) -> pa.Schema:
        return self._glimpse.schema

    @cached_property
    def header(self) -> pa.Schema | None:
        """What the file declares, if that costs nothing to find."""
        return None if self.origin.database or self.origin.demo else self.files.source.header()

    def spec_in(self, system: System | None, settings: Settings) -> IndexSpec:
        """For an index that lines up with `system`. It is the usual one, which may exist already, if that does."""
        spec = index_spec(settings)
        if system is None or self.origin.database or spec.wants_file_numbers:
            return spec
        if (key := repr((system, spec))) not in self.facts:
            own, other = (
                each.resolve(self._glimpse, self.files.source.name) for each in (spec, replace(spec, system=system))
            )
            before, after = (
                Coordinates(prepare(self._glimpse), placement).read() for placement, prepare in (own, other)
            )
            self.facts[key] = np.array_equal(before, after, equal_nan=True)
        return spec if self.facts[key] else replace(spec, system=system)

    @cached_property
    def covers_the_sky(self) -> bool:
        """Whether it is best seen on the all-sky map. A store keeps the axes that it was built with."""
        from astralview.data.sky_views import covers_the_sky

        if self.origin.database or self.origin.demo or isinstance(self.files.source, Store):
            return False
        # Most files are ruled out by their columns' names, which spares reading a glimpse.
        if (
            self.header
            and not re.search(r"(?im)^(de|b|glat)|dec", "\n".join(self.header.names))
            and not any(columns.role_of(field) == "dec" for field in self.header)
        ):
            return False
        return covers_the_sky(self._glimpse)

    @property
    def is_grid(self) -> bool:
        source = None if self.origin.database else self.files.source
        return isinstance(source, GridSource) and len(source.dimensions) > 1

    def has_degrees(self, settings: Settings) -> bool:
        """Whether the columns that these settings would take for x and y are longitude and latitude."""
        sample = Expressions(self.schema.names, settings.derive, "").with_derived(self._glimpse)
        names = guess.guess_plane(sample, (settings.x, settings.y), self.files.source.name)
        return guess.are_degrees(*map(systems.declaring(sample, names, settings.crs or "").field, names))

    def source(self, settings: Settings) -> Source:
        """The rows, with any file numbers that these settings use."""
        if held := self.files.loaded:
            return numbered_table(held) if index_spec(settings).wants_file_numbers else held
        return suited(self.files.source, index_spec(settings))

    @property
    def table_memory(self) -> int:
        """A table that needs no index of its own can be larger."""
        return 2 * self.memory

    def table(self, settings: Settings, where: str | None = None) -> tuple[pa.RecordBatch, str]:
        """The rows that meet `where` in memory, with derived columns; and a caveat if they are only a sample."""
        source, derive = self.files.source, dict(settings.derive)
        if held := self.files.loaded or (loaded(source) if is_small(source, self.table_memory) else None):
            expressions = Expressions(held.table.schema.names, derive, source.name)
            table = expressions.with_derived(held.table)
            return (columns.take(table, np.flatnonzero(expressions.mask(table, where))) if where else table), ""
        size = min(_SAMPLED_VALUES, self.memory // 32) // source.glimpse(100).num_columns
        while True:
            with contextlib.suppress(StartOver):
                table = joined(list(sample_source(source, Request(condition=where, size=size), derive)))
                return table, f"a fair sample of {short_count(source.rows)}" if len(table) == size else ""

    def grid(self, settings: Settings) -> Grid:
        """The file's own if it is one, and otherwise its rows binned into cells."""
        from astralview.index.grid.binned import BinnedGrid
        from astralview.index.grid.curved import CurvedGrid, curved_dimensions
        from astralview.index.grid.slabs import SlabGrid, dimensions_for

        source, spec = self.files.source, grid_spec(settings)
        if isinstance(source, GridSource) and (places := dimensions_for(source, spec)):
            return SlabGrid(source, spec, places)
        if isinstance(source, GridSource) and (curved := curved_dimensions(source, spec)):
            return CurvedGrid(source, spec, *curved)
        if spec.level is not None:
            raise OptionError(f"{source.name}: binned rows have no levels; choose one with --where")
        table, caveat = self.table(settings, spec.where)
        if not len(table):
            problem = f"no row meets {spec.where!r}" if spec.where else "there are no rows to show"
            raise DataError(f"{source.name}: {problem}")
        with self.lend_kernels() as kernels:
            grid = BinnedGrid(source.name, table, spec, kernels)
        if caveat:
            grid.notes.append(caveat)
        return grid
