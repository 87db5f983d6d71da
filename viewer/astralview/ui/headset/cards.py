"""Flat things in the room: panels of text, the pointing beam and the vignette."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from OpenGL import GL

from astralview.render import screen
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.support.types import Array, Size
from astralview.ui.headset.poses import EyePose, Pose

NEAR, FAR = 0.05, 1000.0
"""In metres, of the depths that the runtime is given."""
_SHARPNESS = 2.0


class Card:
    """A page that is drawn again only when its `key` changes."""

    def __init__(self, page: Size) -> None:
        self.page, self.surface = page, screen.Surface()
        self._key: object = None

    def update(self, overlay: OverlayCanvas, key: object, draw: Callable[[], None]) -> None:
        if key == self._key:
            return
        size, self._key = (round(self.page[0] * _SHARPNESS), round(self.page[1] * _SHARPNESS)), key
        self.surface.bind(size)
        screen.clear((0.0, 0.0, 0.0, 0.0))
        with overlay.frame(size, _SHARPNESS):
            draw()
        overlay.flush(None)
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.surface.textures[0])
        GL.glGenerateMipmap(GL.GL_TEXTURE_2D)
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_LINEAR)
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MAG_FILTER, GL.GL_LINEAR)

    def close(self) -> None:
        self.surface.close()


class Quad(NamedTuple):
    """In the room. It shows its card, or else its colour."""

    corner: Array
    across: Array
    upwards: Array
    card: Card | None = None
    paint: tuple[float, float, float, float] = (1.0, 0.78, 0.4, 1.0)


def card_quad(card: Card, pose: Pose, width: float) -> Quad:
    across, upwards = pose.rotation[:, 0] * width, pose.rotation[:, 1] * width * card.page[1] / card.page[0]
    return Quad(pose.position - (across + upwards) / 2, across, upwards, card)


def line_quad(start: Array, stop: Array, viewer: Array, width: float) -> Quad:
    side = np.cross(stop - start, viewer - start)
    side *= width / (np.linalg.norm(side) or 1)
    return Quad(start - side / 2, side, stop - start)


def _projection(eye: EyePose) -> Array:
    """(4, 4) from the room to clip coordinates."""
    (left, right, top, bottom), pose = eye.tangents.tolist(), eye.pose
    lens = np.array([
        [2 / (right - left), 0, (right + left) / (right - left), 0],
        [0, 2 / (top - bottom), (top + bottom) / (top - bottom), 0],
        [0, 0, (FAR + NEAR) / (NEAR - FAR), 2 * FAR * NEAR / (NEAR - FAR)],
        [0, 0, -1, 0],
    ])  # fmt: skip
    return np.asarray(
        lens @ np.vstack([np.column_stack([pose.rotation.T, -pose.position @ pose.rotation]), [0, 0, 0, 1]])
    )


class CardPainter:
    def __init__(self) -> None:
        self._program, self._vertices = screen.program_of("card.vert", "card.frag"), int(GL.glGenVertexArrays(1))

    def draw(self, quads: list[Quad], eye: EyePose, vignette: float) -> None:
        """Over all that the bound framebuffer has, in order."""
        matrix = _projection(eye)
        GL.glBindVertexArray(self._vertices)
        GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
        GL.glEnable(GL.GL_BLEND)
        if vignette:
            left, right, top, bottom = eye.tangents.tolist()
            whole = {"corner": (-1, -1, 0, 1), "across": (2, 0, 0, 0), "upwards": (0, 2, 0, 0)}
            form = (0, left / (left - right), bottom / (bottom - top), 1)
            self._program.use(whole | {"paint": (0, 0, 0, vignette), "form": form})
            GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)
        GL.glEnable(GL.GL_DEPTH_TEST)
        GL.glDepthFunc(GL.GL_ALWAYS)
        for quad in quads:
            GL.glBindTexture(GL.GL_TEXTURE_2D, quad.card.surface.textures[0] if quad.card else 0)
            corner, across, upwards = np.array(quad[:3]) @ matrix[:, :3].T
            place = {"corner": corner + matrix[:, 3], "across": across, "upwards": upwards}
            self._program.use(place | {"paint": quad.paint, "form": (bool(quad.card), 0, 0, 0)})
            GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)
        GL.glDepthFunc(GL.GL_LESS)
        GL.glDisable(GL.GL_DEPTH_TEST)
        GL.glDisable(GL.GL_BLEND)

    def close(self) -> None:
        GL.glDeleteVertexArrays(1, [self._vertices])
        self._program.close()
