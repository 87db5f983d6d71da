"""From any source to a grid."""

from astralview.data.source import GridSource
from astralview.errors import DataError, OptionError
from astralview.index.feed import Sorter
from astralview.index.grid.binned import BinnedGrid
from astralview.index.grid.grid import Grid, GridRecipe
from astralview.index.grid.slabs import SlabGrid, dimensions_for
from astralview.index.opening import FileFeeds
from astralview.loading.tables import rows_of
from astralview.support.text import short_count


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
