"""The camera as shaders/eye.glsl takes it."""

from typing import Any

import numpy as np

from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Array


class Eye:
    """`shift` moves the image by part of a pixel, for smoothing edges."""

    def __init__(self, state: LayerState, view: CameraView, shift: tuple[float, float] = (0, 0)) -> None:
        camera, self.view, self.shift = view.camera, view, shift
        self.matrix = np.column_stack([view.matrix * camera.distance, view.centre])
        self.matrix[:2] += np.outer(shift, self.matrix[2])
        self.near = (
            0.9
            if state.is_flat or view.leader.camera.is_ortho
            else min(0.5, 0.03 * state.clearance(camera.eye) / camera.distance)
        )
        light = np.array([-0.8, 0.35, -0.5]) @ view.leader.camera.axes
        self.light = light / np.linalg.norm(light)
        """From over the viewer's left shoulder."""

    def relative(self, world: Array) -> Array:
        return np.asarray((world - self.view.camera.target) / self.view.camera.distance)

    @property
    def uniforms(self) -> dict[str, Any]:
        rows = dict(zip(("row_u", "row_v", "row_w"), self.matrix, strict=True))
        return rows | {"screen": (*self.view.size, self.near), "light": self.light}
