"""A layout's caption, and the curve of its stress."""

import itertools

import numpy as np

from astralview.render.overlay.legend import MARGIN
from astralview.render.overlay.pen import ACCENT, BRIGHT, FAINT, MUTED, SHADE, Pen
from astralview.scene.layouts.layer import LayoutLayer
from astralview.support.text import short_count

_WIDTH, _HEIGHT, _MOST_POINTS = 150.0, 36.0, 50


def layout_captions(layer: LayoutLayer) -> list[tuple[str, int]]:
    (rows, notes, stresses, _), shown = layer.progress, layer.cloud.rows
    count = (
        f"{short_count(shown)} of " * (shown < rows)
        + f"{short_count(rows)} {'selected ' * bool(layer.settings.selection)}rows"
    )
    facts = [count + f", {layer.cloud.caveat}" * bool(layer.cloud.caveat), notes[0]]
    lines = [("  ·  ".join(facts), MUTED), *((note, ACCENT) for note in notes[1:])]
    if layer.settings.where:
        lines.append((f"where {layer.settings.where}", ACCENT))
    return lines + [(f"stress {stress:.3f}", BRIGHT) for stress in stresses[-1:]]


def draw_progress(pen: Pen, layer: LayoutLayer) -> None:
    lines = layout_captions(layer)
    stresses = np.array(layer.progress.stresses)
    if len(stresses) > 2 and stresses.max() > 0:
        top = MARGIN + 38 + 19 * len(lines)
        pen.box(MARGIN - 8, top - 8, _WIDTH + 16, _HEIGHT + 16, SHADE)
        pen.line((MARGIN, top + _HEIGHT), (MARGIN + _WIDTH, top + _HEIGHT), FAINT)
        shares = np.linspace(0, 1, min(len(stresses), _MOST_POINTS))
        heights = stresses[np.rint(shares * (len(stresses) - 1)).astype(int)] / stresses.max()
        for start, stop in itertools.pairwise(
            np.column_stack([MARGIN + _WIDTH * shares, top + _HEIGHT * (1 - heights)]).tolist()
        ):
            pen.line(start, stop, ACCENT, 1.5)
