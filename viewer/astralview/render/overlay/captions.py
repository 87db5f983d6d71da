"""The title, and the lines under it that say what is shown and what is left out."""

import numpy as np

from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED, SHADE, OverlayCanvas
from astralview.render.overlay.legend import MARGIN
from astralview.scene.cloud_state import CloudState
from astralview.scene.coloring import RgbColoring
from astralview.scene.settings import OVERVIEWS
from astralview.support.text import short_count

Caption = tuple[str, int]
"""A line of text, and its colour."""
_DISTORTIONS = {"density": "stars are spaced evenly", "category": "rare classes are sampled more often"}


def _share(share: float) -> str:
    percent = np.format_float_positional(100 * share, 2, fractional=False, trim="-")
    return (
        "every row"
        if share >= 1
        else f"{percent}% of rows" + (f" (1 in {short_count(1 / share)})" if 0 < share < 0.1 else "")
    )


def _sampling(state: CloudState, share: float) -> list[Caption]:
    settings = state.settings
    facts = [f"showing {_share(share)}", f"aperture {short_count(settings.aperture)}"]
    facts[0] += " of the commonest class" * (settings.sampling == "category")
    facts[0] += " at the target's distance" * (not state.is_flat and settings.sampling != "density")
    if settings.sample:
        facts.append(f"sample {settings.sample}")
    distortion = _DISTORTIONS.get(settings.sampling)
    return [("  ·  ".join(facts), BRIGHT), *([(f"density is distorted: {distortion}", ACCENT)] if distortion else [])]


def cloud_captions(state: CloudState, share_shown: float) -> list[Caption]:
    cloud = state.cloud
    facts = [f"{short_count(cloud.rows)} row{'s' * (cloud.rows != 1)}"]
    facts[0] += f", {cloud.caveat}" * bool(cloud.caveat)
    if cloud.unplaced:
        facts.append(f"{cloud.unplaced:,} with no position" + " or time" * (state.steps > 1))
    is_overview = state.settings.layer in OVERVIEWS
    if isinstance(state.coloring, RgbColoring) and (state.settings.color or not is_overview):
        facts.append("colour: RGB")
    facts += [f"brightness: {name}" for name in state.brightness.columns if not is_overview]
    lines = [("  ·  ".join(facts), MUTED)]
    if state.moment:
        lines.append((state.moment, BRIGHT))
    if state.settings.where:
        lines.append((f"where {state.settings.where}", ACCENT))
    return lines + (_sampling(state, share_shown) if state.is_astral else [])


def draw_title(overlay: OverlayCanvas, title: str, lines: list[Caption]) -> None:
    width = max(overlay.width - 230, overlay.width / 2)
    title = overlay.shortened(title, width, 20)
    lines = [(overlay.shortened(line, width, 14), color) for line, color in lines]
    widest = max(overlay.measure(title, 20), *(overlay.measure(line, 14) for line, _ in lines))
    overlay.box(*(box := (MARGIN - 8, MARGIN - 8, widest + 16, 34 + 19 * len(lines))), SHADE)
    overlay.targets.append((box, None))
    overlay.text((MARGIN, MARGIN - 2), title, size=20)
    for at, (line, color) in enumerate(lines):
        overlay.text((MARGIN, MARGIN + 23 + 19 * at), line, color, 14)
