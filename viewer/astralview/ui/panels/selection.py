"""The selection: what makes it, how many rows it has, the row itself if there is one, and the clipping box."""

from functools import partial

import numpy as np
from imgui_bundle import imgui

from astralview.data import columns
from astralview.render.charts.base import DIM, SMALL, count_text
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED
from astralview.render.widgets import Widgets
from astralview.scene import kinds, marks
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.keys import columns_for
from astralview.scene.query.tallies import Tally
from astralview.ui.marking import whole_box
from astralview.ui.panels.files import FileDialog
from astralview.ui.session import Session


def clause_text(clause: marks.Clause, engine: QueryEngine) -> str:
    if "among" in clause:
        return f"{clause['column']}: " + ", ".join("no value" if label is None else label for label in clause["among"])
    if "column" not in clause:
        return str(clause.get("sql", "chosen in the view"))
    is_time = clause["column"] in engine.state.column_names and columns.is_time(
        engine.state.sample.field(clause["column"])
    )
    low, high = (
        None if clause[end] is None else columns.number_as_text(clause[end], is_time, 6) for end in ("low", "high")
    )
    return f"{clause['column']} " + (
        f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else "has a value"
    )


def needs_rows(session: Session, ui: Widgets) -> None:
    ui.text("Selections and charts work on rows and cells, and this layer has neither.")
    name = kinds.names("rows")[0]
    if ui.button(f"Show it as {name}"):
        session.change({"layer": name})


