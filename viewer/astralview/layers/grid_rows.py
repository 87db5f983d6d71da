"""A grid's cells as rows, so that they can be selected and charted like any others."""

import pyarrow as pa

from astralview.data.placement import Placement
from astralview.index.cloud import index_table, sample_of
from astralview.kernels.cpu import CpuKernels
from astralview.layers.points import POINTS
from astralview.layers.points.state import PointsState
from astralview.scene.settings import Settings

MOST_CELLS = 1 << 21
"""A larger grid is selected and charted by an even sample of its cells."""
_SELECTED = "#ffc866"


def rows_of_cells(name: str, table: pa.RecordBatch, placement: Placement, settings: Settings) -> PointsState:
    """The selected ones are drawn as dots. `placement` is the layer's own, so that they lie on their cells."""
    cloud = index_table(name, table, sample_of(table), placement, CpuKernels())
    size = min(max(600 / len(table) ** 0.5, 2.0), 14.0)
    return PointsState(POINTS, cloud, Settings().replaced(color=_SELECTED, point_size=size, flat=settings.flat))
