"""A line for each category: the mean of one column along another. Along time, its cursor is the scene's step."""

import numpy as np

from astralview.data.columns import number_as_text
from astralview.render.charts import base
from astralview.render.charts.base import Box, Chart, Context
from astralview.render.overlay.canvas import ACCENT
from astralview.scene import marks
from astralview.scene.query.keys import bins_for, labels_for
from astralview.scene.query.tallies import HistogramBins, Steps, Tally
from astralview.support.types import Array

_NEAR_PIXELS = 9


class Lines(Chart):
    height = 220.0
    hint = "Click a line or its name to select it. Drag to select a range, or the cursor's handle to move in time"

    def _cursor(self, context: Context, plot: Box, xs: Array) -> bool:
        """Returns whether it is being moved."""
        x, pointer = float(xs[min(int(context.settings.step), len(xs) - 1)]), context.pointer
        context.overlay.line((x, plot.top), (x, plot.bottom + 6), ACCENT, 1.5)
        context.overlay.triangle([(x - 6, plot.bottom + 14), (x, plot.bottom + 3), (x + 6, plot.bottom + 14)], ACCENT)
        track = context.places["cursor"] = Box(plot.left - 6, plot.bottom, plot.width + 12, 20)
        if is_held := track.holds(pointer.start):
            context.changes |= {"step": int(np.abs(xs - (pointer.at or (x, 0))[0]).argmin()), "play": False}
        return is_held

    def draw(self, context: Context, box: Box) -> None:
        overlay = context.overlay
        pointer = context.pointer
        spec = context.spec
        timeline = context.engine.state.placement.timeline
        bins, steps = bins_for(context.engine, spec["x"], 48), None
        places = (np.arange(bins.count) + 0.5) / bins.count
        if timeline and timeline.column == spec["x"]:
            bins = HistogramBins(bins.column, timeline.edges[0], timeline.edges[-1], len(timeline.labels))
            steps = Steps(timeline)
            places = np.convolve([bins.share_of(edge) for edge in timeline.edges], [0.5, 0.5], "valid")
        key = labels_for(context.engine, spec["by"], 11) if spec["by"] else None
        answer = context.ask(Tally((*([key] if key else []), steps or bins), spec["y"], spec["by"]))
        with np.errstate(all="ignore"):
            means = np.reshape(
                [answer.sums / answer.counts, answer.selected_sums / answer.selected], (2, -1, bins.count)
            )
        present, means = np.flatnonzero(np.isfinite(means[0]).any(axis=1)).tolist(), self.eased(context, "means", means)
        names, colors = (base.names_of(key), context.colors(key)) if key else ([spec["y"]], [base.BAR])
        entries = base.lay_out_key(overlay, box, [names[at] for at in present]) if key else []
        low, high = (float(np.nanmin(means)), float(np.nanmax(means))) if present else (0.0, 1.0)
        low, high = low - 0.04 * (high - low or 1), high + 0.04 * (high - low or 1)
        plot = context.places["plot"] = box.inset(
            base.y_margin(overlay, low, high), entries[-1][0].bottom - box.top + 8 if entries else 6, 6, 20
        )
        xs, ys = plot.left + places * plot.width, plot.bottom - (means - low) / (high - low) * plot.height
        base.draw_y_axis(overlay, plot, low, high, is_time=context.is_time(spec["y"]))
        base.draw_x_axis(overlay, plot, bins, context.is_time(bins.column))
        hovered = next((at for at, (place, _) in zip(present, entries, strict=False) if place.holds(pointer.at)), None)
        if pointer.at and plot.holds(pointer.at):
            column = int(np.abs(xs - pointer.at[0]).argmin())
            if (gaps := np.nan_to_num(np.abs(ys[1, :, column] - pointer.at[1]), nan=np.inf)).min() < _NEAR_PIXELS:
                hovered = int(gaps.argmin())
                context.readout = f"{names[hovered]}: mean {number_as_text(means[1, hovered, column], digits=4)}"
        chosen = marks.labels_in(context.settings.highlight, key.column) if key else []
        for at in sorted(present, key=lambda at: at == hovered):
            is_chosen = bool(key and at < len(key.labels) and key.labels[at] in chosen)
            is_lit = at == hovered or is_chosen or (hovered is None and not chosen)
            for own, color, width in (
                (ys[0, at], base.dimmed(colors[at]), 1.2),
                *([(ys[1, at], colors[at], 2.6 if at == hovered else 1.7)] if is_lit else []),
            ):
                points = np.column_stack([xs, own])[np.isfinite(own)].tolist()
                overlay.path(points, color, width) if len(points) != 1 else overlay.dot(points[0], 2.5, color)
            if entries:
                context.places[names[at]], text = entries[present.index(at)]
                base.draw_key_entry(overlay, context.places[names[at]], text, colors[at], is_chosen)
        if steps and self._cursor(context, plot, xs):
            return
        if key and hovered is not None and hovered < len(key.labels) and pointer.clicked(box):
            context.toggle(key.column, key.labels[hovered])
        base.brush_across(context, plot, bins, hovered is None)