class SelectionTab:
    def __init__(self, session: Session, ui: Widgets, dialog: FileDialog) -> None:
        self._session, self._ui, self._dialog = session, ui, dialog
        self._end = 0
        self.count: tuple[float, bool] = 0, False
        """Of the selected rows, and whether it is exact."""

    def draw(self) -> None:
        session, ui, settings = self._session, self._ui, self._session.document.settings
        if not (engine := session.engine):
            needs_rows(session, ui)
            return
        answer = engine.ask(Tally(()), settings.highlight)
        self.count, every = (float(answer.selected), answer.is_exact), count_text(float(answer.counts), answer.is_exact)
        ui.text(
            f"{count_text(*self.count)} of {every} rows selected"
            if settings.highlight
            else f"None of {every} rows is selected",
            BRIGHT,
        )
        for at, clause in enumerate(settings.highlight):
            if ui.button("×", "Let this go", name=f"drop clause {at}"):
                session.change({"highlight": settings.highlight[:at] + settings.highlight[at + 1 :]})
            imgui.same_line()
            ui.text(clause_text(clause, engine))
        if not settings.highlight:
            ui.text("Use Box or Lasso in the view, click the legend, or add a filter or chart.")
        if ui.button("Clear", "Delete", is_enabled=bool(settings.highlight)):
            session.change({"highlight": None})
        if ui.beside("Export…", "The rows that are filtered, clipped or selected, as LAS, LAZ, PLY, CSV or Parquet"):
            self._dialog.ask(
                "Export the selection",
                lambda path: session.later(partial(session.export_selection, path), "Exporting…"),
                "selection.csv",
            )
        if ui.beside("List rows"):
            session.add_chart(kind="table", x=None, only_selected=True)
        if name := ui.choice(
            "Add a filter", "a column…", columns_for(engine, "any"), "A range slider, or a list of categories"
        ):
            is_listed = columns.is_label(engine.state.sample.field(name)) or engine.state.is_category(name)
            session.add_chart(kind="list" if is_listed else "range", x=name)
        if sql := ui.field("Select where", "", "SQL, such as mag > 4"):
            session.change({"highlight": [*(each for each in settings.highlight if "sql" not in each), {"sql": sql}]})
        if settings.hide and ui.button("Show hidden categories"):
            session.change({"hide": None})
        if self.count == (1, True) and settings.highlight and ui.section("The row", True):
            self._row(engine)
        if session.document.state.row_set and ui.section("Clipping box"):
            self._clip(engine)
        if session.document.state.row_set and ui.section("Slab"):
            self._slab(engine)

        if session.document.state.row_set and not session.outbox and ui.section("Other programs"):
            self._samp()

    def _samp(self) -> None:
        ui, session = self._ui, self._session
        if ui.button("SAMP", "Share the selection with TOPCAT and Aladin", bool(session.samp)):
            session.later(session.toggle_samp)
        if session.samp and ui.beside("Send the table", "They need the same rows, from here or from the same file"):
            session.later(session.samp.send_table)

    def _slab(self, engine: QueryEngine) -> None:
        ui, session, slab = self._ui, self._session, self._session.document.settings.slab
        box, names = np.reshape(whole_box(session.document), (2, 3)), "xyz"[: len(engine.state.placement.columns)]
        if axis := ui.choice("Across", slab[0] if slab else "none", ["none", *names], "The arrow keys step it"):
            low, high = box[:, names.find(axis)].tolist()
            session.change({"slab": None if axis == "none" else (axis, (low + high) / 2, (high - low) / 40)})
        elif slab:
            low, high = box[:, "xyz".index(slab[0])].tolist()
            if (
                middle := ui.slider("Place", (slab[1] - low) / (high - low), 0, 1, "%.3f", tip="Along the axis")
            ) is not None:
                session.change({"slab": (slab[0], low + middle * (high - low), slab[2])})
            if share := ui.slider("Thickness", slab[2] / (high - low), 1e-4, 1, "%.4f", True, "As a share of the data"):
                session.change({"slab": (slab[0], slab[1], share * (high - low))})

    def _row(self, engine: QueryEngine) -> None:
        clauses = self._session.document.settings.highlight
        row = engine.known(
            ("row", engine.selecting(clauses).key), lambda: columns.row_as_text(engine.selected(clauses), 0)
        )
        for name, value in list((row or {}).items())[:200]:
            self._ui.text(self._ui.overlay.shortened(name, 108))
            imgui.same_line(122 * self._ui.scale)
            self._ui.text(value, BRIGHT)

    def _clip(self, engine: QueryEngine) -> None:
        ui, state, settings = self._ui, engine.state, self._session.document.settings
        points = state.placement.to_data(state.sample_positions.T)
        whole = np.array([points.min(axis=0), points.max(axis=0)])
        whole += np.outer([-0.01, 0.01], np.ptp(whole, axis=0) + 1e-9)
        box = np.reshape(settings.clip, (2, 3)) if settings.clip else whole.copy()
        for axis, name in enumerate(state.placement.columns):
            with ui.canvas(f"clip {'xyz'[axis]}", ui.room[0], 36) as (place, pointer):
                track = place.inset(8, 24, 8)
                ends = ((box[:, axis] - whole[0, axis]) / np.ptp(whole[:, axis])).clip(0, 1)
                ui.overlay.text((place.left, place.top), ui.overlay.shortened(name, 100, SMALL), BRIGHT, SMALL)
                told = " to ".join(
                    columns.number_as_text(end, columns.is_time(state.sample.field(name)), 5) for end in box[:, axis]
                )
                ui.overlay.text((place.right, place.top), told, MUTED, SMALL, (1, 0))
                left, right = ((track.left + end * track.width, track.top) for end in ends.tolist())
                ui.overlay.line((track.left, track.top), (track.right, track.top), DIM, 3)
                ui.overlay.line(left, right, ACCENT, 3)
                ui.overlay.dot(left, 6, BRIGHT)
                ui.overlay.dot(right, 6, BRIGHT)
                if pointer.start and pointer.at:
                    if pointer.at == pointer.start:
                        self._end = int(np.abs(ends - track.shares(pointer.start)[0]).argmin())
                    box[self._end, axis] = np.interp(track.shares(pointer.at)[0], [0, 1], whole[:, axis])
                    self._session.change({"clip": np.sort(box, axis=0).ravel().tolist()})
        if ui.button("Remove the box", is_enabled=bool(settings.clip)):
            self._session.change({"clip": None, "clip_turn": None})
        if (
            settings.clip
            and (turn := ui.slider("Turn", settings.clip_turn, -180, 180, "%.0f°", tip="Or use the Clip tool"))
            is not None
        ):
            self._session.change({"clip_turn": turn})
