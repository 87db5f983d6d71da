"""The panel of charts and filters."""

from typing import Any

from imgui_bundle import imgui

from astralview.errors import AstralviewError
from astralview.render.charts.base import Context
from astralview.render.charts.card import Card
from astralview.render.charts.profile import draw_profile
from astralview.render.overlay.canvas import ACCENT
from astralview.render.widgets import Widgets
from astralview.scene.marks import CHARTS
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.keys import ROLES, columns_for, completed
from astralview.ui.panels.selection import needs_rows
from astralview.ui.session import Session

_NONE, _KIND_WIDTH = "none", 96.0
_TIPS = {"x": "Across", "y": "Up", "by": "Split by", "sub": "What slices unfold into"}


class ChartsPanel:
    def __init__(self, session: Session, ui: Widgets) -> None:
        self._session, self._ui, self._cards = session, ui, list[Card]()
        self.is_moving = False
        self.estimates = 0

    def _replace(self, at: int, *specs: dict[str, Any], **changes: Any) -> None:
        charts = self._session.document.settings.charts
        self._session.change({"charts": [*charts[:at], *specs, *charts[at + 1 :]], **changes})

    def draw(self, seconds: float, is_rehearsal: bool) -> None:
        session, ui, settings = self._session, self._ui, self._session.document.settings
        self.is_moving, self.estimates = False, 0
        while len(self._cards) > len(settings.charts):
            self._cards.pop().close()
        self._cards += [Card(spec) for spec in settings.charts[len(self._cards) :]]
        for at, (card, spec) in enumerate(zip(self._cards, settings.charts, strict=True)):
            imgui.push_id(at)
            if ui.button("×", "Close", name=f"chart {at} close"):
                self._replace(at, **{"transect": None} if spec["kind"] == "section" else {})
                session.later(lambda at=at: self._cards.pop(at).close())  # type: ignore[misc]
            imgui.same_line()
            if (state := session.document.state).ground and spec["kind"] == "section":
                ui.text("Elevation (m) along the transect")
                with ui.canvas(f"chart {at}", ui.room[0], card.chart.height) as (box, _):
                    draw_profile(ui.overlay, box, state, settings.transect)
            elif engine := session.engine:
                self._card(at, card, spec, engine, None if is_rehearsal else seconds)
            else:
                needs_rows(session, ui)
            imgui.separator()
            imgui.pop_id()

    def _card(self, at: int, card: Card, spec: dict[str, Any], engine: QueryEngine, seconds: float | None) -> None:
        """With no `seconds`, the chart is drawn only if it is being dragged."""
        ui = self._ui
        if kind := ui.pick(f"chart {at} kind", spec["kind"], CHARTS, _KIND_WIDTH, card.chart.hint):
            self._replace(
                at, {name: value for name, value in spec.items() if name in ("x", "y", "by") and value} | {"kind": kind}
            )
        try:
            spec = completed(spec, engine, is_strict=False)
        except AstralviewError as error:
            ui.text(str(error), ACCENT)
            return
        roles = ROLES[spec["kind"]]
        imgui.same_line()
        width = (ui.room[0] - 6 * (len(roles) - 1) - 92 * (spec["kind"] == "table")) / len(roles)
        for part, role in roles.items():
            options = [*[_NONE] * role.endswith("?"), *columns_for(engine, role)]
            imgui.same_line()
            if name := ui.pick(
                f"chart {at} {part}", spec[part] or _NONE, options, width, f"{_TIPS[part]}: {spec[part] or _NONE}"
            ):
                self._replace(at, spec | {part: None if name == _NONE and role.endswith("?") else name})
        if spec["kind"] == "table":
            imgui.same_line()
            if (
                only := ui.check("selected", spec.get("only_selected", False), "List only the selected rows")
            ) is not None:
                self._replace(at, spec | {"only_selected": only})
        with ui.canvas(f"chart {at}", ui.room[0], card.chart.height, spec["kind"] in ("table", "list")) as (
            box,
            pointer,
        ):
            context = Context(ui.overlay, engine, self._session.document.settings, spec, pointer, seconds or 0.0)
            if imgui.is_item_visible() and (seconds is not None or pointer.start):
                card.draw(context, box)
        for name, place in context.places.items():
            left, top, wide, high = (side * ui.scale for side in place)
            ui.places[f"chart {at} {name}"] = left, top, wide, high
        if context.readout and not pointer.start:
            ui.tip(context.readout)
        if context.changes or context.edits:
            self._replace(at, spec | context.edits, **context.changes)
        self.is_moving |= context.is_moving
        self.estimates += context.is_estimate

    def close(self) -> None:
        for card in self._cards:
            card.close()
