"""Which kind of stage some settings call for, and making it. The data is opened once for all of them."""

from functools import cached_property
from typing import Any

from astralview.data.source import GridSource
from astralview.index.feed import Sorter
from astralview.index.grid.grid import Grid, GridRecipe
from astralview.index.opening import FileFeeds
from astralview.index.recipe import Recipe
from astralview.sampling.fetching import DatabaseFeed
from astralview.sampling.origin import Origin
from astralview.scene.settings import FIELD_LAYERS, FIELD_SETTINGS, Settings
from astralview.scene.stage import CloudStage, Stage
from astralview.support.text import short_count


def recipe_of(settings: Settings) -> Recipe:
    axes = (settings.x, settings.y, settings.z)
    is_derived = {name.lower() for name in settings.derive} & {axis.strip().lower() for axis in axes if axis}
    return Recipe(axes, settings.axes, tuple(settings.derive.items()) if is_derived else ())


def _grid_recipe(settings: Settings) -> GridRecipe:
    derive = tuple(settings.derive.items())
    return GridRecipe(settings.x, settings.y, settings.time, settings.level, settings.cells, settings.where, derive)


def _is_layout(settings: Settings) -> bool:
    return settings.layout or bool(settings.pipeline)


class Stages:
    def __init__(self, origin: Origin, sorter: Sorter, memory: int) -> None:
        self._origin, self._sorter, self._memory = origin, sorter, memory

    @cached_property
    def _files(self) -> FileFeeds:
        return FileFeeds(self._origin.open(), self._sorter, self._memory)

    def _is_field(self, settings: Settings) -> bool:
        if settings.layer:
            return settings.layer in FIELD_LAYERS
        if settings.astral or settings.sampling != "uniform" or settings.z:
            return False
        if any(getattr(settings, name) != getattr(Settings(), name) for name in FIELD_SETTINGS):
            return True
        source = None if self._origin.database else self._files.source
        return isinstance(source, GridSource) and len(source.dimensions) > 1

    def key(self, settings: Settings) -> Any:
        """Settings with equal keys can share a stage."""
        if _is_layout(settings):
            return self.space(settings), settings.seed, settings.thresholds, settings.pipeline, settings.derive
        return _grid_recipe(settings) if self._is_field(settings) else recipe_of(settings)

    def space(self, settings: Settings) -> Any:
        """Settings with equal spaces can share a camera."""
        if _is_layout(settings):
            return settings.columns, settings.scale, settings.dimensions, settings.where, settings.selection
        return (settings.x, settings.y, settings.globe) if self._is_field(settings) else recipe_of(settings)

    def grid(self, settings: Settings) -> Grid:
        from astralview.sampling.grids import open_grid

        return open_grid(self._files, _grid_recipe(settings), self._sorter)

    def make(self, settings: Settings) -> Stage:
        if _is_layout(settings):
            from astralview.sampling.tables import rows_of
            from astralview.scene.layouts.stage import LayoutStage

            table, is_sample = rows_of(self._files, None, dict(settings.derive))
            caveat = f"a fair sample of {short_count(self._files.source.rows)}" * is_sample
            return LayoutStage(table, self._files.source.name, caveat, settings, self._sorter)
        if self._is_field(settings):
            from astralview.scene.field.stage import FieldStage

            return FieldStage(self.grid(settings), settings)
        database, recipe = self._origin.database, recipe_of(settings)
        return CloudStage(DatabaseFeed(database, recipe) if database else self._files(recipe), settings)
