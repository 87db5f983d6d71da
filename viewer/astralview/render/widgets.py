"""Dear ImGui's widgets as the panels use them: a label at the left, and the new value or None back."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from imgui_bundle import imgui

from astralview.render.charts.base import Box, Pointer
from astralview.render.overlay.canvas import MUTED, OverlayCanvas

AUTO = "automatic"
_LABEL, _SEARCH_FROM = 104.0, 14
_COLORS = {
    "text": 0xFFF5F0EC, "text_disabled": 0xFF8A7D75, "window_bg": 0xFF1C1512, "popup_bg": 0xFF2A201B,
    "border": 0xFF40332C,
    "frame_bg": 0xFF352923, "frame_bg_hovered": 0xFF47372E, "frame_bg_active": 0xFF574335, "button": 0xFF40322A,
    "button_hovered": 0xFF5E4838, "button_active": 0xFF946230, "header": 0xFF3A2D26, "header_hovered": 0xFF524031,
    "header_active": 0xFF946230, "check_mark": 0xFFFFB36B, "slider_grab": 0xFFB97A3E, "slider_grab_active": 0xFFFFA34D,
    "tab": 0xFF2A201B, "tab_hovered": 0xFF5E4838, "tab_selected": 0xFF6E4B2C, "separator": 0xFF40332C,
    "scrollbar_bg": 0, "title_bg": 0xFF352923, "title_bg_active": 0xFF352923, "modal_window_dim_bg": 0x90000000,
}  # fmt: skip


Options = Sequence[str] | Callable[[], Sequence[str]]
"""A function is called only once its list is opened."""


def _channels(color: int) -> list[float]:
    return [(color >> shift & 255) / 255 for shift in (0, 8, 16)]


def _hex(channels: Sequence[float]) -> str:
    return "#" + bytes(round(255 * each) for each in channels[:3]).hex()


def apply_style(scale: float) -> None:
    style = imgui.get_style()
    for name, color in _COLORS.items():
        style.set_color_(getattr(imgui.Col_, name), imgui.color_convert_u32_to_float4(color))
    for name, (x, y) in {
        "window_padding": (10, 9),
        "frame_padding": (6, 3.5),
        "item_spacing": (6, 5),
        "item_inner_spacing": (3, 4),
    }.items():
        setattr(style, name, imgui.ImVec2(round(x * scale), round(y * scale)))
    for name, size in {
        "frame_rounding": 4,
        "grab_rounding": 3,
        "popup_rounding": 5,
        "tab_rounding": 4,
        "scrollbar_size": 11,
        "grab_min_size": 9,
    }.items():
        setattr(style, name, size * scale)
    style.window_border_size = 0


class Widgets:
    def __init__(self, overlay: OverlayCanvas) -> None:
        self.overlay, self.scale = overlay, 1.0
        self.held = 0
        """Which handle of a canvas is being dragged."""
        self.places: dict[str, tuple[float, float, float, float]] = {}
        """Where each named thing was last drawn, as left, top, width and height in pixels. Scripts aim by these."""
        self._search, self._starts, self._drafts = "", dict[str, tuple[float, float]](), dict[str, str]()

    def safe(self, text: str) -> str:
        """ImGui hides whatever follows two hashes."""
        return self.overlay.printable(text[:300]).replace("##", "#\u200a#").replace("##", "#\u200a#")

    def note(self, name: str, tip: str = "") -> None:
        """About the last widget."""
        (left, top), (width, height) = imgui.get_item_rect_min(), imgui.get_item_rect_size()
        if imgui.is_item_visible():
            self.places[name] = left, top, width, height
        if tip and imgui.is_item_hovered(imgui.HoveredFlags_.allow_when_disabled) and not imgui.is_any_item_active():
            self.tip(tip)

    def tip(self, text: str) -> None:
        if imgui.begin_tooltip():
            imgui.push_text_wrap_pos(300 * self.scale)
            imgui.text_unformatted("\n".join(map(self.overlay.printable, text.split("\n"))))
            imgui.pop_text_wrap_pos()
            imgui.end_tooltip()

    def text(self, text: str, color: int = MUTED) -> None:
        imgui.push_style_color(imgui.Col_.text, color)
        imgui.push_text_wrap_pos(0)
        imgui.text_unformatted("\n".join(map(self.overlay.printable, text[:600].split("\n"))))
        imgui.pop_text_wrap_pos()
        imgui.pop_style_color()

    def button(self, label: str, tip: str = "", is_on: bool = False, is_enabled: bool = True, name: str = "") -> bool:
        imgui.begin_disabled(not is_enabled)
        imgui.push_style_color(imgui.Col_.button, _COLORS["button_active" if is_on else "button"])
        is_pressed = imgui.button(f"{self.safe(label)}###{name or label}")
        imgui.pop_style_color()
        imgui.end_disabled()
        self.note(name or label, tip)
        return is_pressed

    def beside(self, label: str, *arguments: Any, **options: Any) -> bool:
        """A button on the same line if there is room."""
        imgui.same_line()
        if imgui.get_content_region_avail().x < imgui.calc_text_size(label).x + 12 * self.scale:
            imgui.new_line()
        return self.button(label, *arguments, **options)

    same_line, new_line = staticmethod(imgui.same_line), staticmethod(imgui.new_line)

    def section(self, label: str, is_open: bool = False) -> bool:
        is_shown = imgui.collapsing_header(label, imgui.TreeNodeFlags_.default_open if is_open else 0)
        self.note(label)
        return is_shown

    def _lead(self, label: str) -> str:
        """Returns the widget's id."""
        start = imgui.get_cursor_pos_x()
        imgui.align_text_to_frame_padding()
        imgui.text_unformatted(self.overlay.shortened(self.overlay.printable(label), _LABEL - 4))
        imgui.same_line(start + _LABEL * self.scale)
        imgui.set_next_item_width(-1)
        return f"###{label}"

    def check(self, label: str, value: bool, tip: str = "", name: str = "") -> bool | None:
        is_changed, value = imgui.checkbox(f"{self.safe(label)}###{name or label}", value)
        self.note(name or label, tip)
        return value if is_changed else None

    def pick(
        self,
        name: str,
        shown: str,
        options: Options,
        width: float | None = None,
        tip: str = "",
        decorate: Callable[[str], None] | None = None,
    ) -> str | None:
        """A drop-down list with no label. A long one can be searched. `decorate` draws on each line that shows."""
        if width:
            imgui.set_next_item_width(width * self.scale)
        chosen, is_open = None, imgui.begin_combo(f"###{name}", self.safe(shown), imgui.ComboFlags_.height_large)
        if not is_open:
            self.note(name, tip)
            return None
        options = options() if callable(options) else options
        if imgui.is_window_appearing():
            self._search = ""
            if len(options) > _SEARCH_FROM:
                imgui.set_keyboard_focus_here()
        if len(options) > _SEARCH_FROM:
            imgui.set_next_item_width(-1)
            self._search = imgui.input_text_with_hint("###search", "Type to search", self._search)[1]
        for at, option in enumerate([each for each in options if self._search.lower() in each.lower()][:1500]):
            if imgui.selectable(f"{self.safe(option)}###{at}", option == shown)[0]:
                chosen = option
            self.note(f"{name}: {option}")
            if decorate and imgui.is_item_visible():
                decorate(option)
        if imgui.is_key_pressed(imgui.Key.escape):
            imgui.close_current_popup()
        imgui.end_combo()
        return chosen

    def choice(
        self, label: str, shown: str, options: Options, tip: str = "", decorate: Callable[[str], None] | None = None
    ) -> str | None:
        self._lead(label)
        return self.pick(label, shown, options, tip=tip, decorate=decorate)

    def fold(self, label: str, tip: str = "") -> bool:
        """A quieter heading than a section's, for what is seldom needed."""
        is_open = imgui.tree_node_ex(label, imgui.TreeNodeFlags_.no_tree_push_on_open)
        self.note(label, tip)
        return is_open

    def swatch(self, label: str, color: int, tip: str = "", name: str = "") -> str | None:
        """A colour that opens a picker. Returns #rrggbb if it was changed."""
        flags = imgui.ColorEditFlags_.no_inputs | imgui.ColorEditFlags_.no_tooltip
        is_changed, channels = imgui.color_edit3(f"{self.safe(label)}###{name or label}", _channels(color), flags)
        self.note(name or label, tip)
        return _hex(channels) if is_changed else None

    def color_picker(self, name: str, color: int) -> str | None:
        imgui.set_next_item_width(190 * self.scale)
        flags = imgui.ColorEditFlags_.no_side_preview | imgui.ColorEditFlags_.display_hex
        is_changed, channels = imgui.color_picker3(f"###{name}", _channels(color), flags)
        self.note(name)
        return _hex(channels) if is_changed else None

    def slider(
        self, label: str, value: float, low: float, high: float, form: str = "%.3g", is_log: bool = False, tip: str = ""
    ) -> float | None:
        flags = (
            imgui.SliderFlags_.no_round_to_format
            | imgui.SliderFlags_.always_clamp
            | (imgui.SliderFlags_.logarithmic if is_log else 0)
        )
        is_changed, value = imgui.slider_float(self._lead(label), value, low, high, form, flags)
        self.note(label, tip)
        return min(max(value, low), high) if is_changed else None

    def field(self, label: str, text: str, hint: str = "", tip: str = "") -> str | None:
        """The text once it is entered. A draft that was refused stays, to be mended."""
        key = f"{label}\0{text}"
        is_entered, draft = imgui.input_text_with_hint(
            self._lead(label), hint, self._drafts.get(key, text), imgui.InputTextFlags_.enter_returns_true
        )
        self.note(label, tip)
        if is_entered:
            self._drafts = {key: draft}
        return draft if is_entered else None

    def forget_drafts(self) -> None:
        self._drafts = {}

    @contextlib.contextmanager
    def canvas(
        self, name: str, width: float, height: float, takes_wheel: bool = False, tip: str = ""
    ) -> Iterator[tuple[Box, Pointer]]:
        """An area, in layout pixels, that the overlay draws in and the mouse acts on."""
        left, top = imgui.get_cursor_screen_pos()
        imgui.invisible_button(name, (max(width * self.scale, 1), max(height * self.scale, 1)))
        is_hovered, is_released = imgui.is_item_hovered(), imgui.is_item_deactivated()
        if takes_wheel:
            imgui.set_item_key_owner(imgui.Key.mouse_wheel_y)
        mouse = imgui.get_mouse_pos()
        at = mouse.x / self.scale, mouse.y / self.scale
        if imgui.is_item_activated():
            self._starts = {name: at}
        start = self._starts.get(name) if imgui.is_item_active() or is_released else None
        pointer = Pointer(
            at if is_hovered or start else None,
            start,
            is_released,
            imgui.get_io().mouse_wheel * is_hovered * takes_wheel,
        )
        self.note(name, tip)
        with self.overlay.into(imgui.get_window_draw_list()):
            yield Box(left / self.scale, top / self.scale, width, height), pointer

    @property
    def room(self) -> tuple[float, float]:
        """What is left of the panel, in layout pixels."""
        left = imgui.get_content_region_avail()
        return left.x / self.scale, left.y / self.scale

    @contextlib.contextmanager
    def _narrow_tabs(self) -> Iterator[None]:
        imgui.push_style_var(imgui.StyleVar_.frame_padding, (3 * self.scale, 3.5 * self.scale))
        yield
        imgui.pop_style_var()

    def tab(self, name: str, is_wanted: bool) -> bool:
        """Narrow, so that all fit in the side panel. If it is shown, end it with `imgui.end_tab_item`."""
        with self._narrow_tabs():
            is_shown = imgui.begin_tab_item_simple(name, imgui.TabItemFlags_.set_selected if is_wanted else 0)
        self.note(name)
        return is_shown

    @contextlib.contextmanager
    def tabs(self, name: str) -> Iterator[None]:
        with self._narrow_tabs():  # the bar keeps its own copy of the padding, for the labels
            is_shown = imgui.begin_tab_bar(name)
        yield
        if is_shown:
            imgui.end_tab_bar()

    @contextlib.contextmanager
    def panel(self, name: str, left: float, top: float, width: float, height: float, flags: int = 0) -> Iterator[None]:
        """In pixels."""
        imgui.set_next_window_pos((left, top))
        imgui.set_next_window_size((width, height))
        kinds = imgui.WindowFlags_
        imgui.begin(
            name,
            None,
            kinds.no_title_bar
            | kinds.no_resize
            | kinds.no_move
            | kinds.no_saved_settings
            | kinds.no_bring_to_front_on_focus
            | flags,
        )
        yield
        imgui.end()
