"""The title, and the lines under it that say what is shown and what is left out."""

from collections.abc import Sequence

from astralview.data.columns import number_as_text
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED, SHADE, OverlayCanvas
from astralview.render.overlay.legend import MARGIN
from astralview.scene.cloud_state import CloudState
from astralview.scene.coloring import RgbColoring
from astralview.scene.state import LayerState
from astralview.support.text import short_count

Caption = tuple[str, int]
"""A line of text, and its colour."""
DOT = "  ·  "


def color_facts(state: CloudState) -> list[str]:
    """True colours have no legend to name them."""
    return ["colour: RGB"] if isinstance(state.coloring, RgbColoring) else []


def time_and_filter(state: LayerState) -> list[Caption]:
    lines = [(state.timing.moment, BRIGHT)] if state.timing and state.timing.moment else []
    if slab := state.row_set and state.settings.slab:
        lines.append(
            (f"slab at {slab[0]} = {number_as_text(slab[1])}, {number_as_text(slab[2], digits=4)} thick", ACCENT)
        )
    return [*lines, (f"where {state.settings.where}", ACCENT)] if state.settings.where else lines


def row_captions(state: CloudState, more_facts: Sequence[str] = (), rows_word: str = "rows") -> list[Caption]:
    cloud = state.cloud
    count = "1 row" if cloud.rows == 1 else f"{short_count(cloud.rows)} {rows_word}"
    facts = [f"{count}, {cloud.caveat}" if cloud.caveat else count]
    if cloud.unplaced:
        facts.append(f"{cloud.unplaced:,} with no {'position or time' if state.steps > 1 else 'position'}")
    return [(DOT.join([*facts, *more_facts]), MUTED), *time_and_filter(state)]


def draw_title(overlay: OverlayCanvas, title: str, lines: list[Caption]) -> None:
    width = max(overlay.width - 230, overlay.width / 2)
    title = overlay.shortened(title, width, 20)
    lines = [(overlay.shortened(line, width, 14), color) for line, color in lines]
    widest = max(overlay.measure(title, 20), *(overlay.measure(line, 14) for line, _ in lines))
    box = MARGIN - 8, MARGIN - 8, widest + 16, 34 + 19 * len(lines)
    overlay.box(*box, SHADE)
    overlay.targets.append((box, None))
    overlay.text((MARGIN, MARGIN - 2), title, size=20)
    for at, (line, color) in enumerate(lines):
        overlay.text((MARGIN, MARGIN + 23 + 19 * at), line, color, 14)
