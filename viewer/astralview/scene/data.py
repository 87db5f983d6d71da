"""Which kind of stage some settings call for, and making it. The data is opened once for all of them."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from astralview.data import guess
from astralview.data.readers.series import FILE, numbered_table
from astralview.data.source import GridSource, Source
from astralview.data.sql import Expressions
from astralview.errors import OptionError
from astralview.index.feed import KernelLender
from astralview.index.grid.grid import Grid, GridSpec
from astralview.index.opening import FileFeeds, suited
from astralview.index.spec import IndexSpec
from astralview.index.store.reader import Store
from astralview.layers.terrain.relief import Relief
from astralview.sampling.fetching import DatabaseFeed
from astralview.sampling.origin import Origin
from astralview.scene.settings import FIELD_LAYERS, FIELD_SETTINGS, OVERVIEWS, Settings
from astralview.scene.source import CloudSource, LayerSource
from astralview.support.text import short_count


class Surroundings(NamedTuple):
    """What a stage must know of the scene's other layers."""

    ground: Relief | None = None
    in_degrees: bool = False


def index_spec(settings: Settings) -> IndexSpec:
    axes = (settings.x, settings.y, settings.z)
    is_derived = {name.lower() for name in settings.derive} & {axis.strip().lower() for axis in axes if axis}
    derive, globe = (
        tuple(settings.derive.items()) if is_derived else (),
        settings.globe * (settings.exaggeration or 1.0),
    )
    return IndexSpec(axes, settings.axes, derive, settings.time, globe, "".join(settings.log or ()))


def grid_spec(settings: Settings) -> GridSpec:
    derive = tuple(settings.derive.items())
    return GridSpec(settings.x, settings.y, settings.time, settings.level, settings.cells, settings.where, derive)


def _asks_for_pexels(settings: Settings) -> bool:
    return any(getattr(settings, name) != getattr(Settings(), name) for name in FIELD_SETTINGS)


def _is_layout(settings: Settings) -> bool:
    return settings.layout or bool(settings.pipeline)


class LayerData:
    def __init__(self, origin: Origin, lend_kernels: KernelLender, memory: int) -> None:
        self._origin, self._lend_kernels, self._memory = origin, lend_kernels, memory

    @cached_property
    def _files(self) -> FileFeeds:
        return FileFeeds(self._origin.open(), self._lend_kernels, self._memory)

    def _is_field(self, settings: Settings) -> bool:
        if settings.layer:
            return settings.layer in FIELD_LAYERS
        if settings.astral or settings.sampling != "uniform" or settings.z:
            return False
        if _asks_for_pexels(settings):
            return True
        source = None if self._origin.database else self._files.source
        return isinstance(source, GridSource) and len(source.dimensions) > 1

    def is_terrain(self, settings: Settings) -> bool:
        if settings.layer or _is_layout(settings) or self._origin.database or _asks_for_pexels(settings):
            return settings.layer == "terrain"
        return not (settings.astral or settings.color) and self._holds_heights

    @cached_property
    def _holds_heights(self) -> bool:
        from astralview.layers.terrain.loading import is_terrain

        return is_terrain(self._files.source)

    @cached_property
    def _glimpse(self) -> pa.RecordBatch:
        return self._files.source.glimpse(2000)

    @property
    def schema(self) -> pa.Schema:
        return self._glimpse.schema

    def table(self, settings: Settings) -> tuple[pa.RecordBatch, str, bool]:
        """The rows in memory, their name, and whether they are only a sample."""
        from astralview.scene.tables import rows_of

        table, is_sample = rows_of(self._files, None, dict(settings.derive))
        return table, self._files.source.name, is_sample

    def is_geographic(self, settings: Settings) -> bool:
        """Whether its x and y will be longitude and latitude."""
        if _is_layout(settings):
            return False
        sample = Expressions(self._glimpse.schema.names, settings.derive, "").with_derived(self._glimpse)
        names = guess.guess_plane(sample, (settings.x, settings.y), self._files.source.name)
        return guess.are_degrees(*map(sample.field, names))

    def key(self, settings: Settings, around: Surroundings) -> Any:
        """Settings with equal keys can share a stage."""
        if _is_layout(settings):
            return self.space(settings), settings.seed, settings.thresholds, settings.pipeline, settings.derive
        if self.is_terrain(settings):
            return grid_spec(settings), settings.z, settings.drape, settings.globe or around.in_degrees
        return (
            grid_spec(settings)
            if self._is_field(settings)
            else (index_spec(settings), around.ground, bool(self._origin.database) and settings.layer in OVERVIEWS)
        )

    def space(self, settings: Settings) -> Any:
        """Settings with equal spaces can share a camera."""
        if _is_layout(settings):
            return settings.columns, settings.scale, settings.dimensions, settings.where, settings.selection
        if self.is_terrain(settings) or self._is_field(settings):
            return settings.x, settings.y, settings.globe, self.is_terrain(settings)
        return replace(index_spec(settings), time=None, globe=settings.globe)

    def source(self, settings: Settings) -> Source:
        """The rows, with any file numbers that these settings use."""
        if held := self._files.loaded:
            return numbered_table(held) if index_spec(settings).wants_file_numbers else held
        return suited(self._files.source, index_spec(settings))

    def completed(self, settings: Settings) -> Settings:
        """Playing a cloud that has no time chosen takes its first column of times, or its series of files."""
        if (
            not settings.play
            or settings.time
            or _is_layout(settings)
            or self.is_terrain(settings)
            or self._is_field(settings)
        ):
            return settings
        source = self._files.source
        if isinstance(source, Store) and source.spec.time:
            return settings
        names = [FILE] * (len(source.files) > 1) + [
            field.name for field in self._glimpse.schema if guess.is_timely(field)
        ]
        if not names:
            raise OptionError(f"{source.name}: there is nothing to play; choose a column with --time")
        return replace(settings, time=names[0])

    def grid(self, settings: Settings) -> Grid:
        from astralview.scene.grids import open_grid

        return open_grid(self._files, grid_spec(settings), self._lend_kernels)

    def make(self, settings: Settings, around: Surroundings) -> LayerSource:
        if _is_layout(settings):
            from astralview.layers.layout.source import LayoutSource

            table, name, is_sample = self.table(settings)
            caveat = f"a fair sample of {short_count(self._files.source.rows)}" * is_sample
            return LayoutSource(table, name, caveat, settings, self._lend_kernels)
        if self.is_terrain(settings):
            from astralview.layers.terrain.loading import rasters_of
            from astralview.layers.terrain.source import TerrainSource

            rasters = list(rasters_of(self._files, grid_spec(settings), settings.z, self._lend_kernels))
            return TerrainSource(rasters, self._files.source.name, settings.globe or around.in_degrees, settings)
        if self._is_field(settings):
            from astralview.layers.fields.source import FieldSource

            return FieldSource(self.grid(settings), settings)
        spec = index_spec(settings)
        if self._origin.database and not (spec.time or spec.globe or around.ground or settings.layer in OVERVIEWS):
            return CloudSource(DatabaseFeed(self._origin.database, spec), settings)
        return self.cloud_stage(settings, around.ground)

    def cloud_stage(self, settings: Settings, ground: Relief | None = None) -> CloudSource:
        return CloudSource(self._files(index_spec(settings), ground.ground if ground else None), settings)
