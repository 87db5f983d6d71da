"""Draws points."""

from astralview.layers.points.accumulator import PointsAccumulator
from astralview.layers.points.state import PointsState
from astralview.render.cloud.accumulator import Canvases, SampledAccumulator
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.visual import CloudVisual
from astralview.render.frame import FrameState

_LIFT_RADII = 2.5


class PointsVisual(CloudVisual[PointsState]):
    def _new_accumulator(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> SampledAccumulator:
        return PointsAccumulator(cache, canvases, frame)

    def _lift(self, frame: FrameState[PointsState]) -> float:
        return _LIFT_RADII * (frame.state.dot_radius * frame.scale + 1) / frame.view.focal
