"""From any source to a grid. A table too large for memory is binned from a fair sample."""

import contextlib

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import GridSource, StartOver, joined
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.feed import Sorter
from astralview.index.grid.binned import BinnedGrid
from astralview.index.grid.grid import Grid, GridRecipe
from astralview.index.grid.slabs import SlabGrid, dimensions_for
from astralview.index.opening import FileFeeds
from astralview.sampling.files import sample_source
from astralview.sampling.request import Request
from astralview.support.text import short_count

_SAMPLED_VALUES = 24_000_000


def rows_of(files: FileFeeds, where: str | None, derive: dict[str, str]) -> tuple[pa.RecordBatch, bool]:
    """The rows that meet `where`, with derived columns, and whether they are only a sample."""
    source = files.source
    if files.loaded:
        table = files.loaded.table
        expressions = Expressions(table.schema.names, derive, source.name)
        table = expressions.with_derived(table)
        return (columns.take(table, np.flatnonzero(expressions.mask(table, where))) if where else table), False
    size = min(_SAMPLED_VALUES, files.memory // 32) // source.glimpse(100).num_columns
    while True:
        with contextlib.suppress(StartOver):
            table = joined(list(sample_source(source, Request(condition=where, size=size), derive)))
            return table, len(table) == size


def open_grid(files: FileFeeds, recipe: GridRecipe, sorter: Sorter) -> Grid:
    source = files.source
    if isinstance(source, GridSource) and (places := dimensions_for(source, recipe)):
        return SlabGrid(source, recipe, places)
    if recipe.level is not None:
        raise OptionError(f"{source.name}: binned rows have no levels; choose one with --where")
    table, is_sample = rows_of(files, recipe.where, dict(recipe.derive))
    if not len(table):
        raise DataError(
            f"{source.name}: " + (f"no row meets {recipe.where!r}" if recipe.where else "there are no rows to show")
        )
    with sorter() as kernels:
        grid = BinnedGrid(source.name, table, recipe, kernels)
    if is_sample:
        grid.notes.append(f"a fair sample of {short_count(source.rows)}")
    return grid
