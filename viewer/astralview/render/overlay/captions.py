"""The title, and the lines under it that say what is shown and what is left out."""

from astralview.render.overlay.legend import MARGIN
from astralview.render.overlay.pen import ACCENT, MUTED, SHADE, Pen
from astralview.scene.coloring import RgbColoring
from astralview.scene.layer import Layer
from astralview.scene.view import View
from astralview.support.text import short_count


def captions(layer: Layer, view: View) -> list[tuple[str, int]]:
    cloud = layer.cloud
    facts = [f"{short_count(cloud.rows)} row{'s' * (cloud.rows != 1)}"]
    if cloud.unplaced:
        facts.append(f"{cloud.unplaced:,} with no position")
    if isinstance(layer.coloring, RgbColoring):
        facts.append("colour: RGB")
    facts += [f"brightness: {name}" for name in layer.brightness.columns]
    lines = [("  ·  ".join(facts), MUTED)]
    if layer.settings.where:
        lines.append((f"where {layer.settings.where}", ACCENT))
    return lines


def draw_captions(pen: Pen, layer: Layer, view: View) -> None:
    width = max(pen.width - 260, pen.width / 2)
    title = pen.shortened(layer.cloud.name, width, 20)
    lines = [(pen.shortened(line, width, 14), color) for line, color in captions(layer, view)]
    widest = max(pen.measure(title, 20), *(pen.measure(line, 14) for line, _ in lines))
    pen.box(MARGIN - 8, MARGIN - 8, widest + 16, 34 + 19 * len(lines), SHADE)
    pen.text((MARGIN, MARGIN - 2), title, size=20)
    for at, (line, color) in enumerate(lines):
        pen.text((MARGIN, MARGIN + 23 + 19 * at), line, color, 14)
