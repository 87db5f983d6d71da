"""Turns the mouse and held keys into camera moves. Positions are framebuffer pixels."""

import math
from collections.abc import Callable, Set

import numpy as np

from astralview.scene import viewpoints
from astralview.scene.camera import Camera
from astralview.scene.document import Document
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size

PointAt = Callable[[float, float], Array | None]
"""The world position of the row shown at a pixel."""

FLIGHT_KEYS = {"d": (0, 1), "a": (0, -1), "e": (1, 1), "q": (1, -1), "w": (2, 1), "s": (2, -1)}
"""The camera axis that each key moves along, and which way."""

_DEGREES_PER_HEIGHT = 200.0
_ZOOM_PER_NOTCH = 0.82
_ZOOM_SECONDS, _LAST_NOTCHES = 0.06, 0.04
"""What is left of a zoom falls by a factor of e in that time, and is finished once it is this small."""
_CLOSEST, _FARTHEST = 1e-9, 1e3
_GLIDE_SECONDS, _GLIDE_ZOOM = 0.8, 0.3
_CLEARANCES_PER_SECOND, _HURRY = 0.7, 4.0


class Navigator:
    def __init__(self, document: Document, size: Size, point_at: PointAt) -> None:
        self._document, self._point_at = document, point_at
        self.size = size
        self._grip = 1.0
        self._pivot: float | None = None
        self._glide: tuple[Camera, Camera, float] | None = None
        self._zoom: tuple[float, Array] | None = None
        """The notches still to go, and the point to go towards."""

    @property
    def view(self) -> CameraView:
        return self._document.view(self.size)

    @property
    def is_gliding(self) -> bool:
        return self._glide is not None or self._zoom is not None

    def _set(self, camera: Camera) -> None:
        self._glide, self._document.camera = None, camera

    def _depth_at(self, u: float, v: float) -> float:
        """Light has no surface to hold on to, and its brightness follows the target, which therefore stays put."""
        state = self._document.base
        point = self._point_at(u, v) if state.is_solid and not state.is_flat else None
        depth = 1.0 if point is None else float(self.view.project(point)[2])
        return depth if depth > 1e-6 else 1.0

    def grab(self, u: float, v: float) -> None:
        """Start a drag: a pan holds what is under the cursor, an orbit turns about what is in the middle."""
        self.finish_zoom()
        view = self.view
        held, middle = self._depth_at(u, v), self._depth_at(*view.centre[:2])
        self._grip = held / middle
        self._pivot = view.camera.distance * middle

    def _dragged(self) -> Camera:
        """Refocusing waits for the first movement, so that a mere click changes nothing."""
        camera = self.view.camera
        if self._pivot is not None:
            camera, self._pivot = camera.refocused(self._pivot), None
        return camera

    def orbit(self, across: float, down: float) -> None:
        state, view = self._document.base, self.view
        if state.is_flat:
            self.pan(across, down)
        elif state.pivot is not None:
            # The ground below the eye keeps pace with the cursor.
            height = state.clearance(view.camera.eye)
            per_pixel = math.degrees(
                height / view.focal / max(np.linalg.norm(view.camera.eye - state.pivot) - height, height / 9)
            )
            if state.up_at(view.camera.eye) is None and not view.camera.roll:
                self._set(view.camera.orbited_about(state.pivot, -across * per_pixel, down * per_pixel))
            else:
                right = view.camera.axes[0]
                slid = view.camera.rotated(
                    state.pivot, np.cross(view.camera.eye - state.pivot, right), -across * per_pixel
                )
                self._set(slid.rotated(state.pivot, right, -down * per_pixel))
        else:
            per_pixel = _DEGREES_PER_HEIGHT / self.size[1]
            self._set(self._dragged().orbited(-across * per_pixel, down * per_pixel))

    def pan(self, across: float, down: float) -> None:
        camera = self._dragged()
        per_pixel = self._grip * camera.distance / self.view.focal
        self._set(camera.moved(np.array([-across, down]) @ camera.axes[:2] * per_pixel))

    def turn(self, across: float, down: float) -> None:
        if self._document.base.is_flat:
            self.pan(across, down)
        elif self._document.base.is_ortho:
            self.orbit(across, down)
        else:
            per_pixel = 2 * self.view.camera.in_perspective().fov / self.size[1]
            camera = self.view.camera
            if (up := self._document.base.up_at(camera.eye)) is None:
                self._set(camera.turned(-across * per_pixel, down * per_pixel))
            else:
                tilted = camera.rotated(camera.eye, camera.axes[0], -down * per_pixel)
                self._set(tilted.rotated(camera.eye, up, -across * per_pixel))

    def _bounded(self, distance: float) -> float:
        overview = self._document.base.overview_distance
        return min(max(distance, overview * _CLOSEST), overview * _FARTHEST)

    def zoom(self, notches: float, u: float, v: float) -> None:
        """Towards what is under the cursor. It is eased over the next frames, and adds to any zoom under way."""
        view, depth = self.view, self._depth_at(u, v)
        self._set(view.camera.refocused(view.camera.distance * depth))
        notches += self._zoom[0] if self._zoom else 0
        self._zoom = min(max(notches, -50), 50), view.unproject(u, v, depth)

    def _zoom_by(self, share: float) -> None:
        """Of what is left."""
        if not self._zoom:
            return
        (notches, about), camera = self._zoom, self.view.camera
        left = notches * (1 - share) if abs(notches * (1 - share)) > _LAST_NOTCHES else 0.0
        factor = self._bounded(camera.distance * _ZOOM_PER_NOTCH ** (notches - left)) / camera.distance
        self._document.camera, self._zoom = camera.zoomed(factor, about), (left, about) if left else None

    def finish_zoom(self) -> None:
        self._zoom_by(1.0)

    def glide_to_pixel(self, u: float, v: float) -> None:
        if (point := self._point_at(u, v)) is not None:
            self._zoom = None
            view = self.view
            distance = self._bounded(_GLIDE_ZOOM * view.camera.distance * float(view.project(point)[2]))
            self._glide = view.camera, view.camera.moved(point - view.camera.target).at_distance(distance), 0.0

    def glide_to(self, camera: Camera) -> None:
        self._zoom = None
        self._glide = self.view.camera, camera.orthographic() if self._document.base.is_ortho else camera, 0.0

    def glide_home(self) -> None:
        self.glide_to(self._document.home(self.size))

    def glide_to_side(self, side: str) -> None:
        if not self._document.base.is_flat:
            self.glide_to(viewpoints.from_side(self.view.camera, side))

    def glide_to_row(self, text: str) -> None:
        document = self._document
        if rows := document.state.row_set:
            point = viewpoints.found_row(rows, text) * document.ratios(document.state)
            self.glide_to(
                viewpoints.close_to(document.base, self.view.camera.at_distance(document.base.overview_distance), point)
            )

    def advance(self, seconds: float, held: Set[str]) -> None:
        """Move on by `seconds`, with these keys down."""
        self._zoom_by(1 - math.exp(-seconds / _ZOOM_SECONDS))
        direction = np.zeros(3)
        for key in held & FLIGHT_KEYS.keys():
            direction[FLIGHT_KEYS[key][0]] += FLIGHT_KEYS[key][1]
        if direction.any():
            self.fly(direction / np.linalg.norm(direction) * seconds * (_HURRY if "shift" in held else 1))
        elif self._glide:
            start, stop, done = self._glide
            done = min(1.0, done + seconds / _GLIDE_SECONDS)
            self._document.camera = start.towards(stop, done * done * (3 - 2 * done)) if done < 1 else stop
            self._glide = (start, stop, done) if done < 1 else None

    def fly(self, step: Array) -> None:
        """Right, up and forward, in seconds of flight."""
        state, camera = self._document.base, self.view.camera
        if state.is_flat:
            moved = camera.moved(np.array([step[0], step[2], 0]) * camera.distance / 2)
            self._set(moved.at_distance(self._bounded(camera.distance * math.exp(step[1]))))
            return
        if state.is_ortho:  # going forward would change nothing, so it zooms
            moved = camera.moved(step[:2] @ camera.axes[:2] * camera.in_perspective().distance / 2)
            self._set(moved.at_distance(self._bounded(camera.distance * math.exp(-step[2]))))
            return
        clearance = self._bounded(state.clearance(camera.eye))
        moved = camera.moved(step @ camera.axes * clearance * _CLEARANCES_PER_SECOND)
        # The target follows the data, so that orbits, the scale bar and brightness suit where the eye now is.
        ratio = self._bounded(state.clearance(moved.eye)) / clearance
        focus = min(max(camera.distance * ratio, clearance), max(camera.distance, 3 * clearance))
        self._set(moved.refocused(self._bounded(min(focus, camera.distance * math.exp(np.linalg.norm(step))))))
