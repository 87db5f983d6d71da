"""Where the panels go, which events are theirs, and when they must be laid out again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from imgui_bundle import imgui
from OpenGL import GL

from astralview.render import screen
from astralview.render.meshes import close_all
from astralview.render.overlay.canvas import BRIGHT, OverlayCanvas
from astralview.render.widgets import Widgets, apply_style
from astralview.scene.marks import CHARTS
from astralview.scene.palettes import from_hex
from astralview.ui.autosave import Autosave
from astralview.ui.controls import Controls
from astralview.ui.display import Display, InputEvent
from astralview.ui.panels import input as feeding
from astralview.ui.panels.advice import AdviceTab
from astralview.ui.panels.charts import ChartsPanel
from astralview.ui.panels.editor import Editor
from astralview.ui.panels.files import FileDialog
from astralview.ui.panels.layers import LayersTab
from astralview.ui.panels.measures import MeasuresTab
from astralview.ui.panels.selection import SelectionTab
from astralview.ui.panels.tours import TourTab
from astralview.ui.session import TOOLS, Session
from astralview.ui.tour_editor import TourEditor

_SIDE, _CHARTS, _LEAST_VIEW, _FONT = 292.0, 350.0, 160.0, 14.0
_SETTLING_FRAMES = 3
"""ImGui takes a few frames to size a new list or window."""
_TOOL_TIPS = (
    "Drag to orbit. Click a cell or cluster to unfold it",
    "Click a row, or drag a box round some. Shift adds",
    "Draw round some rows. Shift adds",
    "Drag from point to point to measure",
    "Drag a line across the data to see its cross-section",
    "Click along a path to measure its length, angles and rise. Enter ends it",
    "Click round an area to measure it, with its cut and fill. Enter ends it",
    "Click to pin a note to a place",
    "Drag the handles of the clipping box. The white one turns it",
)


class Panels:
    def __init__(
        self, session: Session, native: Display, controls: Controls, tour_editor: TourEditor, autosave: Autosave
    ) -> None:
        self._autosave = autosave
        self._session, self._native, self._controls = session, native, controls
        self._overlay, self.dialog, self._surface = OverlayCanvas(), FileDialog(session), screen.Surface()
        imgui.get_io().config_error_recovery_enable_assert = imgui.get_io().config_error_recovery_enable_tooltip = False
        imgui.get_io().config_mac_osx_behaviors = False  # Command already arrives as Ctrl, and would be swapped back
        feeding.use_clipboard(native)
        self.ui = ui = Widgets(self._overlay)
        self.selection, self._advice = SelectionTab(session, ui, self.dialog), AdviceTab(session, ui)
        self.charts, self.editor = ChartsPanel(session, ui), Editor(session, ui, self.dialog)
        self.tabs: dict[str, Callable[[], None]] = {
            "Layers": LayersTab(session, ui, self.dialog, controls, native).draw,
            "Select": self.selection.draw,
            "Measure": MeasuresTab(session, ui).draw,
            "Advisor": self._advice.draw,
            "Tour": TourTab(session, ui, self.dialog, tour_editor).draw,
        }
        controls.actions["ctrl+o"] = self._open
        self.is_typing = self.is_held = self._has_popup = self._is_over = self._is_new = False
        self._frames_due, self._charts_width, self._page, self._seconds = _SETTLING_FRAMES, _CHARTS, (0, 0, 0.0), 0.0
        self._is_cached = self._has_moved = self._is_rehearsed = False
        self._styled = 0.0

    @property
    def viewport(self) -> tuple[int, int, int, int]:
        """The view's left, top, width and height in pixels."""
        (width, height), scale, session = self._native.size, self._native.scale, self._session
        left = round(_SIDE * scale) * session.shows_panels
        right = round(self._charts_width * scale) * (session.shows_panels and bool(session.document.settings.charts))
        return left, 0, max(width - left - right, min(round(_LEAST_VIEW * scale), max(width - left, 1))), height

    @property
    def is_busy(self) -> bool:
        return self._frames_due > 0 or (self.editor.is_working and self._session.mode != "scene")

    @property
    def is_waiting(self) -> bool:
        return self._advice.is_waiting

    def _covers(self, u: float, v: float) -> bool:
        left, _, width, _ = self.viewport
        x, y, wide, high = self.ui.places.get("Panels", (0, 0, 0, 0))
        return (
            self._has_popup
            or self._session.mode != "scene"
            or not left <= u < left + width
            or (x <= u < x + wide and y <= v < y + high)
        )

    def take(self, event: InputEvent, is_view_held: bool) -> bool:
        """Returns whether the event is the panels' alone."""
        self._overlay.use()
        is_keyed = self.is_typing or self._has_popup
        if event.kind in ("key", "raw"):
            is_theirs = (
                is_keyed
                or event.kind == "raw"
                or (self._session.mode != "scene" and not event.detail.startswith(("ctrl+", "tab", "escape")))
            )
            is_fed = is_keyed or (event.kind == "raw" and (self._session.mode != "scene" or not event.detail[1]))
        else:
            is_theirs = is_fed = (
                not is_view_held and event.kind != "leave" and (self.is_held or self._covers(event.u, event.v))
            )
            if is_theirs and event.kind in ("press", "release"):
                self.is_held = event.kind == "press"
            if self._is_over and not is_theirs and not self.is_held:
                feeding.feed(InputEvent("leave"))
                self._frames_due = _SETTLING_FRAMES
            is_fed |= self.is_typing and event.kind in ("press", "release")  # a click elsewhere ends the typing
            self._is_over = is_theirs
        if is_fed:
            if event.kind == "press" and self._has_moved:  # a tab takes a click only after a frame under the cursor
                self._build()
            self._has_moved |= event.kind == "move"
            feeding.feed(event)
            self._frames_due = max(
                self._frames_due + (event.kind != "move"), 2 if event.kind == "move" else _SETTLING_FRAMES
            )
        return is_theirs

    def respond(self, seconds: float) -> None:
        """Before the view is drawn, so that what the panels change shows in the same frame."""
        self._seconds += seconds
        if self._session.mode != "scene" and not self._session.attempt(self.editor.prepare):
            self._session.mode = "scene"
        if self._frames_due:
            self._frames_due -= 1
            self._build(is_rehearsal=self.is_held)

    def refresh(self, is_dirty: bool) -> bool:
        """Returns whether they look different."""
        page = (*self._native.size, self._native.scale)
        if is_dirty or self._is_rehearsed or page != self._page or self._advice.is_waiting:
            self._page = page
            self._build()
        return self._is_new

    def _build(self, is_rehearsal: bool = False) -> None:
        """A rehearsal takes a drag's input. It leaves out the other charts, which `refresh` then draws as changed."""
        overlay, ui, session, scale = self._overlay, self.ui, self._session, self._native.scale
        seconds, self._is_new, self._is_cached = min(self._seconds, 0.1), True, False
        self._is_rehearsed = is_rehearsal
        if not is_rehearsal:
            self._seconds = 0.0
            session.forget_wishes()
        ui.scale, ui.places, self._advice.is_waiting, self._has_moved = scale, {}, False, False
        overlay.use()
        if scale != self._styled:
            apply_style(scale)
            self._styled = scale
        imgui.get_io().delta_time = max(seconds, 1e-4)
        with overlay.frame(self._native.size, scale):
            imgui.push_font(None, round(_FONT * scale))
            if session.shows_panels:
                session.attempt(partial(self._draw_panels, seconds))
            elif not session.is_plain:
                self._draw_opener()
            self.dialog.draw(ui)
            self._draw_color_picker()
            self._draw_question()
            imgui.pop_font()
            self.is_typing = imgui.get_io().want_text_input or (
                self.is_typing and imgui.is_any_item_active() and not self.is_held
            )
            self._has_popup = self.dialog.is_open or imgui.is_popup_open("", imgui.PopupFlags_.any_popup)
        if self.charts.is_moving and session.shows_panels and session.document.settings.charts:
            self._frames_due = max(self._frames_due, 1)

    def _draw_color_picker(self) -> None:
        """For the category whose dot was clicked in the legend."""
        session, (left, _, width, _) = self._session, self.viewport
        if session.recolored:
            self._recolored, session.recolored, self._frames_due = session.recolored, None, _SETTLING_FRAMES
            imgui.open_popup("colour")
            imgui.set_next_window_pos((left + width - 230 * self.ui.scale, 20 * self.ui.scale), 0, (1, 0))
        if imgui.begin_popup("colour"):
            value, colors = self._recolored.value, session.document.settings.colors
            self.ui.text(value)
            if chosen := self.ui.color_picker(
                "category colour", from_hex(colors[value]) if value in colors else self._recolored.color
            ):
                session.change({"colors": {**colors, value: chosen}})
            if imgui.is_key_pressed(imgui.Key.escape):
                imgui.close_current_popup()
            imgui.end_popup()

    def _draw_question(self) -> None:
        session, ui, (width, height) = self._session, self.ui, self._native.size
        if not session.question:
            return
        if not imgui.is_popup_open("Allow?"):
            imgui.open_popup("Allow?")
            self._frames_due = _SETTLING_FRAMES
        imgui.set_next_window_pos((width / 2, height / 2), 0, (0.5, 0.5))
        imgui.set_next_window_size((420 * ui.scale, 0))
        if imgui.begin_popup_modal("Allow?", None, imgui.WindowFlags_.no_resize)[0]:
            ui.text(session.question[0], BRIGHT)
            if is_allowed := ui.button("Allow"):
                session.question[1]()
            if ui.beside("Cancel") or is_allowed:
                session.question = None
                imgui.close_current_popup()
            imgui.end_popup()

    def _draw_pinned(self) -> None:
        ui, session, row = self.ui, self._session, self._session.pinned or {}
        if ui.button("Copy", "The whole row, as lines of name and value"):
            self._native.copy("\n".join(f"{name}\t{value}" for name, value in row.items()))
            session.say("copied")
        if ui.beside("Unpin", "Or click where there is no data"):
            session.pinned = None
        imgui.begin_child("pinned", (0, min(len(row) * 20 + 8, 190) * ui.scale))
        for name, value in list(row.items())[:400]:
            ui.text(ui.overlay.shortened(name, 108))
            imgui.same_line(116 * ui.scale)
            ui.text(value, BRIGHT)
        imgui.end_child()

    def restore(self) -> None:
        """The unsaved changes that the last window on this data had."""
        if self._autosave.earlier:
            self._session.open([self._autosave.earlier])

    def _draw_recent(self) -> None:
        paths = {f"{Path(each).name}  in  {Path(each).parent}": each for each in self._session.preferences.recent}
        unsaved = ["Unsaved changes from last time"] * bool(self._autosave.earlier)
        if chosen := self.ui.pick("Recent", "Recent", [*unsaved, *paths], 76, "Files that you opened before"):
            self.restore() if chosen in unsaved else self._session.open([paths[chosen]])

    def _draw_opener(self) -> None:
        (width, height), scale = self._native.size, self._native.scale
        flags = imgui.WindowFlags_.no_background | imgui.WindowFlags_.no_scrollbar
        with self.ui.panel("opener", 0.68 * width, height - 46 * scale, 90 * scale, 42 * scale, flags):
            if self.ui.button("Panels", "Tab"):
                self._session.later(partial(setattr, self._session, "shows_panels", True))

    def _draw_panels(self, seconds: float) -> None:
        ui, session, (left, _, width, height) = self.ui, self._session, self.viewport
        with ui.panel("side", 0, 0, left, height, imgui.WindowFlags_.no_scrollbar):
            self._draw_toolbar()
            if session.mode == "scene":
                self._draw_tabs()
            else:
                imgui.begin_child("palette")
                self.editor.draw_side()
                imgui.end_child()
        if session.mode != "scene":
            with ui.panel(
                "middle",
                left,
                0,
                width,
                height,
                imgui.WindowFlags_.no_scrollbar | imgui.WindowFlags_.no_scroll_with_mouse,
            ):
                self.editor.draw_middle()
        if session.document.settings.charts:
            with ui.panel("charts", left + width, 0, self._native.size[0] - left - width, height):
                self.charts.draw(seconds, self._is_rehearsed)
                self._draw_splitter(left + width, height)

    def _draw_splitter(self, edge: float, height: float) -> None:
        imgui.set_cursor_screen_pos((edge, 0))
        imgui.invisible_button("splitter", (8 * self.ui.scale, height - 20 * self.ui.scale))
        self.ui.note("splitter", "Drag to widen the charts")
        if imgui.is_item_active():
            self._charts_width = max(260, (self._native.size[0] - imgui.get_mouse_pos().x) / self.ui.scale + 4)

    def _open(self, is_added: bool = False) -> None:
        self._frames_due = _SETTLING_FRAMES
        self.dialog.ask(
            "Add a layer" if is_added else "Open data or a scene",
            lambda path: self._session.open([path], is_added),
            takes_urls=True,
        )

    def _draw_toolbar(self) -> None:
        ui, session = self.ui, self._session
        if ui.button(
            "Open…", "Data or a saved scene. You can also drop files on the window", is_enabled=not session.outbox
        ):
            self._open()
        if ui.beside("Add…", "Another layer, such as terrain", is_enabled=not session.outbox):
            self._open(is_added=True)
        if ui.beside("Save…", "The scene: its layers, camera, selection and charts"):
            self.dialog.ask(
                "Save the scene",
                lambda path: session.later(partial(session.save, path)),
                str(session.scene_path or "scene.json"),
            )
        for label, step, is_possible in (("Undo", -1, session.history.can_undo), ("Redo", 1, session.history.can_redo)):
            if ui.beside(label, f"Ctrl+{'Z' if step < 0 else 'Y'}", is_enabled=is_possible):
                session.later(partial(session.history.move, step))
                ui.forget_drafts()
        if kind := ui.pick("Chart", "Chart", CHARTS, 70, "Add a chart"):
            session.add_chart(kind=kind)
        if not session.outbox:
            ui.same_line()
            self._draw_recent()
        if ui.beside("Pipeline", "Build a layout from components", session.mode != "scene"):
            session.later(partial(setattr, session, "mode", "graph" if session.mode == "scene" else "scene"))
        if ui.beside("Photo", "Save the view as a PNG (P)"):
            session.later(self._controls.screenshot)
        if not session.outbox and ui.beside("Headset", "Show it in a headset too (F4)", session.is_in_headset):
            session.later(self._controls.actions["f4"])
        if ui.beside("?", "Keys and mouse", session.shows_help):
            session.later(partial(setattr, session, "shows_help", not session.shows_help))
        if ui.beside("Hide", "Hide the panels (Tab)"):
            session.later(partial(self._controls.handle, InputEvent("key", detail="tab")))
        for at, tool in enumerate(TOOLS if session.mode == "scene" else ()):
            if (ui.beside if at else ui.button)(tool, _TOOL_TIPS[at] + f" ({at + 1})" * (at < 5), session.tool == tool):
                session.later(partial(self._controls.take_tool, tool))
        if session.pinned and session.mode == "scene":
            self._draw_pinned()
        imgui.spacing()

    def _draw_tabs(self) -> None:
        wanted, self._session.wanted_tab = self._session.wanted_tab, None
        self._frames_due = max(self._frames_due, _SETTLING_FRAMES * bool(wanted))
        with self.ui.tabs("tabs"):
            for name, draw in self.tabs.items():
                if self.ui.tab(name, name == wanted):
                    imgui.begin_child(name)
                    draw()
                    imgui.end_child()
                    imgui.end_tab_item()

    def draw(self) -> None:
        """Over the window's framebuffer. While only the view changes, a copy of the panels is used."""
        (left, _, width, height), whole = self.viewport, self._native.size
        is_apart = (
            self._session.shows_panels
            and not (self._is_new or self._is_over or self._has_popup)
            and self._session.mode == "scene"
        )
        self._is_new = False
        if not is_apart:
            GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._native.framebuffer)
            self._overlay.flush()
            return
        if not self._is_cached:
            self._surface.bind(whole)
            self._overlay.flush()
            self._is_cached = True
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self._surface.framebuffer)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self._native.framebuffer)
        for start, stop in ((0, left), (left + width, whole[0])):
            GL.glBlitFramebuffer(start, 0, stop, height, start, 0, stop, height, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST)

    def close(self) -> None:
        self._overlay.use()
        close_all(self.editor, self.charts, self._advice, self._surface, self._overlay)
