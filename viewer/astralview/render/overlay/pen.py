"""Lines, boxes and text in layout pixels, drawn by Dear ImGui."""

import contextlib
import functools
import itertools
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from imgui_bundle import imgui

from astralview.support.resources import ASSETS
from astralview.support.types import Size

# Colours have red in the low byte and opacity in the high one.
BRIGHT, MUTED, FAINT = 0xFFF5F0EC, 0xFFB8AAA0, 0x26D0C0B0
PANEL, SHADE, ACCENT, OPAQUE = 0xD80E0A08, 0xA00A0604, 0xFF66C8FF, 0xFF000000
TEXT_SIZE = 15.0

Point = Sequence[float]

_FALLBACK_FONTS = ("/System/Library/Fonts/Supplemental/Arial Unicode.ttf", "C:/Windows/Fonts/msyh.ttc")
_BEYOND_BUNDLED_FONT = re.compile("[\u0590-\u1cff\u2e80-\U0001ffff]")
_UNPRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff]")


@functools.cache
def _system_font_for(block: int) -> str | None:
    """A font file with the characters of this run of 256 code points."""
    found = list(_FALLBACK_FONTS)
    if shutil.which("fc-list"):
        query = ["fc-list", "--format=%{file}\\n", f":charset={block << 8 | 0x42:x}:outline=true:color=false"]
        found += sorted(subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines())
    return next((path for path in found if path.endswith((".ttf", ".ttc", ".otf")) and Path(path).is_file()), None)


class Pen:
    def __init__(self) -> None:
        self._context = imgui.create_context()
        imgui.set_current_context(self._context)
        imgui.get_io().set_ini_filename("")
        config = imgui.ImFontConfig()
        config.extra_size_scale = 1.14  # ImGui sizes a font by its line height, of which Inter's letters fill little
        path = str(ASSETS / "fonts" / "Inter-Regular.otf")
        self._font = imgui.get_io().fonts.add_font_from_file_ttf(path, TEXT_SIZE, config)
        imgui.backends.opengl3_init("#version 410 core")
        self._fallbacks: set[str] = set()
        self._list: Any = None
        self.width = self.height = 0.0

    @contextlib.contextmanager
    def drawing(self, size: Size, scale: float) -> Iterator[None]:
        """What is drawn in the block goes on the bound framebuffer, which has `size` pixels."""
        imgui.set_current_context(self._context)
        self.width, self.height = size[0] / scale, size[1] / scale
        io = imgui.get_io()
        # ImGui rounds the product down, and must arrive at `size`.
        io.display_size = imgui.ImVec2(self.width + 0.01, self.height + 0.01)
        io.display_framebuffer_scale = imgui.ImVec2(scale, scale)
        imgui.backends.opengl3_new_frame()
        imgui.new_frame()
        self._list = imgui.get_background_draw_list()
        try:
            yield
        finally:
            imgui.render()
        imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())

    def _printable(self, text: str) -> str:
        for character in _BEYOND_BUNDLED_FONT.findall(text):
            if (path := _system_font_for(ord(character) >> 8)) and path not in self._fallbacks:
                self._fallbacks.add(path)
                merged = imgui.ImFontConfig()
                merged.merge_mode = True
                imgui.get_io().fonts.add_font_from_file_ttf(path, 0, merged)
        return _UNPRINTABLE.sub(" ", text)

    def measure(self, text: str, size: float = TEXT_SIZE) -> float:
        text = self._printable(text)
        imgui.push_font(self._font, size)
        width = imgui.calc_text_size(text).x
        imgui.pop_font()
        return float(width)

    def shortened(self, text: str, width: float, size: float = TEXT_SIZE) -> str:
        kept = text[:200]
        while kept and (measured := self.measure(kept, size)) > width:
            kept = kept[: min(len(kept) - 1, int(len(kept) * width / measured))]
        return text if kept == text else kept[:-1] + "…"

    def text(self, at: Point, text: str, color: int = BRIGHT, size: float = TEXT_SIZE, anchor: Point = (0, 0)) -> None:
        """`anchor` is the place in the text that goes at `at`: (0, 0) is its top left, (1, 1) its bottom right."""
        x = round(at[0] - (anchor[0] and anchor[0] * self.measure(text, size)))
        y, text = round(at[1] - anchor[1] * size), self._printable(text)
        self._list.add_text(self._font, size, (x + 1, y + 1), 0xB0000000, text)  # a shadow, for busy backgrounds
        self._list.add_text(self._font, size, (x, y), color, text)

    def line(self, start: Point, stop: Point, color: int = MUTED, width: float = 1.0) -> None:
        self._list.add_line((start[0], start[1]), (stop[0], stop[1]), color, width)

    def box(self, left: float, top: float, width: float, height: float, color: int = PANEL) -> None:
        self._list.add_rect_filled((left, top), (left + width, top + height), color, 6.0)

    def dot(self, at: Point, radius: float, color: int) -> None:
        self._list.add_circle_filled((at[0], at[1]), radius, color)

    def ring(self, at: Point, radius: float, color: int) -> None:
        self._list.add_circle((at[0], at[1]), radius, color, thickness=1.5)

    def gradient(self, left: float, top: float, width: float, height: float, colors: Sequence[int]) -> None:
        """From the first colour at the top to the last at the bottom."""
        step = height / (len(colors) - 1)
        for at, (upper, lower) in enumerate(itertools.pairwise(colors)):
            corners = (left, top + at * step), (left + width, top + (at + 1) * step)
            self._list.add_rect_filled_multi_color(*corners, upper, upper, lower, lower)

    def close(self) -> None:
        imgui.set_current_context(self._context)
        imgui.backends.opengl3_shutdown()
        imgui.destroy_context(self._context)
