"""A chart as an image, with exact counts."""

import contextlib
from typing import Any

from astralview.kernels.gl.context import headless
from astralview.render import screen
from astralview.render.charts.base import Box, Context
from astralview.render.charts.card import Card, title_of
from astralview.render.meshes import close_all
from astralview.render.overlay.canvas import MUTED, OverlayCanvas
from astralview.scene.layer import Layer
from astralview.scene.palettes import DARK
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.keys import completed
from astralview.scene.query.tallies import Tally
from astralview.support.types import Array, Size

_PAGE = (560, 330)


def chart_image(layer: Layer, spec: dict[str, Any], size: Size) -> Array:
    with contextlib.ExitStack() as stack:
        engine = stack.enter_context(contextlib.closing(QueryEngine(layer.every_row(), may_wait=True)))
        spec, scale = completed(spec, engine), max(min(size[0] / _PAGE[0], size[1] / _PAGE[1]), 0.8)
        stack.enter_context(headless())
        screen.check_size(size)
        overlay, surface, card = OverlayCanvas(), screen.Surface(), Card(spec)
        stack.callback(close_all, card, surface, overlay)
        answer = engine.ask(Tally(()), layer.settings.highlight)
        told = f"{engine.state.name}  ·  " + (
            f"{answer.selected:,.0f} selected of " if layer.settings.highlight else ""
        )
        surface.bind(size)
        screen.clear(DARK)
        with overlay.drawing(size, scale):
            overlay.text((14, 10), overlay.shortened(title_of(spec), overlay.width - 28, 16), size=16)
            overlay.text(
                (14, 31), overlay.shortened(f"{told}{answer.counts:,.0f} rows", overlay.width - 28, 11), MUTED, 11
            )
            card.draw(
                Context(overlay, engine, layer.settings, spec),
                Box(0, 0, overlay.width, overlay.height).inset(14, 52, 14, 10),
            )
        return surface.read()
