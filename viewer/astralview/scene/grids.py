"""From any source to a grid."""

from astralview.data.source import GridSource
from astralview.errors import DataError, OptionError
from astralview.index.feed import KernelLender
from astralview.index.grid.binned import BinnedGrid
from astralview.index.grid.grid import Grid, GridSpec
from astralview.index.grid.slabs import SlabGrid, dimensions_for
from astralview.index.opening import FileFeeds
from astralview.scene.tables import rows_of
from astralview.support.text import short_count


def open_grid(files: FileFeeds, spec: GridSpec, lend_kernels: KernelLender) -> Grid:
    source = files.source
    if isinstance(source, GridSource) and (places := dimensions_for(source, spec)):
        return SlabGrid(source, spec, places)
    if spec.level is not None:
        raise OptionError(f"{source.name}: binned rows have no levels; choose one with --where")
    table, is_sample = rows_of(files, spec.where, dict(spec.derive))
    if not len(table):
        raise DataError(
            f"{source.name}: " + (f"no row meets {spec.where!r}" if spec.where else "there are no rows to show")
        )
    with lend_kernels() as kernels:
        grid = BinnedGrid(source.name, table, spec, kernels)
    if is_sample:
        grid.notes.append(f"a fair sample of {short_count(source.rows)}")
    return grid
