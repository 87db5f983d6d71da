"""A pipeline's views: small scatter plots that brush one another."""

from typing import Any

import numpy as np

from astralview.data import columns
from astralview.errors import OptionError
from astralview.render.charts.base import SMALL, draw_brush
from astralview.render.charts.dots import dots_image
from astralview.render.meshes import Texture
from astralview.render.overlay.canvas import MUTED, PANEL
from astralview.render.widgets import Widgets
from astralview.scene import marks
from astralview.scene.layouts.workbench import Workbench
from astralview.scene.query.conditions import Condition
from astralview.scene.query.pieces import Piece
from astralview.support import rowsets
from astralview.support.types import Array
from astralview.ui.session import Session


class Thumbnails:
    def __init__(self, session: Session, ui: Widgets) -> None:
        self._session, self._ui = session, ui
        self._textures: dict[str, tuple[Texture, tuple[Any, ...]]] = {}
        self.lit: dict[str, int] = {}
        """How many of the rows in each view are bright."""

    def _is_lit(self, bench: Workbench, name: str, rows: Array) -> Array:
        if not bench.follows_scene(name):
            chosen = bench.pipeline.selection(name)
            return np.isin(rows, chosen) if len(chosen) else np.ones(len(rows), bool)
        try:
            condition = Condition(self._session.document.settings.highlight, (), bench.table[:100], "")
        except OptionError:  # it names a layout's own columns
            return np.ones(len(rows), bool)
        return condition.mask(
            Piece(len(rows), lambda names: columns.take(bench.table.select(list(names)), rows), lambda: rows)
        )

    def _texture(self, bench: Workbench, name: str, rows: Array, places: Array, side: int) -> Texture:
        chosen = bench.pipeline.selection(name)
        key = (
            id(places),
            side,
            self._session.document.settings.highlight,
            len(chosen) and id(chosen),
            bench.follows_scene(name),
        )
        texture, before = self._textures.get(name) or (Texture(), ())
        if key != before[:-1]:
            cells, is_lit = (places.clip(0, 0.9999) * side).astype(int) @ [side, 1], self._is_lit(bench, name, rows)
            texture.set(
                dots_image(*(np.bincount(cells, weights, side**2).reshape(side, side) for weights in (None, is_lit)))
            )
            self._textures[name], self.lit[name] = (texture, (*key, (places, chosen))), int(is_lit.sum())
        return texture

    def _brush(self, bench: Workbench, name: str, rows: Array) -> None:
        bench.pipeline.select(name, rows)  # type: ignore[arg-type]
        if bench.follows_scene(name):
            clauses = [{"rows": rowsets.packed(rows)}] if len(rows) else []
            self._session.document.update(
                {"highlight": marks.rebrushed(self._session.document.settings.highlight, [None], *clauses)}
            )

    def draw(self, bench: Workbench, name: str, side: float) -> None:
        overlay = self._ui.overlay
        with self._ui.canvas(f"view {name}", side, side) as (box, pointer):
            overlay.box(*box, PANEL, 4)
            if (picture := bench.picture(name)) is None:
                told = "working…" if bench.is_ready(name) else "link its data port"
                overlay.text((box.left + side / 2, box.top + side / 2), told, MUTED, SMALL, (0.5, 0.5))
                return
            overlay.image(
                self._texture(bench, name, *picture, max(8, int(side / (1.2 if side < 200 else 2)))).name, *box
            )
            if pointer.start and pointer.at:
                low, high = np.sort([box.shares(pointer.start), box.shares(pointer.at)], axis=0)
                draw_brush(overlay, box, *np.clip([low, high], 0, 1).T.tolist())
                if pointer.is_released:
                    self._session.later(lambda: self._brush(bench, name, bench.rows_between(name, low, high)))

    def close(self) -> None:
        for texture, _ in self._textures.values():
            texture.close()
