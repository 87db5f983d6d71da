"""Charts of one column: the histogram, the range slider and the category list."""

import numpy as np

from astralview.data.columns import number_as_text
from astralview.render.charts import base
from astralview.render.charts.base import BAR, DIM, LINE, SMALL, Box, Chart, Context, count_text
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED
from astralview.scene import marks
from astralview.scene.query.keys import bins_for, labels_for
from astralview.scene.query.tallies import Answer, HistogramBins, Tally

_LIST_ROWS, _MOST_LISTED = 8, 300


class Histogram(Chart):
    height, hint = 150.0, "Drag to select a range; click to let it go"

    def _bars(self, context: Context, plot: Box, bins: HistogramBins, answer: Answer) -> None:
        """A bin that has any rows is never too low to see."""
        width, most = plot.width / bins.count, max(float(answer.counts.max()), 1)
        heights = self.eased(context, "bars", [answer.counts / most, answer.selected / most]) * plot.height
        for own, counts, color in zip(heights, (answer.counts, answer.selected), (DIM, BAR), strict=True):
            for at in np.flatnonzero(counts).tolist():
                height = max(own[at], 1.5)
                context.overlay.box(
                    plot.left + at * width, plot.bottom - height, max(width - 1, 0.8 * width), height, color, 0
                )
        if context.pointer.at and plot.holds(context.pointer.at):
            at, is_time = int(plot.shares(context.pointer.at)[0] * bins.count), context.is_time(bins.column)
            ends = (number_as_text(bins.value_at(end / bins.count), is_time, 4) for end in (at, at + 1))
            context.readout = f"{' to '.join(ends)}: {count_text(answer.counts[at], answer.is_exact)} rows"

    def draw(self, context: Context, box: Box) -> None:
        bins = bins_for(context.engine, context.spec["x"], 60)
        answer, plot = context.ask(Tally((bins,))), box.inset(40, 6, 6, 20)
        base.draw_y_axis(context.overlay, plot, 0, max(float(answer.counts.max()), 1), True)
        self._bars(context, plot, bins, answer)
        base.draw_x_axis(context.overlay, plot, bins, context.is_time(bins.column))
        base.brush_across(context, plot, bins)
        context.places["plot"] = plot


class Range(Histogram):
    height, hint = 72.0, "Drag either handle"
    _fixed: float | None = None

    def draw(self, context: Context, box: Box) -> None:
        overlay, pointer, bins = context.overlay, context.pointer, bins_for(context.engine, context.spec["x"], 60)
        plot, ends = box.inset(9, 2, 9, 34), context.range_on(bins) or (0.0, 1.0)
        answer = context.ask(Tally((bins,)))
        self._bars(context, plot, bins, answer)
        if pointer.start and pointer.at:
            if self._fixed is None:
                self._fixed = max(ends, key=lambda end: abs(end - plot.shares(pointer.start or (0, 0))[0]))
            clause = base.range_clause(bins, self._fixed, plot.shares(pointer.at)[0])
            context.brush([bins.column], *([clause] if (clause["low"], clause["high"]) != (None, None) else []))
        else:
            self._fixed = None
        level, (left, right) = plot.bottom + 8, (plot.left + end * plot.width for end in ends)
        overlay.line((plot.left, level), (plot.right, level), DIM, 3)
        overlay.line((left, level), (right, level), ACCENT, 3)
        for x, end, side in ((left, ends[0], 0), (right, ends[1], 1)):
            overlay.dot((x, level), 6, BRIGHT)
            text = number_as_text(bins.value_at(end), context.is_time(bins.column), 4)
            overlay.text((box.left + side * box.width, level + 10), text, MUTED, SMALL, (side, 0))
        told = count_text(float(answer.selected.sum()), answer.is_exact)
        overlay.text((box.left + box.width / 2, level + 10), told, BRIGHT, SMALL, (0.5, 0))
        context.places["plot"] = plot


class CategoryList(Chart):
    height, hint = _LIST_ROWS * LINE, "Click categories to select them"
    _first = 0

    def draw(self, context: Context, box: Box) -> None:
        overlay, key = context.overlay, labels_for(context.engine, context.spec["x"], _MOST_LISTED)
        answer = context.ask(Tally((key,), ignoring=key.column))
        chosen = marks.labels_in(context.settings.highlight, key.column)
        listed, names, colors = np.flatnonzero(answer.counts).tolist(), base.names_of(key), context.colors(key)
        room, self.height = max(1, int(box.height // LINE)), max(1, min(len(listed), _LIST_ROWS)) * LINE
        self._first = max(0, min(self._first - round(2 * context.pointer.wheel), len(listed) - room))
        lengths = self.eased(context, "bars", np.array([answer.counts, answer.selected]) / max(answer.counts.max(), 1))
        for line, at in enumerate(listed[self._first :][:room]):
            row = context.places[names[at]] = Box(box.left, box.top + line * LINE, box.width - 8, LINE - 2)
            is_label = at < len(key.labels)
            is_chosen = is_label and key.labels[at] in chosen
            for length, opacity in zip(
                lengths[:, at].tolist(), (0.12, 0.2 if chosen and not is_chosen else 0.42), strict=True
            ):
                overlay.box(
                    row.left + 18, row.top, (row.width - 18) * length, row.height, base.dimmed(colors[at], opacity), 2
                )
            overlay.box(row.left, row.top + 2, 12, 12, ACCENT if is_chosen else DIM, 3)
            overlay.text(
                (row.left + 23, row.top + 2),
                overlay.shortened(names[at], row.width - 100, SMALL),
                BRIGHT if answer.selected[at] else MUTED,
                SMALL,
            )
            overlay.text(
                (row.right - 3, row.top + 2), count_text(answer.selected[at], answer.is_exact), MUTED, SMALL, (1, 0)
            )
            if is_label and context.pointer.clicked(row):
                context.toggle(key.column, key.labels[at])
        if len(listed) > room:
            overlay.box(
                box.right - 4,
                box.top + box.height * self._first / len(listed),
                4,
                max(6, box.height * room / len(listed)),
                DIM,
                2,
            )
