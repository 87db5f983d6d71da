"""A whole new kind of layer: each row as a bar that rises from the floor to its z.

`python bars.py` draws a picture. With arguments it is the usual command, such as
`python bars.py FILE --layer bars --bar-width 0.01`. Kinds of layer are not yet part of the public API.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from astralview import Scene
from astralview.layers.controls import CloudControls
from astralview.render.frame import FrameState
from astralview.render.overlay.canvas import BRIGHT
from astralview.render.overlay.captions import Caption, row_captions
from astralview.render.raster.eye import Eye
from astralview.render.raster.facets import box_facets, with_alpha
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.scene import kinds
from astralview.scene.cloud_source import CloudSource
from astralview.scene.cloud_state import CloudState
from astralview.scene.settings import Blend, CloudSettings, Invalidates, Setting
from astralview.scene.settings.types import Count, Number
from astralview.support.images import write_image


class BarSettings(CloudSettings):
    bar_width = Setting(
        Number(1e-4, 1, "SHARE"), 0.02, "Bars", Invalidates.DRAWING, "Over the width of the data.", blend=Blend.RATIO
    )
    most_bars = Setting(Count(10, 100_000), 5000, "Bars", Invalidates.STATE, "More rows than this are sampled.")


class BarsState(CloudState):
    settings: BarSettings


class BarsSource(CloudSource):
    state_type = BarsState


class Bars:
    """A fair sample of the rows, with a box and a colour for each."""

    def __init__(self, state: BarsState) -> None:
        self.state, self.sample = state, state.excerpt(state.settings.most_bars)
        tops = self.sample.positions.T
        reach = state.settings.bar_width * np.ptp(state.box[:, :2], axis=0).max() / 2
        self.boxes = tops[:, None] + np.array([[-reach, -reach, 0], [reach, reach, 0]])
        self.boxes[:, 0, 2] = np.minimum(state.box[0, 2], tops[:, 2])
        self.colors = with_alpha(state.colors(self.sample.table(state.color_columns)), 1.0)


class BarsVisual(RasterVisual[BarsState, Bars]):
    @property
    def drawn(self) -> int:
        return len(self.geometry.boxes) if self.frame else 0

    def _build(self, frame: FrameState[BarsState], detail: Detail) -> Bars:
        return self.geometry if self.frame and self.frame.state is frame.state else Bars(frame.state)

    def _cost(self, geometry: Bars) -> int:
        return len(geometry.boxes)

    def _rasterise(self, frame: FrameState[BarsState], geometry: Bars, eye: Eye, lot: int) -> Iterator[None]:
        no_edges = with_alpha(geometry.colors, 0.0)
        facets = box_facets(geometry.boxes, geometry.colors, no_edges, eye, 1.0, not frame.is_plain)
        self._backend.add_facets(facets, is_sorted=False)
        yield from ()  # few enough to need no pause

    def tally(self) -> str:
        return f"{self.drawn:,} bars"

    def captions(self, frame: FrameState[BarsState]) -> list[Caption]:
        return [*row_captions(frame.state), (self.tally(), BRIGHT)]

    def draw_legend(self, frame: FrameState[BarsState]) -> None:
        self._draw_legend(frame.state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        """The first box that the ray through this pixel enters."""
        if not self.frame:
            return None
        bars, eye = self.geometry, self.frame.view.camera.eye
        with np.errstate(all="ignore"):
            crossings = np.sort((bars.boxes - eye) / (self.frame.view.unproject(u, v) - eye), axis=1)
        entry, leaving = crossings[:, 0].max(axis=1), crossings[:, 1].min(axis=1)
        if not len(hits := np.flatnonzero((entry > 0) & (entry <= leaving))):
            return None
        first = int(hits[entry[hits].argmin()])
        return Pick(bars.sample.positions[:, first], partial(bars.state.describe, bars.sample.rows.single(first)))


class BarsKind(kinds.LayerKind):
    name, abilities = "bars", ("rows", "time")
    settings, source, visual, controls = BarSettings, BarsSource, BarsVisual, CloudControls


if __name__ == "__main__":
    kinds.register(BarsKind())
    if sys.argv[1:]:
        from astralview.cli import main

        main()
    x, y = np.indices((30, 30)).reshape(2, -1)
    radius = np.hypot(x - 15, y - 15)
    ripple = {"x": x, "y": y, "z": 5 * (1 + np.cos(radius / 1.6)) * np.exp(-radius / 9)}
    write_image(Path("bars.png"), Scene(ripple, layer="bars", bar_width=0.026).render())
