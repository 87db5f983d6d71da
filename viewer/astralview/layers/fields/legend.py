"""A field's caption, and its legend: a block for each feature in use."""

import math
from collections.abc import Sequence

import numpy as np

from astralview.index.grid.variables import is_bearing
from astralview.layers.fields import luv
from astralview.layers.fields.mapping import DENSITIES, stroke_size
from astralview.layers.fields.scales import Continuous, Scale, Stepped
from astralview.layers.fields.state import FieldState
from astralview.render.overlay import ticks
from astralview.render.overlay.canvas import ACCENT, BRIGHT, FAINT, MUTED, OPAQUE, OverlayCanvas
from astralview.render.overlay.captions import DOT, time_and_filter
from astralview.render.overlay.legend import MARGIN, ramp_marks
from astralview.support.types import Array

_WIDTH, _PADDING, _SMALL = 208.0, 12.0, 13.0
_TITLE, _NOTE, _STRIP, _LABELS, _ROW, _GAP = 21.0, 15.0, 24.0, 18.0, 22.0, 9.0
_GLYPH = 0xFFD8CCC4
_DOTS: dict[int, list[tuple[float, float]]] = {
    1: [(0, 0)],
    2: [(-0.5, 0.5), (0.5, -0.5)],
    4: [(x, y) for x in (-0.5, 0.5) for y in (-0.5, 0.5)],
}
_DOTS[9] = [(x, y) for x in (-0.67, 0, 0.67) for y in (-0.67, 0, 0.67)]
_STRAYS = [
    (0.5, -0.7),
    (0.9, 0.8),
    (-0.6, 0.5),
    (-0.9, -0.2),
    (0.7, -0.9),
    (0.6, 0.6),
    (0.4, 0.9),
    (-1, -0.3),
    (0, 0.8),
]


def captions(state: FieldState, merged: tuple[int, int]) -> list[tuple[str, int]]:
    grid = state.grid
    facts = [f"{len(grid.x):,} × {len(grid.y):,} cells", *grid.notes]
    if merged[1] > 1:
        facts.append(f"{'merged' if merged[0] == merged[1] else 'far ones merged up to'} {merged[1]} × {merged[1]}")
    return [(DOT.join(facts), MUTED), *time_and_filter(state)]


class _Block:
    """One feature's part of the legend."""

    def __init__(self, overlay: OverlayCanvas, state: FieldState, feature: str, scale: Scale) -> None:
        self._overlay, self._state, self._feature, self._scale = overlay, state, feature, scale
        self._labels = scale.labels if isinstance(scale, Stepped) else None
        widest = max((overlay.measure(label, _SMALL) for label in self._labels or []), default=0)
        is_listed = self._labels and widest + 4 > _WIDTH / len(self._labels)
        self._columns = 0 if not is_listed else 2 if widest < _WIDTH / 2 - 30 or len(self._labels or []) > 6 else 1
        self._strip = 13.0 if feature in ("color", "luminance") else _STRIP
        rows = math.ceil(len(self._labels or []) / max(self._columns, 1))
        long_name = scale.variable.long_name
        self._note = long_name.capitalize() if long_name.isupper() else long_name * (long_name != scale.variable.name)
        self.height = (
            _TITLE + _NOTE * bool(self._note) + (rows * _ROW if self._columns else self._strip + _LABELS) + _GAP
        )

    def _colors(self, shares: Array) -> list[int]:
        mapping, is_hue = self._state.mapping, self._feature == "color"
        if is_hue or "color" not in mapping.scales:
            return (mapping.colors(shares * is_hue, np.full(len(shares), 0.6) if is_hue else shares) | OPAQUE).tolist()
        return (luv.palette(0, True, False)[np.rint(shares * 63).astype(int), 0] | OPAQUE).tolist()

    def _sample(self, value: float, left: float, top: float, width: float, height: float) -> None:
        """What a cell with this value looks like, in this box."""
        overlay, scale, values = self._overlay, self._scale, np.array([value])
        share, x, y = float(scale.shares(values)[0]), left + width / 2, top + height / 2
        if self._feature in ("color", "luminance"):
            overlay.box(left + 0.5, y - 6.5, width - 1, 13, self._colors(scale.shares(values))[0], 2)
        elif self._feature == "height" and self._state.is_painted:
            length = min(width - 2, 1.1 * height) * stroke_size(scale.shares(values))[0]
            overlay.box(x - length / 2, y - 0.17 * length, length, 0.34 * length, _GLYPH, 4)
        elif self._feature == "height":
            ends = scale.heights(self._examples())
            low, high = min(0, ends.min()), max(0, ends.max())
            floor, tip = (top + height * (high - at) / (high - low or 1) for at in (0, scale.heights(values)[0]))
            overlay.line((left, floor), (left + width, floor), FAINT)
            overlay.box(x - 3.5, min(floor, tip), 7, max(1, abs(tip - floor)), _GLYPH, 0)
        else:
            is_density = self._feature == "density" and isinstance(scale, Stepped)
            count = DENSITIES[scale.steps][scale.step_of(values)[0]] if is_density and isinstance(scale, Stepped) else 9
            half, stray = height / 2 - 1, 0 if is_density else 0.3 * share
            overlay.box(x - half - 1, y - half - 1, 2 * half + 2, 2 * half + 2, FAINT, 2)
            for (across, down), (right, below) in zip(_DOTS[count], _STRAYS, strict=False):
                dot_left, dot_top = x + (across + stray * right) * half - 1.75, y + (down + stray * below) * half - 1.75
                overlay.box(dot_left, dot_top, 3.5, 3.5, _GLYPH, 0)

    def _examples(self) -> Array:
        if isinstance(self._scale, Stepped):
            return self._scale.examples
        assert isinstance(self._scale, Continuous)
        ramp = self._scale.ramp
        return (np.geomspace if ramp.scale == "log" else np.linspace)(ramp.low, ramp.high, 9)

    def _marks(self) -> Sequence[tuple[float, str]]:
        """(share of the strip, label)."""
        scale = self._scale
        if isinstance(scale, Continuous):
            inset = 0 if self._feature in ("color", "luminance") else 1 / 18
            return [(inset + share * (1 - 2 * inset), label) for share, label in ramp_marks(scale.ramp, 5)]
        assert isinstance(scale, Stepped)
        if scale.labels:
            return [((at + 0.5) / scale.steps, label) for at, label in enumerate(scale.labels)]
        return [
            ((at + 1) / scale.steps, ticks.exact_label(cut, scale.variable.is_time))
            for at, cut in enumerate(scale.cuts)
        ]

    def draw(self, left: float, top: float) -> None:
        overlay, examples = self._overlay, self._examples()
        if self._note:
            overlay.text((left, top - 4), overlay.shortened(self._note, _WIDTH, 12), MUTED, 12)
            top += _NOTE
        if self._columns:
            width, rows = _WIDTH / self._columns, math.ceil(len(examples) / self._columns)
            for at, (value, label) in enumerate(zip(examples, self._labels or [], strict=True)):
                x, y = left + at // rows * width, top + at % rows * _ROW
                self._sample(value, x, y, 20, _ROW - 2)
                overlay.text(
                    (x + 26, y + _ROW / 2 - 2), overlay.shortened(label, width - 28, _SMALL), MUTED, _SMALL, (0, 0.5)
                )
            return
        if isinstance(self._scale, Continuous) and self._feature in ("color", "luminance"):
            overlay.gradient(left, top, _WIDTH, self._strip, self._colors(np.linspace(0, 1, 18)), is_level=True)
        else:
            for at, value in enumerate(examples):
                self._sample(value, left + at * _WIDTH / len(examples), top, _WIDTH / len(examples), self._strip)
        taken = -math.inf
        for share, label in self._marks():
            width = overlay.measure(label, _SMALL)
            start = min(max(left + share * _WIDTH - width / 2, left - 4), left + _WIDTH + 4 - width)
            if start > taken + 3:
                if not self._labels:
                    overlay.line(
                        (left + share * _WIDTH, top + self._strip), (left + share * _WIDTH, top + self._strip + 3)
                    )
                overlay.text((start, top + self._strip + 3), label, MUTED, _SMALL)
                taken = start + width


