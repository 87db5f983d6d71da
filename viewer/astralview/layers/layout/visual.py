"""Draws a layout's points or stars, with its caption and the curve of its stress."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from astralview.layers.layout.state import LayoutState
from astralview.layers.points import page as points_page
from astralview.layers.points.visual import PointsVisual
from astralview.layers.stars import page as stars_page
from astralview.layers.stars.visual import StarsVisual
from astralview.render.cloud.visual import CloudVisual
from astralview.render.frame import FrameState
from astralview.render.overlay.canvas import ACCENT, BRIGHT, FAINT, MUTED, SHADE, OverlayCanvas
from astralview.render.overlay.captions import DOT, Caption, time_and_filter
from astralview.render.overlay.legend import MARGIN
from astralview.render.visual import Pick
from astralview.support.text import short_count

_NAME = 17.0
_WIDTH, _HEIGHT, _MOST_POINTS = 150.0, 36.0, 50


def _draw_stress(overlay: OverlayCanvas, stresses: Any, top: float) -> None:
    overlay.box(MARGIN - 8, top - 8, _WIDTH + 16, _HEIGHT + 16, SHADE)
    overlay.line((MARGIN, top + _HEIGHT), (MARGIN + _WIDTH, top + _HEIGHT), FAINT)
    shares = np.linspace(0, 1, min(len(stresses), _MOST_POINTS))
    heights = stresses[np.rint(shares * (len(stresses) - 1)).astype(int)] / stresses.max()
    points = np.column_stack([MARGIN + _WIDTH * shares, top + _HEIGHT * (1 - heights)])
    for start, stop in itertools.pairwise(points.tolist()):
        overlay.line(start, stop, ACCENT, 1.5)


class _LayoutVisual(CloudVisual[Any]):
    def captions(self, frame: FrameState) -> list[Caption]:
        state: LayoutState = frame.state
        cloud, progress = state.cloud, state.progress
        count = f"{short_count(progress.rows)} {'selected rows' if state.settings.selection else 'rows'}"
        if cloud.rows < progress.rows:
            count = f"{short_count(cloud.rows)} of {count}"
        if cloud.caveat:
            count += f", {cloud.caveat}"
        lines = [(count + DOT + progress.notes[0], MUTED), *((note, ACCENT) for note in progress.notes[1:])]
        measures = [f"stress {each:.3f}" for each in progress.stresses[-1:]]
        measures += [f"trustworthiness {each:.3f}" for each in progress.trusts[-1:]]
        return lines + time_and_filter(state) + [(each, BRIGHT) for each in measures]

    def draw_names(self, frame: FrameState) -> None:
        overlay, taken = self._overlay, [box for box, _ in self._overlay.targets]
        for middle, name in frame.state.groups:
            x, y, _ = (frame.view.whole.project(middle) / frame.scale).tolist()
            width = overlay.measure(text := overlay.shortened(name, 180, _NAME), _NAME) + 12
            left, top, height = x - width / 2, y - _NAME / 2 - 4, _NAME + 8
            is_free = all(left > a + c or a > left + width or top > b + d or b > top + height for a, b, c, d in taken)
            if is_free and 0 < x < overlay.width and 0 < y < overlay.height:
                taken.append((left, top, width, height))
                overlay.box(left, top, width, height, SHADE)
                overlay.text((x, y), text, BRIGHT, _NAME, (0.5, 0.5))

    def pick(self, u: float, v: float) -> Pick | None:
        pick = super().pick(u, v)
        if pick and pick.row is not None and self.frame and self.frame.state.progress.neighbours_of:
            return pick._replace(related=partial(self.frame.state.neighbours, pick.row))
        return pick

    def draw_legend(self, frame: FrameState) -> None:
        stresses = np.array(frame.state.progress.stresses or [1 - each for each in frame.state.progress.trusts])
        if len(stresses) > 2 and stresses.max() > 0:
            _draw_stress(self._overlay, stresses, MARGIN + 38 + 19 * len(self.captions(frame)))
        super().draw_legend(frame)


class LaidOutPointsVisual(_LayoutVisual, PointsVisual):
    pass


class LaidOutStarsVisual(_LayoutVisual, StarsVisual):
    pass


points_for_page, stars_for_page = points_page.page_parts, stars_page.page_parts
