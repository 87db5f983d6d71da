"""Points for a page."""

import numpy as np

from astralview.layers.points.accumulator import COVER, DOT_RELIEF
from astralview.layers.points.state import PointsState
from astralview.render.frame import FrameState
from astralview.render.page_parts import PagePart, fair_rows, shown_columns


def page_parts(frame: FrameState[PointsState], labels: str | None, share: float) -> list[PagePart]:
    state, rows = frame.state, fair_rows(frame.state, share)
    table = state.selector.columns(rows, names := shown_columns(state, labels))
    arrays = {"colors": state.colors(table)}
    if state.closes_gaps:
        spacings = np.minimum(state.cloud.leaves["spacing"][rows.leaves], 2.5 * state.spacing)
        arrays["lengths"] = np.repeat(COVER * spacings / share**0.5, rows.counts)
    relief = 0.0 if state.is_flat else 1.0 if state.is_surface else DOT_RELIEF
    numbers = {"radius": state.dot_radius, "relief": relief}
    return [PagePart("discs", state.positions(rows), arrays, numbers, table.select(names), share)]
