"""The ground's profile along a transect."""

from collections.abc import Sequence

import numpy as np

from astralview.render.charts import base
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.scene.query.tallies import HistogramBins
from astralview.scene.state import LayerState


def draw_profile(overlay: OverlayCanvas, box: base.Box, state: LayerState, transect: Sequence[float] | None) -> None:
    if not (transect and state.ground):
        return
    ends = state.placement.to_world(np.reshape(transect, (2, 3)) * [1, 1, 0])
    heights = state.ground.profile(np.linspace(ends[0], ends[1], 240))
    if not np.isfinite(heights).any():
        return
    low, high = float(np.nanmin(heights)) - 1, float(np.nanmax(heights)) + 1
    plot = box.inset(base.y_margin(overlay, low, high), 6, 6, 20)
    base.draw_y_axis(overlay, plot, low, high)
    base.draw_x_axis(overlay, plot, HistogramBins("", 0, float(np.linalg.norm(ends[1] - ends[0])) or 1, 1))
    across = np.linspace(plot.left, plot.right, len(heights))
    down = plot.bottom - plot.height * (heights - low) / (high - low)
    overlay.path(np.column_stack([across, down])[np.isfinite(heights)].tolist(), base.BAR, 2)
