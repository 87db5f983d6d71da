"""What a chart is given each frame, and the parts that charts share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from astralview.data import columns
from astralview.render.meshes import Texture
from astralview.render.overlay.canvas import ACCENT, BRIGHT, FAINT, MUTED, OPAQUE, OverlayCanvas, Point
from astralview.render.overlay.ticks import linear_ticks
from astralview.scene import marks, palettes
from astralview.scene.coloring import CategoryColoring
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.tallies import Answer, HistogramBins, Labels, Tally
from astralview.scene.settings import Settings
from astralview.support.text import short_count
from astralview.support.types import Array

SMALL, LINE = 12.0, 18.0
BAR, DIM = 0xFFFFA34D, 0xFF54443A
_CLICK_PIXELS, _EASING_SECONDS = 4.0, 0.12


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def holds(self, point: Point | None) -> bool:
        return point is not None and self.left <= point[0] < self.right and self.top <= point[1] < self.bottom

    def inset(self, left: float = 0, top: float = 0, right: float = 0, bottom: float = 0) -> "Box":
        return Box(
            self.left + left, self.top + top, max(self.width - left - right, 1), max(self.height - top - bottom, 1)
        )

    def shares(self, point: Point) -> tuple[float, float]:
        """From the bottom left, and beyond 0 to 1 outside."""
        return (point[0] - self.left) / self.width, (self.bottom - point[1]) / self.height


class Pointer(NamedTuple):
    """In layout pixels. `start` is where the button went down, while it is held and in the frame of its release."""

    at: Point | None = None
    start: Point | None = None
    is_released: bool = False
    wheel: float = 0.0

    def dragged_from(self, box: Box) -> bool:
        return bool(
            self.at and self.start and box.holds(self.start) and math.dist(self.at, self.start) >= _CLICK_PIXELS
        )

    def clicked(self, box: Box) -> bool:
        return self.is_released and box.holds(self.start) and not self.dragged_from(box)


@dataclass
class Context:
    """A chart reads the first part, and reports through the rest. `seconds` is infinite for no animation."""

    overlay: OverlayCanvas
    engine: QueryEngine
    settings: Settings
    spec: dict[str, Any]
    pointer: Pointer = field(default_factory=Pointer)
    seconds: float = math.inf
    changes: dict[str, Any] = field(default_factory=dict)
    edits: dict[str, Any] = field(default_factory=dict)
    """To the chart's own `spec`."""
    places: dict[str, Box] = field(default_factory=dict)
    readout: str = ""
    is_estimate: bool = False
    is_moving: bool = False

    def ask(self, tally: Tally) -> Answer:
        answer = self.engine.ask(tally, self.settings.highlight)
        self.is_estimate |= not answer.is_exact
        return answer

    def brush(self, names: Sequence[str | None], *clauses: marks.Clause) -> None:
        self.changes["highlight"] = marks.rebrushed(self.settings.highlight, names, *clauses)

    def toggle(self, name: str, label: str | None) -> None:
        self.changes["highlight"] = marks.toggled(self.settings.highlight, name, label)

    def is_time(self, name: str) -> bool:
        return columns.is_time(self.engine.state.sample.field(name))

    def range_on(self, bins: HistogramBins) -> tuple[float, float] | None:
        """The shares of `bins` that the selection takes."""
        for clause in self.settings.highlight:
            if clause.get("column") == bins.column and "low" in clause:
                low, high = (
                    end if clause[key] is None else bins.share_of(clause[key] + (end - 0.5) * bins.is_whole)
                    for key, end in (("low", 0), ("high", 1))
                )
                return min(max(low, 0), 1), min(max(high, 0), 1)
        return None

    def colors(self, key: Labels) -> list[int]:
        """Those of the 3D view, if it is coloured by this column."""
        coloring, palette = self.engine.state.coloring, [palettes.from_hex(color) for color in palettes.CATEGORIES]
        own = coloring.by_text if isinstance(coloring, CategoryColoring) and coloring.columns == [key.column] else None
        found = [
            palettes.MISSING
            if label is None
            else own.get(label, palettes.color_of_name(label))
            if own
            else palette[at % len(palette)]
            for at, label in enumerate(key.labels)
        ]
        return [color | OPAQUE for color in (*found, 0xA09890)]


def range_clause(bins: HistogramBins, first: float, second: float) -> marks.Clause:
    """Between these shares, in round numbers. An end that reaches the edge is open."""
    digits, ends = -math.floor(math.log10((bins.high - bins.low) / 500)), sorted((first, second))
    low, high = (round(bins.value_at(share), digits) for share in ends)
    if bins.is_whole:
        low, high = round(low), round(high)
    return {"column": bins.column, "low": low if ends[0] > 0 else None, "high": high if ends[1] < 1 else None}


def names_of(key: Labels) -> list[str]:
    return [*("no value" if label is None else label for label in key.labels), "others"]


def dimmed(color: int, opacity: float = 0.28) -> int:
    return color & 0xFFFFFF | round(255 * opacity) << 24


def count_text(count: float, is_exact: bool) -> str:
    return f"{round(count):,}" if is_exact else f"≈ {short_count(float(f'{count:.3g}'))}"


