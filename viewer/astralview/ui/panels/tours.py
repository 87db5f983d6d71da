"""The Tour tab."""

from functools import partial

from imgui_bundle import imgui

from astralview.render.options import STEREO
from astralview.render.widgets import Widgets
from astralview.ui.panels.files import FileDialog
from astralview.ui.session import Session
from astralview.ui.tour_editor import TourEditor

_SIZES = ("640x360", "1280x720", "1920x1080", "3840x2160")
_EASES = ("smooth", "linear", "in", "out", "cut")


class TourTab:
    def __init__(self, session: Session, ui: Widgets, dialog: FileDialog, tour_editor: TourEditor) -> None:
        self._session, self._ui, self._dialog, self._tour_editor = session, ui, dialog, tour_editor
        self._chosen, self._size = 0, _SIZES[1]
        self._tried: object = None

    def draw(self) -> None:
        ui, later, tour_editor = self._ui, self._session.later, self._tour_editor
        if ui.button("Add key", "Keep this view and these settings (Ctrl+K)"):
            later(tour_editor.drop_key)
        if ui.beside("Record", "Add keys as you fly (Ctrl+R)", tour_editor.is_recording):
            later(tour_editor.toggle_recording)
        if ui.beside("Plan", "Visit the most notable clusters"):
            later(tour_editor.plan, "Planning…")
        if ui.beside("Load…", "A tour, with its scene"):
            self._dialog.ask("Open a tour", lambda path: later(partial(tour_editor.open, path), "Opening…"))
        if not tour_editor.keys:
            ui.text("Fly to a view and add a key, then another. The tour passes smoothly through them.")
        elif tour_editor.is_recording:
            ui.text(f"{len(tour_editor.keys)} keys so far")
        elif times := tour_editor.times:
            self._draw_keys(*times)
            self._draw_output()
        elif self._tried is not tour_editor.keys:
            self._tried = tour_editor.keys
            later(partial(tour_editor.set_keys, tour_editor.keys))
        elif ui.button("Clear", name="Clear keys"):
            later(partial(tour_editor.set_keys, []))
        imgui.separator()
        if mode := ui.choice("Stereo", self._session.stereo or "off", ("off", *STEREO), "In this window (F3)"):
            later(partial(setattr, self._session, "stereo", None if mode == "off" else mode))

    def _draw_keys(self, arrivals: list[float], seconds: float) -> None:
        ui, later, tour_editor = self._ui, self._session.later, self._tour_editor
        if ui.button(
            "Pause" if tour_editor.is_playing else "Preview", "Ctrl+P", tour_editor.is_playing, name="Preview"
        ):
            later(tour_editor.toggle_playing)
        if (now := ui.slider("Playhead", tour_editor.now, 0, max(seconds, 1e-3), "%.1f s")) is not None:
            later(partial(tour_editor.seek, now))
        imgui.begin_child("keys", (0, min(len(arrivals) * 21 + 16, 150) * ui.scale), imgui.ChildFlags_.borders)
        for at, (key, arrival) in enumerate(zip(tour_editor.keys, arrivals, strict=True)):
            words = (key.get("title") or key.get("caption", "")).partition("\n")[0]
            if imgui.selectable(f"{at + 1}   {arrival:.1f} s   {ui.safe(words)}###{at}", at == self._chosen)[0]:
                self._chosen = at
                later(partial(tour_editor.seek, arrival))
            ui.note(f"key {at + 1}")
        imgui.end_child()
        at = self._chosen = min(self._chosen, len(arrivals) - 1)
        key, edit = tour_editor.keys[at], partial(tour_editor.edit, at)
        travel = arrivals[at] - (arrivals[at - 1] + tour_editor.keys[at - 1].get("hold", 0) if at else 0)
        if at and (value := ui.slider("Travel", travel, 0.1, 30, "%.1f s", True)) is not None:
            later(partial(edit, seconds=round(value, 2), time=None))
        if (value := ui.slider("Hold", key.get("hold", 0), 0, 10, "%.1f s")) is not None:
            later(partial(edit, hold=round(value, 1)))
        if at and (ease := ui.choice("Easing", key.get("ease", "smooth"), _EASES)):
            later(partial(edit, ease=ease))
        for name in ("title", "caption"):
            if (text := ui.field(name.title(), key.get(name, ""), "Type, then Enter")) is not None:
                later(partial(edit, **{name: text or None}))
        if ui.button("Use this view", "Move the key to where you are now"):
            later(partial(tour_editor.aim, at))
        if ui.beside("Delete key"):
            later(partial(tour_editor.remove, at))
        if ui.beside("Clear", name="Clear keys"):
            later(partial(tour_editor.set_keys, []))

    def _draw_output(self) -> None:
        ui, later, tour_editor = self._ui, self._session.later, self._tour_editor
        imgui.separator()
        self._size = ui.choice("Video size", self._size, _SIZES) or self._size
        if ui.button("Save tour…", "As TOML, with the scene beside it"):
            self._dialog.ask("Save the tour", lambda path: later(partial(tour_editor.save, path)), "tour.toml")
        if tour_editor.is_exporting:
            if ui.beside("Stop export"):
                later(tour_editor.stop_export)
        elif ui.beside("Export video…", "MP4, WebM, GIF or numbered PNGs"):
            self._dialog.ask(
                "Export a video", lambda path: later(partial(tour_editor.export, path, self._size)), "tour.mp4"
            )
