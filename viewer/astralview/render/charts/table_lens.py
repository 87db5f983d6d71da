"""The Table Lens: a few rows in focus as text, and the whole table above and below them as bars."""

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.render.charts import base
from astralview.render.charts.base import LINE, SMALL, Box, Chart, Context
from astralview.render.overlay.canvas import ACCENT, BRIGHT, FAINT, MUTED
from astralview.scene.query.keys import bins_for, columns_for, labels_for
from astralview.scene.query.pieces import Piece
from astralview.scene.query.ranks import Ranking, Stretch
from astralview.support import rowsets
from astralview.support.types import Array

_FOCUS, _COLUMN, _BAR_PIXELS = 6, 78.0, 48


class TableLens(Chart):
    height = 300.0
    hint = "Click a heading to sort, a bar to go there, or a row to select it. The wheel scrolls; dragging selects"
    focus, _first_column = 0, 0

    def _bars(self, context: Context, table: pa.RecordBatch, is_selected: Array, names: list[str]) -> Array:
        """(rows, pixels, 4): a bar for each number, and a block whose place and colour show each category."""
        piece = Piece(len(table), lambda _: table, lambda: np.empty(0))
        image = np.zeros((len(table), len(names), _BAR_PIXELS), np.uint32)
        pixels = np.arange(_BAR_PIXELS) / (_BAR_PIXELS - 3)
        for at, name in enumerate(names):
            if columns.is_label(table.field(name)):
                key = labels_for(context.engine, name, 11)
                codes = key.codes(piece)[:, None]
                is_inked = np.floor(pixels * key.count) == codes
                colors = np.array(context.colors(key), np.uint32)[codes]
            else:
                shares = bins_for(context.engine, name, 60).share_of(piece.numbers(name))  # type: ignore[arg-type]
                is_inked, colors = pixels <= np.clip(shares, 0.01, 1)[:, None], np.array(base.BAR, np.uint32)
            image[:, at] = is_inked * np.where(is_selected[:, None], colors, colors & 0x38FFFFFF)
        return image.reshape(len(table), len(names) * _BAR_PIXELS).view(np.uint8).reshape(len(table), -1, 4)

    def _headings(self, context: Context, box: Box, names: list[str], more: tuple[bool, bool]) -> None:
        overlay, spec, width = context.overlay, context.spec, box.width / len(names)
        for at, name in enumerate(names):
            place = context.places[name] = Box(box.left + at * width, box.top, width, LINE)
            arrow = (" ↓" if spec.get("descending") else " ↑") * (name == spec["x"])
            overlay.text(
                (place.left + 2, place.top + 2),
                overlay.shortened(name, width - 6 - 12 * bool(arrow), SMALL) + arrow,
                ACCENT if arrow else BRIGHT,
                SMALL,
            )
            if context.pointer.clicked(place):
                context.edits |= {"x": name, "descending": name == spec["x"] and not spec.get("descending")}
        for side, text in enumerate(("‹ columns", "columns ›")):
            place = context.places[text] = Box(box.left + side * (box.width - 60), box.bottom - LINE, 60, LINE)
            if more[side]:
                overlay.text((place.left + 60 * side, place.top + 4), text, ACCENT, SMALL, (side, 0))
                self._first_column += (2 * side - 1) * max(1, len(names) - 1) * context.pointer.clicked(place)

    def _rows_at(self, ranks: Array, exact: Stretch | None, sampled: Stretch) -> tuple[Stretch, Array]:
        """The exact rows if they are all at hand, and otherwise sampled rows from the same parts of the order."""
        if exact and ((ranks >= exact.first) & (ranks < exact.first + len(exact.ids))).all():
            return exact, ranks - exact.first
        total = max((exact or sampled).total, 1)
        return sampled, (ranks * len(sampled.ids) // total).clip(0, len(sampled.ids) - 1)[: len(sampled.ids) and None]

    def draw(self, context: Context, box: Box) -> None:
        overlay, pointer, spec, room = context.overlay, context.pointer, context.spec, max(1, int(box.width // _COLUMN))
        offered = set(columns_for(context.engine, "any"))
        every = sorted(
            (name for name in context.engine.state.column_names if name in offered), key=lambda name: name != spec["x"]
        )
        self._first_column = max(0, min(self._first_column, len(every) - room))
        names, is_descending = every[self._first_column :][:room], bool(spec.get("descending"))
        ranking = Ranking(
            context.engine, names, spec["x"], context.settings.highlight, spec.get("only_selected", False)
        )
        sampled = ranking.sampled()
        total = ranking.total() or sampled.total
        self.focus = max(0, min(self.focus - round(2 * pointer.wheel), total - _FOCUS))
        exact = (
            sampled
            if context.engine.is_whole
            else ranking.around(total - 1 - self.focus if is_descending else self.focus)
        )
        context.is_estimate, total = exact is None, (exact or sampled).total
        self._headings(context, box, names, (self._first_column > 0, self._first_column + room < len(every)))
        body, shown = box.inset(0, LINE + 2, 0, LINE + 2), min(_FOCUS, total)
        context.places["plot"], spare = body, body.height - shown * LINE
        rest = total - shown
        above = min(spare * self.focus / max(rest, 1), 5 * self.focus)
        below = min(spare - above, 5 * (rest - self.focus))
        ranks = np.concatenate([
            np.linspace(0, self.focus, min(self.focus, int(above / 1.5)), endpoint=False),
            np.linspace(self.focus + shown, total, min(rest - self.focus, int(below / 1.5)), endpoint=False),
        ]).astype(np.int64)  # fmt: skip
        cut = int((ranks < self.focus).sum())

        def rows(wanted: Array) -> tuple[pa.RecordBatch, Array, Array]:
            stretch, places = self._rows_at(total - 1 - wanted if is_descending else wanted, exact, sampled)
            return columns.take(stretch.table, places), stretch.ids[places], stretch.is_selected[places]

        def paint() -> Array:
            table, _, is_selected = rows(ranks)
            image = np.zeros((int(2 * body.height), len(names) * _BAR_PIXELS, 4), np.uint8)
            bars = self._bars(context, table, is_selected, names) if len(table) else image[:0]
            for top, height, own in (
                (0, int(2 * above), bars[:cut]),
                (int(2 * (above + shown * LINE)), int(2 * below), bars[cut:]),
            ):
                if len(own):
                    image[top : top + height] = own[np.arange(height) * len(own) // height][: len(image) - top]
            return image

        self.picture(
            overlay, body, (sampled.ids, (exact or sampled).ids, self.focus, is_descending, body, tuple(names)), paint
        )
        self._focus(
            context,
            Box(body.left, body.top + above, body.width, shown * LINE),
            names,
            *rows(self.focus + np.arange(shown)),
        )
        told = (
            f"rows {self.focus + 1:,} to {self.focus + shown:,} of {base.count_text(total, exact is not None)}"
            if total
            else "no rows"
        )
        overlay.text((box.left + box.width / 2, box.bottom - LINE + 4), told, MUTED, SMALL, (0.5, 0))

        def rank_at(y: float) -> int:
            levels = np.cumsum([body.top, above, shown * LINE, below])
            return min(int(np.interp(y, levels, [0, self.focus, self.focus + shown, total])), total - 1)

        if pointer.dragged_from(body) and pointer.at and pointer.start and total:
            self._brush(
                context,
                rows(np.unique(np.linspace(rank_at(pointer.start[1]), rank_at(pointer.at[1]), 300).astype(np.int64))),
            )
        elif pointer.clicked(body) and pointer.at and not 0 <= pointer.at[1] - body.top - above < shown * LINE:
            self.focus, context.is_moving = rank_at(pointer.at[1]) - shown // 2, True

    def _brush(self, context: Context, rows: tuple[pa.RecordBatch, Array, Array]) -> None:
        """The sorted column's range or categories; with no sorting, the rows whose bars are drawn."""
        (table, ids, _), name = rows, context.spec["x"]
        if context.spec.get("only_selected") or not len(ids):
            return
        piece = Piece(len(table), lambda _: table, lambda: ids)
        if not name:
            context.brush([None], {"rows": rowsets.packed(ids)})
        elif columns.is_label(table.field(name)):
            context.brush([name], {"column": name, "among": piece.labels(name)[1]})
        elif len(values := columns.finite(piece.numbers(name))):
            context.brush([name], {"column": name, "low": float(values.min()), "high": float(values.max())})

    def _focus(
        self, context: Context, box: Box, names: list[str], table: pa.RecordBatch, ids: Array, is_selected: Array
    ) -> None:
        overlay, width, table = context.overlay, box.width / len(names), columns.unpacked(table)
        overlay.box(*box, FAINT, 3)
        for row in range(len(table)):
            place = context.places[f"row {row}"] = Box(box.left, box.top + row * LINE, box.width, LINE)
            values = columns.row_as_text(table, row)
            for at, name in enumerate(names):
                text = values[name]
                if text and pa.types.is_floating(table.field(name).type):
                    text = columns.number_as_text(float(text), digits=6)
                overlay.text(
                    (place.left + at * width + 2, place.top + 3),
                    overlay.shortened(text, width - 5, SMALL),
                    BRIGHT if is_selected[row] else base.dimmed(MUTED, 0.7),
                    SMALL,
                )
            if context.pointer.clicked(place):
                context.changes["highlight"] = [{"rows": rowsets.packed([int(ids[row])])}]
