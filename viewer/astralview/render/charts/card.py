"""One chart of a scene. It fades from one kind to the next, and says when it is an estimate."""

from dataclasses import replace
from typing import Any

from astralview.render.charts.base import SMALL, Box, Chart, Context, Pointer
from astralview.render.charts.counts import CategoryList, Histogram, Range
from astralview.render.charts.dots import Scatter, Section
from astralview.render.charts.lines import Lines
from astralview.render.charts.pie import Pie
from astralview.render.charts.stack import StackedHistogram
from astralview.render.charts.table_lens import TableLens
from astralview.render.overlay.canvas import ACCENT, PANEL

_KINDS: dict[str, type[Chart]] = {
    "histogram": Histogram,
    "scatter": Scatter,
    "stack": StackedHistogram,
    "pie": Pie,
    "lines": Lines,
    "table": TableLens,
    "range": Range,
    "list": CategoryList,
    "section": Section,
}
_FADE_SECONDS = 0.35


def title_of(spec: dict[str, Any]) -> str:
    x, y, by = (spec.get(part) for part in ("x", "y", "by"))
    titles = {
        "scatter": f"{y} against {x}",
        "lines": f"mean {y} along {x}",
        "table": f"rows by {x}" if x else "rows",
        "section": f"{y} along the transect",
    }
    return titles.get(spec["kind"], f"rows by {x}") + (
        f", for each {by}" if by and spec["kind"] in ("stack", "pie", "lines") else ""
    )


class Card:
    def __init__(self, spec: dict[str, Any]) -> None:
        self.chart, self._spec = _KINDS[spec["kind"]](), spec
        self._fading: tuple[Chart, dict[str, Any], float] | None = None
        self._engine: object = None

    def draw(self, context: Context, box: Box) -> None:
        if context.spec["kind"] != self._spec["kind"]:
            self._end_fade()
            self._fading, self.chart = (self.chart, self._spec, 1.0), _KINDS[context.spec["kind"]]()
        if context.engine is not self._engine:  # what fades must have been drawn, and of these rows
            self._end_fade()
            self._engine = context.engine
        self._spec, overlay, left = context.spec, context.overlay, 0.0
        if self._fading and (left := self._fading[2] - context.seconds / _FADE_SECONDS) > 0:
            self._fading, context.is_moving = (*self._fading[:2], left), True
            with overlay.faded(left):
                self._fading[0].draw(replace(context, spec=self._fading[1], pointer=Pointer(), places={}), box)
        else:
            self._end_fade()
        with overlay.faded(1 - max(left, 0)):
            self.chart.draw(context, box)
        if context.is_estimate:
            overlay.box(box.right - 58, box.top, 58, 17, PANEL, 4)
            overlay.text((box.right - 5, box.top + 2), "estimate", ACCENT, SMALL, (1, 0))

    def _end_fade(self) -> None:
        if self._fading:
            self._fading[0].close()
        self._fading = None

    def close(self) -> None:
        self._end_fade()
        self.chart.close()
