"""The measurements, notes and viewpoints of the scene, and the search for a row."""

from functools import partial
from typing import Any

from astralview.render.overlay.canvas import BRIGHT
from astralview.render.widgets import Widgets
from astralview.scene import measuring, viewpoints
from astralview.ui.controls import Controls
from astralview.ui.session import Session


def _without(items: Any, place: int) -> list[Any]:
    return [each for at, each in enumerate(items) if at != place]


class MeasuresTab:
    def __init__(self, session: Session, ui: Widgets) -> None:
        self._session, self._ui = session, ui

    def draw(self) -> None:
        session, ui, settings = self._session, self._ui, self._session.document.settings
        if not (settings.measures or settings.notes):
            ui.text("Choose Path, Area or Note above, and click on the data. Enter ends a path or an area.")
        for at, measure in enumerate(settings.measures):
            self._measure(at, measure)
        for at, note in enumerate(settings.notes):
            if (
                text := ui.field(f"Note {at + 1}", note["text"], tip="Its words. With none, it is removed")
            ) is not None:
                notes = [each | {"text": text} if place == at else each for place, each in enumerate(settings.notes)]
                session.change({"notes": notes if text.strip() else _without(notes, at)})

    def _measure(self, at: int, measure: dict[str, Any]) -> None:
        session, ui, document = self._session, self._ui, self._session.document
        if ui.button("×", "Remove it", name=f"drop measure {at}"):
            session.change({"measures": _without(document.settings.measures, at)})
        ui.same_line()
        found = document.state.measured(measure)
        lines = measuring.measure_lines(document.state, found) or ["the axes share no unit"]
        ui.text("\n".join([f"{measure['kind'].capitalize()} of {len(measure['points'])} points", *lines]), BRIGHT)
        tip = "The height that cut and fill are measured from. With none, it is the plane through the corners"
        if (
            "cut" in found
            and (text := ui.field(f"Level {at + 1}", str(measure.get("level", "")), "the corners'", tip)) is not None
        ):
            session.later(partial(self._set_level, at, text))

    def _set_level(self, at: int, text: str) -> None:
        measures = list(self._session.document.settings.measures)
        measures[at] = {name: value for name, value in measures[at].items() if name != "level"}
        if text.strip():
            try:
                measures[at]["level"] = float(text)
            except ValueError:
                measures[at]["level"] = text  # for the setting to refuse
        self._session.document.update({"measures": measures})


def draw_camera(session: Session, ui: Widgets, controls: Controls) -> None:
    """A section of the panel."""
    document, navigator = session.document, controls.navigator
    if not document.base.is_flat:
        for at, side in enumerate(("top", "south", "east", "north", "west")):
            if (ui.beside if at else ui.button)(side.capitalize(), f"Look from the {side}"):
                session.later(partial(navigator.glide_to_side, side))
        if (is_ortho := ui.check("Orthographic", document.settings.ortho, "No perspective (6)")) is not None:
            session.change({"ortho": is_ortho})
    if document.state.row_set and (text := ui.field("Find", "", "a row's name", "Fly to the row with this text")):
        session.later(partial(navigator.glide_to_row, text), "Searching…")
    saved = document.settings.viewpoints
    if name := ui.field("Save view as", "", "a name", "Keep this viewpoint in the scene"):
        session.change({"viewpoints": {**saved, name: viewpoints.described(document.base, navigator.view.camera)}})
        ui.forget_drafts()
    for name, place in saved.items():
        if ui.button("×", "Forget it", name=f"drop viewpoint {name}"):
            session.change({"viewpoints": {other: each for other, each in saved.items() if other != name}})
        if ui.beside(name, "Fly there", name=f"viewpoint {name}"):
            session.later(partial(navigator.glide_to, viewpoints.saved_camera(document.base, place)))
