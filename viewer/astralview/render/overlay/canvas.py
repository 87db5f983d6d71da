"""Lines, boxes and text in layout pixels, drawn by Dear ImGui."""

import contextlib
import functools
import itertools
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from imgui_bundle import imgui

from astralview.support.resources import ASSETS
from astralview.support.types import Size

# Colours have red in the low byte and opacity in the high one.
BRIGHT, MUTED, FAINT = 0xFFF5F0EC, 0xFFB8AAA0, 0x26D0C0B0
PANEL, SHADE, ACCENT, OPAQUE = 0xD80E0A08, 0xA00A0604, 0xFF66C8FF, 0xFF000000
_SHADOW = 0xB0000000
"""Under text, for busy backgrounds."""
EDGE = 0x70D0C0B0
_ON_LIGHT = {
    BRIGHT: 0xFF1E1814, MUTED: 0xFF5A4E46, FAINT: 0x26302820, EDGE: 0x90403830, ACCENT: 0xFF0A62B8,
    PANEL: 0xD8FAF8F6, SHADE: 0xA0FAF8F6, _SHADOW: 0,
}  # fmt: skip
"""What takes the place of each on a light background."""
TEXT_SIZE = 15.0
_MOST_RECORDINGS = 8

Point = Sequence[float]

Target = tuple[tuple[float, float, float, float], Any]
"""The left, top, width and height of something drawn, and what a click there means, if anything."""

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


class _Recording(list[tuple[str, tuple[Any, ...], dict[str, Any]]]):
    """Stands in for ImGui's draw list."""

    def __getattr__(self, method: str) -> Callable[..., None]:
        return lambda *arguments, **options: self.append((method, arguments, options))


class _Faded:
    """Stands in for a draw list, and makes each colour fainter."""

    def __init__(self, draw_list: Any, opacity: float) -> None:
        self._list, self._opacity = draw_list, max(opacity, 0)

    def __getattr__(self, method: str) -> Callable[..., None]:
        def fainter(value: Any) -> Any:
            is_color = isinstance(value, int) and value >> 24
            return value & 0xFFFFFF | round((value >> 24) * self._opacity) << 24 if is_color else value

        return lambda *arguments, **options: getattr(self._list, method)(*map(fainter, arguments), **options)


