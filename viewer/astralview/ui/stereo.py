"""Live stereo: a second renderer for the right eye, with half the budget each."""

from collections.abc import Callable

from OpenGL import GL

from astralview.render import lenses, screen
from astralview.render.frame import FrameState
from astralview.render.meshes import close_all
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.renderer import Renderer
from astralview.scene.view import CameraView


class Stereo:
    def __init__(self, left: Renderer) -> None:
        self._left, self._right = left, Renderer(left.options)
        self._eye, self._grey = screen.Surface(), screen.Mixer("anaglyph.frag")
        self._renderers = self._left, self._right

    @property
    def is_complete(self) -> bool:
        return self._right.is_complete

    def step(
        self,
        view: CameraView,
        mode: str,
        separation: float,
        frame_of: Callable[[CameraView], FrameState],
        is_resting: bool,
    ) -> bool:
        eyes = lenses.eyes(view.resized(lenses.eye_size(view.size, mode)), separation)
        pairs = zip(self._renderers, eyes, strict=True)
        return sum(renderer.step(frame_of(eye), is_resting, 0.5) for renderer, eye in pairs) > 0

    def recorder(self) -> Callable[[float], None]:
        eyes = [renderer.recorder() for renderer in self._renderers]

        def record(seconds: float) -> None:
            for record_eye in eyes:
                record_eye(seconds / 2)

        return record

    def present(self, surface: screen.Surface, mode: str, extras: Callable[[OverlayCanvas], None]) -> None:
        width, height = lenses.eye_size(surface.size, mode)
        screen.clear((0.0, 0.0, 0.0, 1.0))
        for renderer in reversed(self._renderers):
            self._eye.bind((width, height))
            renderer.present(self._eye.framebuffer, extras)
            if renderer is self._right:
                self._eye.copy_to(surface.framebuffer, (width, height), surface.size[0] - width)
            elif mode != "anaglyph":
                self._eye.copy_to(surface.framebuffer, (width, height), 0, surface.size[1] - height)
            else:
                surface.bind(surface.size)
                GL.glColorMask(True, False, False, False)
                self._grey.mix(self._eye, 1.0)
                GL.glColorMask(True, True, True, True)
        surface.bind(surface.size)

    def close(self) -> None:
        close_all(self._right, self._eye, self._grey)
