"""A layout's caption, and the curve of its stress."""

import itertools

import numpy as np

from astralview.layers.layout.state import LayoutState
from astralview.render.overlay.canvas import ACCENT, BRIGHT, FAINT, MUTED, SHADE, OverlayCanvas
from astralview.render.overlay.legend import MARGIN
from astralview.support.text import short_count

_WIDTH, _HEIGHT, _MOST_POINTS = 150.0, 36.0, 50


def layout_captions(state: LayoutState) -> list[tuple[str, int]]:
    (rows, notes, stresses, _), shown = state.progress, state.cloud.rows
    count = (
        f"{short_count(shown)} of " * (shown < rows)
        + f"{short_count(rows)} {'selected ' * bool(state.settings.selection)}rows"
    )
    facts = [count + f", {state.cloud.caveat}" * bool(state.cloud.caveat), notes[0]]
    lines = [("  ·  ".join(facts), MUTED), *((note, ACCENT) for note in notes[1:])]
    if state.settings.where:
        lines.append((f"where {state.settings.where}", ACCENT))
    return lines + [(f"stress {stress:.3f}", BRIGHT) for stress in stresses[-1:]]


def draw_progress(overlay: OverlayCanvas, state: LayoutState) -> None:
    lines = layout_captions(state)
    stresses = np.array(state.progress.stresses)
    if len(stresses) > 2 and stresses.max() > 0:
        top = MARGIN + 38 + 19 * len(lines)
        overlay.box(MARGIN - 8, top - 8, _WIDTH + 16, _HEIGHT + 16, SHADE)
        overlay.line((MARGIN, top + _HEIGHT), (MARGIN + _WIDTH, top + _HEIGHT), FAINT)
        shares = np.linspace(0, 1, min(len(stresses), _MOST_POINTS))
        heights = stresses[np.rint(shares * (len(stresses) - 1)).astype(int)] / stresses.max()
        for start, stop in itertools.pairwise(
            np.column_stack([MARGIN + _WIDTH * shares, top + _HEIGHT * (1 - heights)]).tolist()
        ):
            overlay.line(start, stop, ACCENT, 1.5)