def _heading(overlay: OverlayCanvas, left: float, top: float, feature: str, title: str) -> None:
    overlay.text((left + _WIDTH, top + 1), feature, ACCENT, 12, (1, 0))
    overlay.text((left, top), overlay.shortened(title, _WIDTH - overlay.measure(feature, 12) - 8, 14), BRIGHT, 14)


def _draw_orientation(overlay: OverlayCanvas, state: FieldState, left: float, top: float) -> None:
    turning = state.mapping.turning
    if len(turning) == 2:
        title, meaning = "direction of the flow", ", ".join(variable.name for variable in turning)
    else:
        title, meaning = turning[0].title, "clockwise from north" if is_bearing(turning[0]) else "anticlockwise from +x"
    _heading(overlay, left, top, "orientation", title)
    overlay.triangle([(left, top + _TITLE + 2), (left + 20, top + _TITLE + 7), (left, top + _TITLE + 12)], _GLYPH)
    overlay.text((left + 27, top + _TITLE), overlay.shortened(meaning, _WIDTH - 20, _SMALL), MUTED, _SMALL)


def draw_legend(overlay: OverlayCanvas, state: FieldState) -> None:
    mapping = state.mapping
    blocks = {feature: _Block(overlay, state, feature, scale) for feature, scale in mapping.scales.items()}
    height = sum(block.height for block in blocks.values())
    if mapping.turning:
        height += _TITLE + _LABELS + _GAP
    if not height:
        return
    factor = min(
        1.0, (overlay.height - overlay.legends) / (height + 2 * (MARGIN + _PADDING)), overlay.width / 3.6 / _WIDTH
    )
    above = overlay.legends
    if factor < 0.6 and above:
        return
    overlay.legends += factor * (height + 2 * _PADDING)
    with overlay.shrunk(factor):
        left, top = overlay.width - MARGIN - _PADDING - _WIDTH, above / factor + MARGIN + _PADDING
        overlay.box(left - _PADDING, top - _PADDING, _WIDTH + 2 * _PADDING, height + 2 * _PADDING - _GAP)
        names = {"color": "hue", "height": "size" if state.is_painted else "height"}
        for feature, block in blocks.items():
            _heading(overlay, left, top, names.get(feature, feature), mapping.scales[feature].title)
            block.draw(left, top + _TITLE)
            top += block.height
        if mapping.turning:
            _draw_orientation(overlay, state, left, top)
