"""Charts with a dot for each row: the scatter plot and the cross-section."""

import functools

import numpy as np

from astralview.render.charts import base
from astralview.render.charts.base import BAR, SMALL, Box, Chart, Context
from astralview.render.overlay.canvas import MUTED
from astralview.scene.camera import vector
from astralview.scene.query.keys import bins_for
from astralview.scene.query.tallies import Along, HistogramBins, Tally
from astralview.support.types import Array

CORRIDOR = 0.012
"""A cross-section takes rows this near its line, as a share of the line's length."""
_FEW_ROWS, _GREY = 4000, 0x96847A


def dots_image(counts: Array, selected: Array) -> Array:
    """(height, width, 4) from (width, height) counts. Dots are larger if few, and paler where they pile up."""
    image = np.zeros(counts.shape, np.uint32)
    for own, color, strength in ((counts - selected, _GREY, 0.55), (selected, BAR, 1.0)):
        if np.count_nonzero(own) < min(_FEW_ROWS, own.size / 12):
            own = own.copy()
            own[1:] += own[:-1]
            own[:, 1:] += own[:, :-1]
        if len(values := own[is_there := own > 1e-9].astype(np.float32)):
            piled = np.log(values / values.min())
            image[is_there] = _shades(color, strength).take((piled * (255 / max(piled.max(), 2.5))).astype(np.intp))
    return np.ascontiguousarray(image.T[::-1])[..., None].view(np.uint8)


@functools.cache
def _shades(color: int, strength: float) -> Array:
    piled, own = np.linspace(0, 1, 256)[:, None], np.array([*color.to_bytes(4, "little")[:3]])
    shades = np.hstack([own + (255 - own) * 0.85 * strength**3 * piled**2, 255 * strength * (0.62 + 0.38 * piled)])
    return shades.astype(np.uint8).view(np.uint32)[:, 0]


class Scatter(Chart):
    height, hint = 220.0, "Drag a box to select; click to let it go"

    def _cells(self, context: Context, box: Box) -> tuple[int, int]:
        return min(400, max(8, int(box.width - 50) // 2)), min(400, max(8, int(box.height - 26) // 2))

    def draw(self, context: Context, box: Box) -> None:
        overlay, pointer = context.overlay, context.pointer
        across, up = (
            bins_for(context.engine, context.spec[part], count)
            for part, count in zip("xy", self._cells(context, box), strict=True)
        )
        answer, is_time = context.ask(Tally((across, up))), context.is_time(up.column)
        plot = context.places["plot"] = box.inset(base.y_margin(overlay, up.low, up.high, is_time), 6, 6, 20)
        base.draw_y_axis(overlay, plot, up.low, up.high, is_time=is_time)
        self.picture(overlay, plot, (answer.counts,), lambda: dots_image(answer.counts, answer.selected))
        base.draw_x_axis(overlay, plot, across, context.is_time(across.column))
        if pointer.dragged_from(plot) and pointer.at and pointer.start:
            ends = zip((across, up), plot.shares(pointer.start), plot.shares(pointer.at), strict=True)
            context.brush([across.column, up.column], *(base.range_clause(*each) for each in ends))
        elif pointer.clicked(plot):
            context.brush([across.column, up.column])
        base.draw_brush(overlay, plot, context.range_on(across), context.range_on(up))


class Section(Scatter):
    height, hint = 170.0, "Drag the transect in the view. Drag up or down here to select heights"

    def draw(self, context: Context, box: Box) -> None:
        overlay, pointer, placement = context.overlay, context.pointer, context.engine.state.placement
        start, stop = placement.to_world(np.reshape(context.settings.transect or [0] * 6, (2, 3)))
        up = (
            (start + stop) / (np.linalg.norm(start + stop) or 1)
            if placement.projection == "globe"
            else np.array([0, 0, 1.0])
        )
        if not (length := float(np.linalg.norm(np.cross(stop - start, up)))):
            overlay.text(
                (box.left + box.width / 2, box.top + box.height / 2),
                "Drag across the view with the Transect tool",
                MUTED,
                SMALL,
                (0.5, 0.5),
            )
            return
        wide, high = self._cells(context, box)
        along = Along(placement, vector(start), vector(stop), vector(up), CORRIDOR * length, wide)
        heights = bins_for(context.engine, context.spec["y"], high)
        answer, is_time = context.ask(Tally((along, heights))), context.is_time(heights.column)
        plot = context.places["plot"] = box.inset(base.y_margin(overlay, heights.low, heights.high, is_time), 6, 6, 20)
        base.draw_y_axis(overlay, plot, heights.low, heights.high, is_time=is_time)
        self.picture(overlay, plot, (answer.counts,), lambda: dots_image(answer.counts, answer.selected))
        base.draw_x_axis(overlay, plot, HistogramBins("", 0, 1 if placement.unit is None else length, 1))
        if pointer.dragged_from(plot) and pointer.at and pointer.start:
            context.brush(
                [heights.column], base.range_clause(heights, plot.shares(pointer.start)[1], plot.shares(pointer.at)[1])
            )
        elif pointer.clicked(plot):
            context.brush([heights.column])
        base.draw_brush(overlay, plot, None, context.range_on(heights))
        context.readout = (
            f"{base.count_text(float(answer.counts.sum()), answer.is_exact)} rows near the line" if pointer.at else ""
        )
