"""The dancing stacked histogram: any category can be slid onto the baseline."""

import numpy as np

from astralview.data import columns
from astralview.render.charts import base
from astralview.render.charts.base import SMALL, Box, Chart, Context
from astralview.render.overlay.canvas import BRIGHT, MUTED
from astralview.scene import marks
from astralview.scene.query.keys import bins_for, labels_for
from astralview.scene.query.tallies import HistogramBins, Labels, Tally


class StackedHistogram(Chart):
    height, hint = 230.0, "Click a category to put it on the baseline. Drag the key to reorder, or the bars to select"

    def _key(self, context: Context, box: Box, names: list[str], order: list[int], colors: list[int]) -> float:
        """Returns its bottom."""
        pointer, entries = context.pointer, base.lay_out_key(context.overlay, box, [names[at] for at in order])
        for at, (place, text) in zip(order, entries, strict=True):
            context.places[names[at]] = place
            base.draw_key_entry(context.overlay, place, text, colors[at], names[at] == context.spec.get("baseline"))
            if pointer.clicked(place):
                context.edits["baseline"] = names[at]
            elif pointer.dragged_from(place) and pointer.at:
                context.overlay.box(pointer.at[0] - 5, pointer.at[1] - 5, 10, 10, colors[at], 2)
                goal = next((to for to, (other, _) in enumerate(entries) if other.holds(pointer.at)), None)
                if pointer.is_released and goal is not None:
                    rest = [names[other] for other in order if other != at]
                    context.edits["order"] = [*rest[:goal], names[at], *rest[goal:]]
        return entries[-1][0].bottom if entries else box.top

    def draw(self, context: Context, box: Box) -> None:
        overlay, pointer, engine, name = context.overlay, context.pointer, context.engine, context.spec["x"]
        is_label = columns.is_label(engine.state.sample.field(name))
        across: HistogramBins | Labels = labels_for(engine, name, 16) if is_label else bins_for(engine, name, 24)
        key = labels_for(engine, context.spec["by"], 11)
        answer, names, colors = context.ask(Tally((across, key))), base.names_of(key), context.colors(key)
        wanted = context.spec.get("order", [])
        order = sorted(
            np.flatnonzero(answer.counts.any(axis=0)).tolist(),
            key=lambda at: wanted.index(names[at]) if names[at] in wanted else len(wanted),
        )
        plot = context.places["plot"] = box.inset(
            40, self._key(context, box, names, order, colors) - box.top + 8, 6, 20
        )
        bars = across.count - (is_label and not answer.counts[-1].any())
        floors = np.zeros(answer.counts.shape)
        floors[:, order] = answer.counts[:, order].cumsum(axis=1) - answer.counts[:, order]
        if (baseline := context.spec.get("baseline")) in names:
            floors -= floors[:, [names.index(baseline)]]
        floors, counts, selected = self.eased(context, "bars", [floors, answer.counts, answer.selected])
        low, high = min(floors[:, order].min(initial=0), 0), (floors + counts)[:, order].max(initial=1)
        per_row, width = plot.height / (high - low), plot.width / bars
        base.draw_y_axis(overlay, plot, low, high, True)
        bottoms, heights, lit = (
            each.tolist() for each in (plot.bottom - (floors - low) * per_row, counts * per_row, selected * per_row)
        )
        for bar, at in np.argwhere(counts[:bars] > 0).tolist():
            bottom, height, part = bottoms[bar][at], heights[bar][at], lit[bar][at]
            block = Box(plot.left + (bar + 0.08) * width, bottom - height, 0.84 * width, height)
            if part < height:
                overlay.box(*block, base.dimmed(colors[at]), 0)
            if part:
                overlay.box(block.left, bottom - part, block.width, part, colors[at], 0)
            if block.holds(pointer.at):
                context.readout = f"{names[at]}: {base.count_text(answer.counts[bar, at], answer.is_exact)} rows"
                context.edits |= {"baseline": names[at]} if pointer.clicked(block) else {}
        overlay.line((plot.left, plot.bottom + low * per_row), (plot.right, plot.bottom + low * per_row), BRIGHT)
        if isinstance(across, HistogramBins):
            base.draw_x_axis(overlay, plot, across, context.is_time(name))
            base.brush_across(context, plot, across, not context.edits)
            return
        for bar, text in enumerate(base.names_of(across)[:bars]):
            overlay.text(
                (plot.left + (bar + 0.5) * width, plot.bottom + 4),
                overlay.shortened(text, width + 1, SMALL - 1),
                MUTED,
                SMALL - 1,
                (0.5, 0),
            )
        if pointer.dragged_from(plot) and pointer.at and pointer.start:
            first, last = sorted(max(0, int(plot.shares(end)[0] * bars)) for end in (pointer.start, pointer.at))
            context.brush([name], {"column": name, "among": list(across.labels[first : last + 1])})
        elif pointer.clicked(plot) and not context.edits and marks.labels_in(context.settings.highlight, name):
            context.brush([name])
