"""Complete images without a window."""

import contextlib
from collections.abc import Callable

from astralview.kernels.gl.context import headless
from astralview.render.options import RenderOptions
from astralview.render.overlay.pen import Pen
from astralview.render.renderer import Renderer
from astralview.render.screen import Surface
from astralview.render.shots import Shot, image_scale, shot_of
from astralview.scene.document import Document
from astralview.support.types import Array, Size

_last: dict[RenderOptions, Renderer] = {}
"""The renderer last used, with its rows still on the device for the next image."""


def image_of(renderer: Renderer, shot: Shot, extras: Callable[[Pen], None] | None = None) -> Array:
    """(height, width, 3) uint8 of what `renderer` last drew of `shot`."""
    with contextlib.closing(Surface()) as surface:
        surface.bind(shot.view.size)
        renderer.present(surface.framebuffer, extras)
        return surface.read()


def render(
    document: Document,
    size: Size,
    is_plain: bool,
    options: RenderOptions,
    seconds: float | None = None,
    extras: Callable[[Pen], None] | None = None,
) -> Array:
    """The complete image. `seconds` is the time in a film, which shimmer follows."""
    document.settle(size)
    shot = shot_of(
        document, document.view(size), image_scale(size), is_plain, seconds or 0, is_film=seconds is not None
    )
    with headless():
        if options not in _last:
            release()
            _last[options] = Renderer(options)
        _last[options].complete(shot)
        return image_of(_last[options], shot, extras)


def release() -> None:
    """Free what `render` keeps."""
    if _last:
        with headless():
            _last.popitem()[1].close()
