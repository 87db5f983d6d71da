"""A film's titles and captions."""

import textwrap
from collections.abc import Sequence

from astralview.render.overlay.canvas import BRIGHT, SHADE, OverlayCanvas

_STYLES = {"title": (40.0, 0.13, 0.0), "caption": (22.0, 0.9, 1.0)}
"""The size, the height on the page, and which part of the block is there."""


def draw_words(overlay: OverlayCanvas, words: Sequence[tuple[str, str, float]]) -> None:
    """Each is a kind, its text and its opacity."""
    for kind, text, opacity in words:
        size, level, anchor = _STYLES[kind]
        size, room = size * min(1.0, max(overlay.width / 900, 0.5)), 0.7 * overlay.width
        wrapped = [line for part in text.splitlines() for line in textwrap.wrap(part, max(8, int(room / size / 0.55)))]
        if not (lines := [overlay.shortened(line, room / 0.8, size) for line in wrapped[:6]]):
            continue
        width, height = max(overlay.measure(line, size) for line in lines), 1.3 * size * len(lines)
        top = level * overlay.height - anchor * height
        with overlay.faded(opacity):
            overlay.box((overlay.width - width) / 2 - 16, top - 10, width + 32, height + 14, SHADE, 8)
            for at, line in enumerate(lines):
                overlay.text((overlay.width / 2, top + 1.3 * size * at), line, BRIGHT, size, (0.5, 0))
