"""The dialog that chooses a file to open or a name to save under."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from imgui_bundle import imgui

from astralview.data.remote.url import is_url
from astralview.render.overlay.canvas import ACCENT
from astralview.render.widgets import Widgets
from astralview.support.text import cause
from astralview.ui.session import Session

_MOST_LISTED = 3000


class FileDialog:
    """A visitor never sees it: what they save is downloaded under its usual name."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._folder, self._entries = Path.cwd(), list[tuple[bool, str]]()
        self._title = self._name = self._warning = ""
        self._then: Callable[[Any], None] | None = None
        self._is_saving = self._is_new = False

    @property
    def is_open(self) -> bool:
        return self._then is not None

    def ask(self, title: str, then: Callable[[Any], None], saved_as: str = "", takes_urls: bool = False) -> None:
        if outbox := self._session.outbox:
            then(outbox / Path(saved_as).name) if saved_as else self._session.say("a visitor cannot open files")
            return
        self._takes_urls = takes_urls
        self._title, self._then, self._is_saving, self._is_new = title, then, bool(saved_as), True
        self._name = saved_as
        self._enter(self._folder)

    def _enter(self, folder: Path) -> None:
        try:
            found = [(not entry.is_dir(), entry.name) for entry in os.scandir(folder) if not entry.name.startswith(".")]
        except OSError as error:
            self._warning = f"{folder}: {cause(error)}"
            return
        self._folder, self._warning = folder.resolve(), ""
        self._entries = [(False, ".."), *sorted(found, key=lambda entry: (entry[0], entry[1].lower()))[:_MOST_LISTED]]

    def _finish(self, may_be_folder: bool) -> None:
        if self._then and self._takes_urls and is_url(self._name):
            self._then(self._name)
            self._then = None
            return
        path = self._folder / os.path.expanduser(self._name)  # noqa: PTH111  (Path's raises for an unknown user)
        replacing = f"{self._name} exists. Press Save again to replace it."
        if os.path.isdir(path) and (self._is_saving or not may_be_folder):  # noqa: PTH112  (never raises)
            self._name = ""
            self._enter(path)
        elif self._is_saving and os.path.lexists(path) and self._warning != replacing:
            self._warning = replacing
        elif self._then:
            self._then(path)
            self._then = None

    def draw(self, ui: Widgets) -> None:
        if self._is_new:
            imgui.open_popup("###files")
        page = imgui.get_io().display_size
        imgui.set_next_window_pos((page.x / 2, page.y / 2), 0, (0.5, 0.5))
        imgui.set_next_window_size((min(560 * ui.scale, page.x), min(440 * ui.scale, page.y)))
        if not imgui.begin_popup_modal(
            f"{self._title}###files", None, imgui.WindowFlags_.no_resize | imgui.WindowFlags_.no_move
        )[0]:
            return
        ui.text(str(self._folder))
        imgui.begin_child("entries", (0, -84 * ui.scale), imgui.ChildFlags_.borders)
        clipper, entries = imgui.ListClipper(), self._entries
        clipper.begin(len(entries))
        while clipper.step():
            for at in range(clipper.display_start, clipper.display_end):
                is_file, name = entries[at]
                flags = imgui.SelectableFlags_.allow_double_click | imgui.SelectableFlags_.no_auto_close_popups
                if imgui.selectable(f"{ui.safe(name)}{'/' * (not is_file)}###{at}", name == self._name, flags)[0]:
                    if not is_file:
                        self._enter(self._folder / name)
                    elif self._name == name and imgui.is_mouse_double_clicked(0):
                        self._finish(False)
                    self._name = name if is_file else self._name * self._is_saving
                ui.note(f"file: {name}")
        imgui.end_child()
        if self._is_new:
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(-1)
        self._is_new = False
        self._name = imgui.input_text_with_hint(
            "###name",
            "A name, a path, a URL, or a pattern such as *.laz",
            self._name,
            imgui.InputTextFlags_.auto_select_all,
        )[1]
        is_entered = imgui.is_item_deactivated() and imgui.is_key_pressed(imgui.Key.enter)
        if (
            ui.button(
                "Save" if self._is_saving else "Open" if self._name else "Open this folder", is_on=True, name="Choose"
            )
            or is_entered
        ):
            self._finish(not is_entered)
        if ui.beside("Cancel") or imgui.is_key_pressed(imgui.Key.escape):
            self._then = None
        ui.text(self._warning, ACCENT)
        if not self._then:
            imgui.close_current_popup()
        imgui.end_popup()