class OverlayCanvas:
    def __init__(self) -> None:
        self._context = imgui.create_context()
        imgui.set_current_context(self._context)
        imgui.get_io().set_ini_filename("")
        config = imgui.ImFontConfig()
        config.extra_size_scale = 1.14  # ImGui sizes a font by its line height, of which Inter's letters fill little
        # Glyphs land on whole pixels, so an image does not depend on where earlier text left them in the atlas.
        config.oversample_h = config.oversample_v = 1
        config.pixel_snap_h = True
        path = str(ASSETS / "fonts" / "Inter-Regular.otf")
        self._font = imgui.get_io().fonts.add_font_from_file_ttf(path, TEXT_SIZE, config)
        imgui.backends.opengl3_init("#version 410 core")
        self._fallbacks: set[str] = set()
        self._list: Any = None
        self._width = functools.lru_cache(2048)(self._pixels_across)
        self.width = self.height = 0.0
        self._scale = 1.0
        self._theme: dict[int, int] = {}
        self._recorded: dict[Any, tuple[_Recording, float, list[Target]]] = {}
        self.targets: list[Target] = []
        self.legends = 0.0
        """How much of the right edge legends have taken, from the top."""

    def use(self) -> None:
        """Make this pen's the current ImGui context."""
        imgui.set_current_context(self._context)

    @contextlib.contextmanager
    def frame(self, size: Size, scale: float, is_on_light: bool = False) -> Iterator[None]:
        """What is drawn in the block is kept for `flush`."""
        self._theme = _ON_LIGHT if is_on_light else {}
        self.use()
        self.width, self.height, self.legends, self.targets = size[0] / scale, size[1] / scale, 0.0, []
        self._scale, imgui.get_io().display_size = scale, imgui.ImVec2(*size)
        imgui.backends.opengl3_new_frame()
        imgui.new_frame()
        self._list = imgui.get_background_draw_list()
        try:
            yield
        finally:
            imgui.render()

    def flush(self, part: tuple[Point, Size] | None = None) -> None:
        """Put the last frame on the bound framebuffer, or the `part` of it that has this corner and size."""
        self.use()
        drawn = imgui.get_draw_data()
        if part:
            drawn.display_pos, drawn.display_size = imgui.ImVec2(*part[0]), imgui.ImVec2(*part[1])
        imgui.backends.opengl3_render_draw_data(drawn)

    @contextlib.contextmanager
    def drawing(self, size: Size, scale: float) -> Iterator[None]:
        """What is drawn in the block goes on the bound framebuffer, which has `size` pixels."""
        with self.frame(size, scale):
            yield
        self.flush()

    @contextlib.contextmanager
    def into(self, draw_list: Any) -> Iterator[None]:
        before, self._list = self._list, draw_list
        try:
            yield
        finally:
            self._list = before

    def faded(self, opacity: float) -> contextlib.AbstractContextManager[None]:
        return self.into(self._list if opacity >= 1 else _Faded(self._list, opacity))

    def again(self, key: Any, draw: Callable[[], None]) -> None:
        """`draw()`, or what it drew last time if `key` and the page are the same. Laying out a legend is slow."""
        key, known = (key, self.width, self.height, self._scale, self.legends, bool(self._theme)), len(self.targets)
        if key not in self._recorded:
            with self.into(recording := _Recording()):
                draw()
            self._recorded = dict(list(self._recorded.items())[-_MOST_RECORDINGS:])
            self._recorded[key] = recording, self.legends, self.targets[known:]
        recording, self.legends, self.targets[known:] = self._recorded[key]
        for method, arguments, options in recording:
            getattr(self._list, method)(*arguments, **options)

    @contextlib.contextmanager
    def shrunk(self, factor: float) -> Iterator[None]:
        """Draw smaller, on a page that has that many more layout pixels."""
        before = self._scale, self.width, self.height
        self._scale, self.width, self.height = self._scale * factor, self.width / factor, self.height / factor
        try:
            yield
        finally:
            self._scale, self.width, self.height = before

    def printable(self, text: str) -> str:
        if text.isascii() and text.isprintable():
            return text
        for character in _BEYOND_BUNDLED_FONT.findall(text):
            if (path := _system_font_for(ord(character) >> 8)) and path not in self._fallbacks:
                self._fallbacks.add(path)
                merged = imgui.ImFontConfig()
                merged.merge_mode = merged.pixel_snap_h = True
                merged.oversample_h = merged.oversample_v = 1
                imgui.get_io().fonts.add_font_from_file_ttf(path, 0, merged)
        return _UNPRINTABLE.sub(" ", text)

    def measure(self, text: str, size: float = TEXT_SIZE) -> float:
        return self._width(text, max(1, round(size * self._scale))) / self._scale

    def _pixels_across(self, text: str, pixels: int) -> float:
        text = self.printable(text)
        imgui.push_font(self._font, pixels)
        width = imgui.calc_text_size(text).x
        imgui.pop_font()
        return float(width)

    def shortened(self, text: str, width: float, size: float = TEXT_SIZE) -> str:
        kept = text[:200]
        while kept and (measured := self.measure(kept, size)) > max(width, 0):
            kept = kept[: min(len(kept) - 1, int(len(kept) * width / measured))]
        return text if kept == text else kept[:-1] + "…"

    def text(self, at: Point, text: str, color: int = BRIGHT, size: float = TEXT_SIZE, anchor: Point = (0, 0)) -> None:
        """`anchor` is the place in the text that goes at `at`: (0, 0) is its top left, (1, 1) its bottom right."""
        left = at[0] - (anchor[0] and anchor[0] * self.measure(text, size))
        x, y = round(left * self._scale), round((at[1] - anchor[1] * size) * self._scale)
        pixels, text = max(1, round(size * self._scale)), self.printable(text)
        color = self._theme.get(color, color)
        self._list.add_text(self._font, pixels, imgui.ImVec2(x + 1, y + 1), self._theme.get(_SHADOW, _SHADOW), text)
        self._list.add_text(self._font, pixels, imgui.ImVec2(x, y), color, text)

    def _pixel(self, x: float, y: float) -> imgui.ImVec2:
        """ImGui takes a tuple too, but several times as slowly."""
        return imgui.ImVec2(x * self._scale, y * self._scale)

    def line(self, start: Point, stop: Point, color: int = MUTED, width: float = 1.0) -> None:
        self._list.add_line(
            self._pixel(*start), self._pixel(*stop), self._theme.get(color, color), max(1.0, width * self._scale)
        )

    def box(
        self, left: float, top: float, width: float, height: float, color: int = PANEL, rounding: float = 6
    ) -> None:
        corners = self._pixel(left, top), self._pixel(left + width, top + height)
        self._list.add_rect_filled(*corners, self._theme.get(color, color), rounding * self._scale)

    def path(self, points: Sequence[Point], color: int, width: float = 1.0, is_closed: bool = False) -> None:
        flags = imgui.ImDrawFlags_.closed if is_closed else 0
        self._list.add_polyline(
            [self._pixel(*point) for point in points],
            self._theme.get(color, color),
            max(1.0, width * self._scale),
            flags,
        )

    def polygon(self, corners: Sequence[Point], color: int) -> None:
        """Convex, and clockwise."""
        self._list.add_convex_poly_filled([self._pixel(*corner) for corner in corners], color)

    def image(self, texture: int, left: float, top: float, width: float, height: float) -> None:
        corners = self._pixel(left, top), self._pixel(left + width, top + height)
        self._list.add_image(imgui.ImTextureRef(texture), *corners, (0, 0), (1, 1), 0xFFFFFFFF)

    def triangle(self, corners: Sequence[Point], color: int) -> None:
        self._list.add_triangle_filled(*(self._pixel(*corner) for corner in corners), self._theme.get(color, color))

    def dot(self, at: Point, radius: float, color: int) -> None:
        self._list.add_circle_filled(self._pixel(*at), radius * self._scale, self._theme.get(color, color))

    def ring(self, at: Point, radius: float, color: int) -> None:
        self._list.add_circle(
            self._pixel(*at), radius * self._scale, self._theme.get(color, color), thickness=1.5 * self._scale
        )

    def gradient(
        self, left: float, top: float, width: float, height: float, colors: Sequence[int], is_level: bool = False
    ) -> None:
        """From the first colour at the top, or at the left if `is_level`, to the last."""
        steps = len(colors) - 1
        across, down = (width / steps, 0.0) if is_level else (0.0, height / steps)
        for at, (first, second) in enumerate(itertools.pairwise(colors)):
            x, y = left + at * across, top + at * down
            corners = self._pixel(x, y), self._pixel(x + (across or width), y + (down or height))
            self._list.add_rect_filled_multi_color(
                *corners, first, second if is_level else first, second, first if is_level else second
            )

    def close(self) -> None:
        self.use()
        imgui.backends.opengl3_shutdown()
        imgui.destroy_context(self._context)
