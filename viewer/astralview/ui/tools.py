"""What the left button does in the view when it is not flying: select, measure or cut. Positions are its pixels."""

import math
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.render.overlay.canvas import ACCENT, OverlayCanvas
from astralview.scene import kinds, marks
from astralview.scene.view import CameraView
from astralview.support import rowsets
from astralview.support.types import Array
from astralview.ui.session import Session

Pixel = tuple[float, float]
_GRIP_PIXELS, _LASSO_STEP = 12, 3


class Gesture:
    """From a press to its release. With `adds`, a selection joins those drawn before."""

    def __init__(self, session: Session, view: CameraView, start: Pixel, scale: float, adds: bool) -> None:
        document = session.document
        self._session, self._tool, self._scale, self._adds = session, session.tool, scale, adds
        self._ratios = document.ratios(document.state)
        self._view, self._path, self._depth = view.rescaled(self._ratios), [start], 1.0
        self._line, self._moving = np.zeros((2, 3)), [1]
        if self._tool in ("Ruler", "Transect"):
            self._take_line(start)

    def _point(self, pixel: Pixel) -> Array:
        """In the layer's world: what is under the cursor, or else a point as deep as the last."""
        if found := self._session.renderer.pick(*pixel):
            point = found[0].position / self._ratios
            self._depth = float(self._view.homogeneous(point)[2])
            return np.asarray(point)
        target = np.array(self._view.camera.target)
        squash = 1 if self._session.document.base.is_flat else np.array(self._view.squash)
        return np.asarray(target + (self._view.unproject(*pixel, self._depth) - target) / squash)

    def _take_line(self, start: Pixel) -> None:
        """Near an end it moves that end, on the line the whole line, and elsewhere it starts a new one."""
        document, self._anchor = self._session.document, self._point(start)
        self._line = np.array([self._anchor] * 2)
        if numbers := getattr(document.settings, self._tool.lower()):
            line = document.state.placement.to_world(np.reshape(numbers, (2, 3)))
            first, last = self._view.project(line)[:, :2]
            gaps = np.hypot(*(np.linspace(first, last, 200) - start).T) / self._scale
            if min(gaps[0], gaps[-1]) < _GRIP_PIXELS:
                self._line, self._moving = line, [int(gaps[-1] < gaps[0])]
            elif gaps.min() < _GRIP_PIXELS and self._tool == "Transect":
                self._line = line
                self._moving = [0, 1]
                self._depth = float(self._view.homogeneous(line.mean(axis=0))[2])

    def _level_point(self, pixel: Pixel) -> Array:
        """Where the cursor meets the level of the line, so that a transect slides rather than climbs."""
        eye, ray = self._view.camera.eye, self._view.unproject(*pixel) - self._view.camera.eye
        reach = (self._line[:, 2].mean() - eye[2]) / ray[2] if ray[2] else -1
        is_level = self._session.document.base.pivot is None and 0 < reach < 20
        return np.asarray(eye + reach * ray) if is_level else self._view.unproject(*pixel, self._depth)

    def move(self, pixel: Pixel) -> None:
        if self._tool in ("Box", "Lasso"):
            if math.dist(pixel, self._path[-1]) >= _LASSO_STEP or self._tool == "Box":
                self._path.append(pixel)
            self._session.is_dirty = True
            return
        document, line = self._session.document, self._line.copy()
        if len(self._moving) == 2:
            line += self._level_point(pixel) - self._level_point(self._path[0])
        else:
            line[self._moving] = self._point(pixel)
        changes: dict[str, Any] = {self._tool.lower(): document.state.placement.to_data(line).ravel().tolist()}
        if self._tool == "Transect" and all(chart["kind"] != "section" for chart in document.settings.charts):
            changes["charts"] = [{"kind": "section"}, *document.settings.charts]
        document.update(changes)

    @property
    def _outline(self) -> list[Pixel]:
        (u0, v0), (u1, v1) = self._path[0], self._path[-1]
        return self._path if self._tool == "Lasso" else [(u0, v0), (u1, v0), (u1, v1), (u0, v1)]

    def release(self, is_click: bool) -> None:
        document = self._session.document
        if self._tool not in ("Box", "Lasso"):
            document.update({self._tool.lower(): None} if is_click else {})
            return
        if not (selectable := document.state.selectable):
            raise OptionError(f"only rows can be selected; show this layer as {kinds.names('rows')[0]}")
        clause: marks.Clause | None = None
        if is_click:
            pick, layer = self._session.renderer.pick(*self._path[0]) or (None, None)
            if pick and pick.row is not None and layer in (None, document.layer):
                clause = {"rows": rowsets.packed([pick.row])}
        elif len(self._outline) > 2:
            clause = selectable.clause_inside(self._view, self._outline)
        highlight = document.settings.highlight
        earlier = [each for each in highlight if "sql" not in each and "column" not in each] if self._adds else []
        drawn = [part for each in earlier for part in each.get("any", [each])]
        if clause:
            drawn.append(clause)
        union = [{"any": drawn}] if drawn else []
        document.update({"highlight": marks.rebrushed(highlight, [None], *union)})

    def draw(self, overlay: OverlayCanvas) -> None:
        if self._tool in ("Box", "Lasso") and len(self._path) > 1:
            overlay.path((np.array(self._outline) / self._scale).tolist(), ACCENT, 1.5, is_closed=True)
