"""The tools that leave marks in the scene: paths, areas, notes, and the handles of the clipping box."""

import math
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.render.overlay.canvas import ACCENT, BRIGHT, OverlayCanvas
from astralview.scene import clipping, framing
from astralview.scene.document import Document
from astralview.scene.view import CameraView
from astralview.support.types import Array
from astralview.ui.session import Session

Pixel = tuple[float, float]
_GRIP_PIXELS, _TURNER = 14, 6


def add_point(session: Session, pixel: Pixel) -> None:
    """To the path or area in hand, or as a note."""
    document = session.document
    if not (found := session.renderer.pick(*pixel)):
        raise OptionError("there is nothing there; click on the data")
    point = document.state.placement.to_data(found[0].position / document.ratios(document.state)).tolist()
    if session.tool == "Note":
        document.update(
            {"notes": [*document.settings.notes, {"at": point, "text": f"Note {len(document.settings.notes) + 1}"}]}
        )
        session.wanted_tab = "Measure"
        return
    measures, kind = list(document.settings.measures), session.tool.lower()
    if not (session.is_marking and measures and measures[-1]["kind"] == kind):
        measures.append({"kind": kind, "points": []})
    measures[-1] = measures[-1] | {"points": [*measures[-1]["points"], point]}
    document.update({"measures": measures})
    session.is_marking = True
    session.say("click for more points, and press Enter to finish")


def whole_box(document: Document) -> list[float]:
    box = np.sort(document.state.placement.to_data(document.state.box), axis=0)
    return list((box + np.outer([-0.01, 0.01], np.ptp(box, axis=0) + 1e-9)).ravel().tolist())


def _handles(document: Document) -> Array:
    """World points: the middles of the low x, y and z faces, then of the high ones, then a corner that turns it."""
    corners = clipping.box_corners(document.state.placement, document.settings)
    is_high = framing.corners(np.array([[0] * 3, [1] * 3]))
    return np.array(
        [*(corners[is_high[:, axis] == side].mean(axis=0) for side in (0, 1) for axis in range(3)), corners[7]]
    )


def _usable(document: Document) -> list[int]:
    if not document.settings.clip or document.state.pivot is not None:
        return []
    return [0, 1, 3, 4, _TURNER] if document.state.is_flat else list(range(7))


def draw_handles(overlay: OverlayCanvas, document: Document, view: CameraView, scale: float) -> None:
    if usable := _usable(document):
        places = (view.rescaled(document.ratios(document.state)).project(_handles(document))[:, :2] / scale).tolist()
        for at in (each for each in usable if math.isfinite(places[each][0])):
            overlay.dot(places[at], 7, BRIGHT if at == _TURNER else ACCENT)
            if at == _TURNER:
                overlay.ring(places[at], 11, BRIGHT)


class BoxDrag:
    """A drag of one of the clipping box's handles."""

    def __init__(self, document: Document, view: CameraView, handle: int) -> None:
        self._document, self._view, self._handle = document, view, handle
        self._settings, self._handles = document.settings, _handles(document)

    @classmethod
    def at(cls, document: Document, view: CameraView, pixel: Pixel, scale: float) -> "BoxDrag | None":
        if not (usable := _usable(document)):
            return None
        view = view.rescaled(document.ratios(document.state))
        gaps = np.nan_to_num(np.hypot(*(view.project(_handles(document)[usable])[:, :2] - pixel).T), nan=np.inf)
        return cls(document, view, usable[gaps.argmin()]) if gaps.min() < _GRIP_PIXELS * scale else None

    def _along(self, pixel: Pixel, directions: Array) -> Array:
        """How far the handle must go along each of these world directions to come nearest the cursor."""
        seen = self._view.homogeneous(self._handles[self._handle])
        steps = directions @ self._view.matrix.T
        return np.asarray(
            np.linalg.lstsq((steps[:, :2] - np.outer(steps[:, 2], pixel)).T, np.multiply(pixel, seen[2]) - seen[:2])[0]
        )

    def _turned(self, pixel: Pixel) -> dict[str, Any]:
        arm = (self._handles[_TURNER] - self._handles[:6].mean(axis=0))[:2]
        moved = arm + self._along(pixel, np.eye(3)[:2])
        turn = math.degrees(math.atan2(moved[1], moved[0]) - math.atan2(arm[1], arm[0]))
        return {"clip_turn": (self._settings.clip_turn + turn + 180) % 360 - 180}

    def _resized(self, pixel: Pixel) -> dict[str, Any]:
        """The opposite face stays where it is."""
        placement, (side, axis) = self._document.state.placement, divmod(self._handle, 3)
        direction = clipping.box_axes(self._settings)[axis]
        (distance,) = self._along(pixel, direction[None])
        box = placement.to_world(np.reshape(self._settings.clip or (), (2, 3)))
        box[side, axis] += distance
        box += distance / 2 * (direction - np.eye(3)[axis])
        return {"clip": np.sort(placement.to_data(box), axis=0).ravel().tolist()}

    def move(self, pixel: Pixel) -> None:
        self._document.update(self._turned(pixel) if self._handle == _TURNER else self._resized(pixel))

    def release(self, is_click: bool) -> None:
        """Each move has been applied already."""

    def draw(self, overlay: OverlayCanvas) -> None:
        """The handles are drawn whenever the tool is in hand."""
