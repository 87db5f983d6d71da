"""The title, and the lines under it that say what is shown and what is left out."""

import numpy as np

from astralview.render.overlay.legend import MARGIN
from astralview.render.overlay.pen import ACCENT, BRIGHT, MUTED, SHADE, Pen
from astralview.scene.cloud_layer import CloudLayer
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


def _sampling(layer: CloudLayer, share: float) -> list[Caption]:
    settings = layer.settings
    facts = [f"showing {_share(share)}", f"aperture {short_count(settings.aperture)}"]
    facts[0] += " of the commonest class" * (settings.sampling == "category")
    facts[0] += " at the target's distance" * (not layer.is_flat and settings.sampling != "density")
    if settings.sample:
        facts.append(f"sample {settings.sample}")
    distortion = _DISTORTIONS.get(settings.sampling)
    return [("  ·  ".join(facts), BRIGHT), *([(f"density is distorted: {distortion}", ACCENT)] if distortion else [])]


def cloud_captions(layer: CloudLayer, share_shown: float) -> list[Caption]:
    cloud = layer.cloud
    facts = [f"{short_count(cloud.rows)} row{'s' * (cloud.rows != 1)}"]
    facts[0] += f", {cloud.caveat}" * bool(cloud.caveat)
    if cloud.unplaced:
        facts.append(f"{cloud.unplaced:,} with no position" + " or time" * (layer.steps > 1))
    is_overview = layer.settings.layer in OVERVIEWS
    if isinstance(layer.coloring, RgbColoring) and (layer.settings.color or not is_overview):
        facts.append("colour: RGB")
    facts += [f"brightness: {name}" for name in layer.brightness.columns if not is_overview]
    lines = [("  ·  ".join(facts), MUTED)]
    if layer.moment:
        lines.append((layer.moment, BRIGHT))
    if layer.settings.where:
        lines.append((f"where {layer.settings.where}", ACCENT))
    return lines + (_sampling(layer, share_shown) if layer.is_astral else [])


def draw_title(pen: Pen, title: str, lines: list[Caption]) -> None:
    width = max(pen.width - 230, pen.width / 2)
    title = pen.shortened(title, width, 20)
    lines = [(pen.shortened(line, width, 14), color) for line, color in lines]
    widest = max(pen.measure(title, 20), *(pen.measure(line, 14) for line, _ in lines))
    pen.box(*(box := (MARGIN - 8, MARGIN - 8, widest + 16, 34 + 19 * len(lines))), SHADE)
    pen.targets.append((box, None))
    pen.text((MARGIN, MARGIN - 2), title, size=20)
    for at, (line, color) in enumerate(lines):
        pen.text((MARGIN, MARGIN + 23 + 19 * at), line, color, 14)
