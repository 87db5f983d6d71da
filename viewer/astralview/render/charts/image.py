"""A chart as an image, with exact counts."""

import contextlib
from typing import Any

from astralview.kernels.gl.context import headless
from astralview.render import screen
from astralview.render.charts.base import Box, Context
from astralview.render.charts.card import Card, title_of
from astralview.render.meshes import close_all
from astralview.render.overlay.pen import MUTED, Pen
from astralview.render.shots import DARK
from astralview.scene.entry import Entry
from astralview.scene.query.engine import Engine
from astralview.scene.query.keys import completed
from astralview.scene.query.tallies import Tally
from astralview.support.types import Array, Size

_PAGE = (560, 330)


def chart_image(entry: Entry, spec: dict[str, Any], size: Size) -> Array:
    with contextlib.ExitStack() as stack:
        engine = stack.enter_context(contextlib.closing(Engine(entry.whole_cloud(), may_wait=True)))
        spec, scale = completed(spec, engine), max(min(size[0] / _PAGE[0], size[1] / _PAGE[1]), 0.8)
        stack.enter_context(headless())
        screen.check_size(size)
        pen, surface, card = Pen(), screen.Surface(), Card(spec)
        stack.callback(close_all, card, surface, pen)
        answer = engine.ask(Tally(()), entry.settings.highlight)
        told = f"{engine.layer.name}  ·  " + f"{answer.selected:,.0f} selected of " * bool(entry.settings.highlight)
        surface.bind(size)
        screen.clear(DARK)
        with pen.drawing(size, scale):
            pen.text((14, 10), pen.shortened(title_of(spec), pen.width - 28, 16), size=16)
            pen.text((14, 31), pen.shortened(f"{told}{answer.counts:,.0f} rows", pen.width - 28, 11), MUTED, 11)
            card.draw(
                Context(pen, engine, entry.settings, spec), Box(0, 0, pen.width, pen.height).inset(14, 52, 14, 10)
            )
        return surface.read()
