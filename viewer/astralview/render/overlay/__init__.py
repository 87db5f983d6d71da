"""Everything drawn that is not data."""

from astralview.render.overlay.axes import draw_axes, draw_grid
from astralview.render.overlay.bearings import draw_bearings
from astralview.render.overlay.captions import draw_captions
from astralview.render.overlay.legend import draw_legend
from astralview.render.overlay.pen import Pen
from astralview.scene.layer import Layer
from astralview.scene.view import View


def draw_backdrop(pen: Pen, layer: Layer, view: View) -> None:
    if layer.has_axes:
        draw_grid(pen, layer, view)


def draw_labels(pen: Pen, layer: Layer, view: View, share_shown: float) -> None:
    if layer.has_axes:
        draw_axes(pen, layer, view)
    draw_bearings(pen, layer, view)
    draw_captions(pen, layer, share_shown)
    draw_legend(pen, layer.coloring)
