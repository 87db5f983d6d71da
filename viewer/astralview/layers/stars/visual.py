"""Draws stars."""

import numpy as np

from astralview.layers.points.accumulator import PointsAccumulator
from astralview.layers.stars.accumulator import StarsAccumulator
from astralview.layers.stars.state import StarsState
from astralview.layers.stars.summed.scheduler import SummedScheduler, is_summed
from astralview.layers.stars.thinned import ThinnedAccumulator
from astralview.render.cloud.accumulator import Canvases, SampledAccumulator
from astralview.render.cloud.cache import BlockCache
from astralview.render.cloud.scheduler import Scheduler
from astralview.render.cloud.visual import CloudVisual
from astralview.render.frame import FrameState
from astralview.render.overlay.canvas import ACCENT, BRIGHT
from astralview.render.overlay.captions import DOT, Caption, color_facts, row_captions
from astralview.support.text import short_count

_LIFT, _ROWS_SUMMED_A_SECOND = 0.02, 2e6
_DISTORTIONS = {"density": "stars are spaced evenly", "category": "rare classes are sampled more often"}


def _share_text(share: float) -> str:
    if share >= 1:
        return "every row"
    percent = np.format_float_positional(100 * share, 2, fractional=False, trim="-")
    return f"{percent}% of rows (1 in {short_count(1 / share)})" if 0 < share < 0.1 else f"{percent}% of rows"


def sampling_captions(state: StarsState, share: float) -> list[Caption]:
    settings, showing = state.settings, f"showing {_share_text(share)}"
    if settings.sampling == "category":
        showing += " of the commonest class"
    if not state.is_flat and settings.sampling != "density":
        showing += " at the target's distance"
    facts = [showing, f"aperture {short_count(settings.aperture)}"]
    if settings.sample:
        facts.append(f"sample {settings.sample}")
    lines = [(DOT.join(facts), BRIGHT)]
    if distortion := _DISTORTIONS.get(settings.sampling):
        lines.append((f"density is distorted: {distortion}", ACCENT))
    return lines


class StarsVisual(CloudVisual[StarsState]):
    def _new_accumulator(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> SampledAccumulator:
        # Light has no one row on each pixel, so the exact picture of a starfield is of its nearest stars.
        if frame.is_exact and not frame.state.is_astral:
            return PointsAccumulator(cache, canvases, frame)
        is_thinned = frame.state.settings.sampling == "density"
        return (ThinnedAccumulator if is_thinned else StarsAccumulator)(cache, canvases, frame)

    def _moving_scheduler(self, state: StarsState) -> Scheduler:
        return self._use(SummedScheduler) if is_summed(state) else super()._moving_scheduler(state)

    def _lift(self, frame: FrameState[StarsState]) -> float:
        return _LIFT

    def warm_up_seconds(self, state: StarsState) -> float:
        return state.rows / _ROWS_SUMMED_A_SECOND

    def captions(self, frame: FrameState[StarsState]) -> list[Caption]:
        state = frame.state
        lines = row_captions(
            state, [*color_facts(state), *(f"brightness: {name}" for name in state.brightness.columns[:1])]
        )
        return lines + sampling_captions(state, self.accumulator.share_shown()) if state.is_astral else lines
