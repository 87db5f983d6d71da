"""A terrain's profile along a transect."""

from collections.abc import Sequence

import numpy as np

from astralview.layers.terrain.state import TerrainState
from astralview.render.charts import base
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.scene.query.tallies import HistogramBins


def draw_profile(overlay: OverlayCanvas, box: base.Box, state: TerrainState, transect: Sequence[float] | None) -> None:
    ends = state.placement.to_world(np.reshape(transect or [0] * 6, (2, 3)) * [1, 1, 0])
    heights = state.relief.heights(*state.placement.to_data(np.linspace(ends[0], ends[1], 240)).T[:2])
    if not (transect and np.isfinite(heights).any()):
        return
    low, high = float(np.nanmin(heights)) - 1, float(np.nanmax(heights)) + 1
    plot = box.inset(base.y_margin(overlay, low, high), 6, 6, 20)
    base.draw_y_axis(overlay, plot, low, high)
    base.draw_x_axis(overlay, plot, HistogramBins("", 0, float(np.linalg.norm(ends[1] - ends[0])) or 1, 1))
    points = np.column_stack(
        [np.linspace(plot.left, plot.right, len(heights)), plot.bottom - plot.height * (heights - low) / (high - low)]
    )
    overlay.path(points[np.isfinite(heights)].tolist(), base.BAR, 2)
