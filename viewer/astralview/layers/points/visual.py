"""Draws points."""

import numpy as np

from astralview.layers.points.accumulator import PointsAccumulator
from astralview.layers.points.state import PointsState
from astralview.render.cloud.accumulator import Canvases, SampledAccumulator
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.visual import CloudVisual
from astralview.render.frame import FrameState
from astralview.render.overlay.legend import draw_sizes
from astralview.render.overlay.ticks import linear_ticks, value_label

_LIFT_RADII = 2.5


class PointsVisual(CloudVisual[PointsState]):
    def _new_accumulator(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> SampledAccumulator:
        return PointsAccumulator(cache, canvases, frame)

    def _lift(self, frame: FrameState[PointsState]) -> float:
        return _LIFT_RADII * (frame.state.dot_radius * frame.scale + 1) / frame.view.focal

    def draw_legend(self, frame: FrameState[PointsState]) -> None:
        super().draw_legend(frame)
        if sizes := frame.state.sizes:
            marks = linear_ticks(sizes.low, sizes.high, 4) or [(sizes.high, value_label(sizes.high, False))]
            radii = sizes.shares(np.array([value for value, _ in marks])) * frame.state.dot_radius
            draw_sizes(
                self._overlay,
                sizes.title,
                [(label, radius) for (_, label), radius in zip(marks, radii.tolist(), strict=True)],
            )
