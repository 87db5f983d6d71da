"""What only the window shows: the status line, the row under the cursor, messages and help."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from astralview.layers.controls import Shortcut
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED, PANEL, OverlayCanvas, Point
from astralview.render.overlay.legend import MARGIN

_CAMERA_HELP = (
    ("Drag", "Orbit"),
    ("Shift-drag, middle drag", "Pan"),
    ("Wheel", "Zoom to the cursor"),
    ("Right drag", "Look around"),
    ("W A S D, Q E", "Fly; down and up. Shift is faster"),
    ("Double-click", "Fly to a point"),
    ("Home, 0", "Back to the first view"),
    ("6; 7, 8, 9", "Orthographic; from the top, the south, the east"),
    ("Click; Up, Down", "Pin a row in the panel; step a slab"),
)
_WINDOW_HELP = (
    ("1 to 5, Delete", "Fly, box, lasso, ruler, transect; clear the selection"),
    ("Click the legend", "Select a category; right-click hides it"),
    ("Ctrl+Z, Ctrl+Y", "Undo and redo"),
    ("Tab, F2", "Hide the panels; everything but the data"),
    ("F11, F3, F4", "Full screen; stereo; a headset"),
    ("Ctrl+K, Ctrl+R, Ctrl+P", "Add a tour's key; record; preview"),
    ("P", "Save a screenshot"),
    ("Ctrl+O, Ctrl+S", "Open a file; save the scene"),
    ("H, F1", "This help"),
    ("Esc", "Close the help, or quit"),
)
_HOVER_LINES, _CLEARANCE = 4, 30.0
_NAMING = ("name", "proper", "title", "label", "place", "designation")
_LINE, _SMALL, _PADDING = 19.0, 14.0, 10.0


def draw_status(overlay: OverlayCanvas, status: str, message: str) -> None:
    level = overlay.height - MARGIN + 6
    lines = textwrap.wrap(message, max(20, int((overlay.width - 2 * MARGIN) / 6.8)), max_lines=4)
    for text, color in ((status, MUTED), *((line, ACCENT) for line in reversed(lines))):
        if text := overlay.shortened(text, overlay.width - 2 * MARGIN, _SMALL):
            overlay.box(MARGIN - 7, level - 22, overlay.measure(text, _SMALL) + 14, 24)
            overlay.text((MARGIN, level - 17), text, color, _SMALL)
            level -= 25


def _table(overlay: OverlayCanvas, rows: list[tuple[str, str]], place: Point, anchor: Point, line: float) -> None:
    names, values = (max(overlay.measure(text, _SMALL) for text in column) for column in zip(*rows, strict=True))
    width, height = names + values + 18 + 2 * _PADDING, line * len(rows) + 2 * _PADDING - 4
    left = max(0, min(place[0] - anchor[0] * width, overlay.width - width))
    top = max(0, min(place[1] - anchor[1] * height, overlay.height - height))
    overlay.box(left, top, width, height, PANEL)
    for at, (name, value) in enumerate(rows):
        overlay.text((left + _PADDING, top + _PADDING + at * line), name, MUTED, _SMALL)
        overlay.text((left + _PADDING + names + 18, top + _PADDING + at * line), value, BRIGHT, _SMALL)


def brief(row: Mapping[str, str]) -> list[str]:
    """A row lists its number, its position and its colour first. The number is the least use here."""
    names = [name for name, value in row.items() if value and name not in ("row", "row id")]
    naming = [name for name in names if name.lower() in _NAMING][:1]
    return list(dict.fromkeys([*naming, *names]))[:_HOVER_LINES] or list(row)[:1]


def draw_related(overlay: OverlayCanvas, at: Point, others: Sequence[Point]) -> None:
    for other in (each for each in others if math.isfinite(each[0])):
        overlay.line(at, other, ACCENT & 0x90FFFFFF)
        overlay.ring(other, 5, BRIGHT)


def draw_row(overlay: OverlayCanvas, at: Point, row: Mapping[str, str]) -> None:
    """A few lines, clear of the point: the row's name if it has one, and then what is drawn."""
    rows = [(overlay.shortened(name, 130, _SMALL), overlay.shortened(row[name], 220, _SMALL)) for name in brief(row)]
    across, down = -1 if at[0] > overlay.width - 420 else 1, 1 if at[1] < 170 else -1
    corner = at[0] + _CLEARANCE * across, at[1] + _CLEARANCE * down
    overlay.ring(at, 7, ACCENT)
    overlay.line((at[0] + 5 * across, at[1] + 5 * down), corner, ACCENT)
    _table(overlay, rows, corner, (across < 0, down < 0), _LINE)


def draw_help(overlay: OverlayCanvas, shortcuts: Sequence[Shortcut]) -> None:
    rows = [*_CAMERA_HELP, *((each.label, each.help) for each in shortcuts), *_WINDOW_HELP]
    _table(
        overlay,
        rows,
        (overlay.width / 2, overlay.height / 2),
        (0.5, 0.5),
        max(_SMALL, min(23.0, (overlay.height - 30) / len(rows))),
    )
