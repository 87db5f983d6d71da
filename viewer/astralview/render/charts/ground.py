"""A terrain's profile along a transect."""

from collections.abc import Sequence

import numpy as np

from astralview.render.charts import base
from astralview.render.overlay.pen import Pen
from astralview.scene.query.tallies import Bins
from astralview.scene.terrain.layer import TerrainLayer


def draw_profile(pen: Pen, box: base.Box, layer: TerrainLayer, transect: Sequence[float] | None) -> None:
    ends = layer.placement.to_world(np.reshape(transect or [0] * 6, (2, 3)) * [1, 1, 0])
    heights = layer.relief.heights(*layer.placement.to_data(np.linspace(ends[0], ends[1], 240)).T[:2])
    if not (transect and np.isfinite(heights).any()):
        return
    low, high = float(np.nanmin(heights)) - 1, float(np.nanmax(heights)) + 1
    plot = box.inset(base.y_margin(pen, low, high), 6, 6, 20)
    base.draw_y_axis(pen, plot, low, high)
    base.draw_x_axis(pen, plot, Bins("", 0, float(np.linalg.norm(ends[1] - ends[0])) or 1, 1))
    points = np.column_stack(
        [np.linspace(plot.left, plot.right, len(heights)), plot.bottom - plot.height * (heights - low) / (high - low)]
    )
    pen.path(points[np.isfinite(heights)].tolist(), base.BAR, 2)
