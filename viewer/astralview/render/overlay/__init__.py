"""Everything drawn that is not data."""

from astralview.render.overlay.axes import draw_axes
from astralview.render.overlay.bearings import draw_bearings
from astralview.render.overlay.captions import cloud_captions, draw_title
from astralview.render.overlay.legend import draw_legend
from astralview.render.overlay.pen import Pen
from astralview.render.overlay.stress import draw_progress
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layouts.layer import LayoutLayer
from astralview.scene.view import View


def draw_cloud_labels(pen: Pen, layer: CloudLayer, view: View, share_shown: float) -> None:
    if layer.has_axes:
        draw_axes(pen, layer, view)
    draw_bearings(pen, layer, view)
    if isinstance(layer, LayoutLayer):
        draw_progress(pen, layer)
    else:
        draw_title(pen, layer.name, cloud_captions(layer, share_shown))
    pen.again(layer.coloring, lambda: draw_legend(pen, layer.coloring))