def draw_x_axis(overlay: OverlayCanvas, plot: Box, bins: HistogramBins, is_time: bool = False) -> None:
    overlay.line((plot.left, plot.bottom), (plot.right, plot.bottom), dimmed(MUTED, 0.6))
    taken = -math.inf
    for value, label in linear_ticks(bins.low, bins.high, plot.width / 55, is_time):
        x, half = plot.left + plot.width * bins.share_of(value), overlay.measure(label, SMALL) / 2
        if x - half > max(taken + 6, plot.left - 30) and x + half < plot.right + 8:
            overlay.line((x, plot.bottom), (x, plot.bottom + 3))
            overlay.text((x - half, plot.bottom + 4), label, MUTED, SMALL)
            taken = x + half


def draw_y_axis(
    overlay: OverlayCanvas, plot: Box, low: float, high: float, is_count: bool = False, is_time: bool = False
) -> None:
    for value, label in linear_ticks(low, high, max(2, plot.height / 34), is_time):
        y = plot.bottom - plot.height * (value - low) / (high - low or 1)
        if is_count and abs(value) >= 1000:
            label = f"{abs(value) / 1e6:g} M" if abs(value) >= 1e6 else f"{abs(value) / 1e3:g} k"
        if not is_count or value == round(value):
            overlay.line((plot.left, y), (plot.right, y), FAINT)
            overlay.text((plot.left - 5, y), label.lstrip("−") if is_count else label, MUTED, SMALL, (1, 0.5))


def y_margin(overlay: OverlayCanvas, low: float, high: float, is_time: bool = False) -> float:
    return 9 + max((overlay.measure(label, SMALL) for _, label in linear_ticks(low, high, 5, is_time)), default=20)


def draw_brush(
    overlay: OverlayCanvas, plot: Box, across: tuple[float, float] | None, up: tuple[float, float] | None = None
) -> None:
    if across or up:
        (left, right), (low, high) = across or (0, 1), up or (0, 1)
        box = Box(
            plot.left + left * plot.width,
            plot.bottom - high * plot.height,
            (right - left) * plot.width,
            (high - low) * plot.height,
        )
        overlay.box(*box, dimmed(ACCENT, 0.12), 0)
        overlay.path(
            [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)],
            ACCENT,
            is_closed=True,
        )


def brush_across(context: Context, plot: Box, bins: HistogramBins, clears: bool = True) -> None:
    """A drag chooses a range, and a click lets it go."""
    pointer, reach = context.pointer, plot.inset(-8, 0, -8)
    if pointer.dragged_from(reach) and pointer.at and pointer.start:
        context.brush([bins.column], range_clause(bins, plot.shares(pointer.start)[0], plot.shares(pointer.at)[0]))
    elif clears and pointer.clicked(reach):
        context.brush([bins.column])
    draw_brush(context.overlay, plot, context.range_on(bins))


def lay_out_key(overlay: OverlayCanvas, box: Box, names: Sequence[str], lead: float = 15) -> list[tuple[Box, str]]:
    """Entries in rows along the top of `box`."""
    entries, x, y = [], box.left, box.top
    for name in names:
        text = overlay.shortened(name, 110, SMALL)
        if x + (width := lead + overlay.measure(text, SMALL) + 9) > box.right and x > box.left:
            x, y = box.left, y + LINE
        entries.append((Box(x, y, width, LINE), text))
        x += width
    return entries


def draw_key_entry(overlay: OverlayCanvas, box: Box, text: str, color: int, is_chosen: bool) -> None:
    if is_chosen:
        overlay.box(box.left - 3, box.top, box.width - 2, LINE - 1, dimmed(ACCENT, 0.22), 4)
    overlay.box(box.left, box.top + 4, 10, 10, color, 2)
    overlay.text((box.left + 15, box.top + 2.5), text, BRIGHT, SMALL)


class Chart(ABC):
    height = 190.0
    hint = ""

    def __init__(self) -> None:
        self._shown: dict[str, Array] = {}
        self._texture: Texture | None = None
        self._pictured: Any = None

    @abstractmethod
    def draw(self, context: Context, box: Box) -> None: ...

    def eased(self, context: Context, name: str, goal: Any) -> Array:
        """What to show of `goal` this frame, on its way from what was shown before."""
        goal = np.array(goal, float)
        if (before := self._shown.get(name)) is not None and before.shape == goal.shape:
            gap = np.nan_to_num(before - goal) * math.exp(-context.seconds / _EASING_SECONDS)
            if np.abs(gap).max(initial=0) > 0.004 * np.nanmax(np.abs([*goal.ravel(), 1e-300])):
                goal, context.is_moving = goal + gap, True
        self._shown[name] = goal
        return goal

    def picture(self, overlay: OverlayCanvas, box: Box, key: Any, paint: Any) -> None:
        """Stretch the (height, width, 4) uint8 image that `paint` gives. It is asked again when `key` changes."""
        self._texture = self._texture or Texture()
        if not (
            self._pictured
            and all(
                old is new or (not isinstance(new, np.ndarray) and old == new)
                for old, new in zip(self._pictured, key, strict=True)
            )
        ):
            self._texture.set(paint())
            self._pictured = key
        overlay.image(self._texture.name, *box)

    def close(self) -> None:
        if self._texture:
            self._texture.close()
