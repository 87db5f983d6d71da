"""Images without a window."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from astralview.errors import DeviceFault
from astralview.kernels.gl.context import headless
from astralview.kernels.gl.faults import device_faults
from astralview.render import lenses, omnistereo, screen
from astralview.render.frame import FrameState, frame_of, image_scale
from astralview.render.options import Lens, RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.renderer import Renderer
from astralview.scene.document import Document
from astralview.scene.view import CameraView
from astralview.support.types import Array, Size

Extras = Callable[[OverlayCanvas], None] | None
LONGEST_TILE = 4096
_TILE_OVERLAP = 64
"""Layout pixels that lighting and smoothing may reach across."""
_DRAFT_PATIENCE = 2.0

_last: dict[RenderOptions, Renderer] = {}
"""The renderer last used, with its rows still on the device for the next image."""


class Buffers(NamedTuple):
    """For each pixel: its colour, its distance along the line of sight or NaN, and its row's number or -1."""

    image: Array
    depth: Array
    rows: Array


def image_of(renderer: Renderer, frame: FrameState, extras: Extras = None) -> Array:
    """(height, width, 3) uint8 of what `renderer` last drew of `frame`. A clear frame has premultiplied alpha too."""
    with contextlib.closing(screen.Surface()) as surface:
        surface.bind(frame.view.size)
        renderer.present(surface.framebuffer, extras)
        return surface.read(3 + frame.is_clear)


@contextlib.contextmanager
def _renderer(options: RenderOptions) -> Iterator[Renderer]:
    with headless():
        if options not in _last:
            release()
            _last[options] = Renderer(options)
        try:
            with device_faults():
                yield _last[options]
        except DeviceFault:  # what it holds can no longer be trusted, and the next image may need the room
            with contextlib.suppress(Exception):
                release()
            raise


def _draft(renderer: Renderer, frame: FrameState, extras: Extras) -> Array:
    start = time.perf_counter()
    renderer.step(frame)
    renderer.record(time.perf_counter() - start)
    while renderer.is_waiting and time.perf_counter() < start + _DRAFT_PATIENCE:
        renderer.step(frame)
    return image_of(renderer, frame, extras)


def _tiled(view: CameraView, scale: float, draw: Callable[[CameraView], Array]) -> Array:
    if max(view.size) <= (longest := min(LONGEST_TILE, screen.longest_side())):
        return draw(view)
    overlap, image = min(round(_TILE_OVERLAP * scale), longest // 4), None
    counts = [-(-side // (longest - 2 * overlap)) for side in view.size]
    width, height = (-(-side // count) for side, count in zip(view.size, counts, strict=True))
    for top, left in itertools.product(range(0, view.size[1], height), range(0, view.size[0], width)):
        tile = draw(view.tile((left - overlap, top - overlap), (width + 2 * overlap, height + 2 * overlap)))
        image = np.empty((*view.size[::-1], tile.shape[2]), np.uint8) if image is None else image
        part = image[top : top + height, left : left + width]
        part[:] = tile[overlap : overlap + len(part), overlap : overlap + part.shape[1]]
    assert image is not None
    return image


def _reduced(image: Array, factor: int) -> Array:
    if factor == 1:
        return image
    parts = (image[down::factor, across::factor].astype(np.uint16) for down, across in np.ndindex(factor, factor))
    return np.asarray((sum(parts) + factor**2 // 2) // factor**2, np.uint8)


def _straight(image: Array) -> Array:
    """From premultiplied alpha. Starlight hides nothing, so it needs as much alpha as it has light."""
    alpha = image.max(axis=2, keepdims=True)
    return np.dstack([(image[..., :3] * np.float32(255) / alpha.clip(1) + 0.5).astype(np.uint8), alpha])


def render(
    document: Document,
    size: Size,
    is_plain: bool,
    options: RenderOptions,
    seconds: float | None = None,
    extras: Extras = None,
    lens: Lens | None = None,
    has_title: bool = True,
) -> Array:
    """The complete image. `seconds` is the time in a film, which shimmer follows."""
    lens = lens or Lens()
    lens.check(size)
    document.settle(size, is_all_round=bool(lens.projection))
    if lens.stereo or lens.projection:
        lenses.check_depth(document.base.name, document.base.is_flat)
    one, factor = lenses.eye_size(size, lens.stereo), lens.supersample
    large, scale = (one[0] * factor, one[1] * factor), image_scale(one) * factor
    view = document.view(one).resized(large)
    flags = {"is_film": seconds is not None, "is_clear": lens.is_transparent, "is_bare": bool(lens.projection)}
    with _renderer(options) as renderer:

        def picture(view: CameraView, scale: float, extras: Extras) -> Array:
            def draw(part: CameraView) -> Array:
                frame = frame_of(document, part, scale, is_plain, seconds or 0, has_title=has_title, **flags)
                if lens.is_draft:
                    return _draft(renderer, frame, extras)
                renderer.complete(frame)
                return image_of(renderer, frame, extras)

            return _tiled(view, scale, draw)

        def with_closeness(tile: CameraView) -> tuple[Array, Array]:
            frame = frame_of(document, tile, scale, is_plain, seconds or 0, keeps_depth=True, **flags)
            renderer.complete(frame)
            closeness = np.zeros(tile.size[::-1])
            for surface in renderer.depth_surfaces:
                closeness = np.maximum(closeness, surface.closeness())
            return image_of(renderer, frame), closeness

        if lens.projection:
            faces = lenses.faces(view.camera, large, lens.projection)
            scale = max(0.85 * factor, faces[0].size[0] / 1100)
        if lens.projection and lens.stereo:
            left, right = (
                omnistereo.panorama(view.camera, large, lens.projection, side * lens.separation, with_closeness)
                for side in (-0.5, 0.5)
            )
            image = lenses.paired(left, right, lens.stereo)
        elif lens.projection:
            sides = [picture(face, scale, None if at else extras) for at, face in enumerate(faces)]
            image = lenses.wrapped(sides, large, lens.projection)
        elif lens.stereo:
            left, right = (picture(eye, scale, extras) for eye in lenses.eyes(view, lens.separation))
            image = lenses.paired(left, right, lens.stereo)
        else:
            image = picture(view, scale, extras)
    image = _reduced(image, factor)
    return _straight(image) if lens.is_transparent else image


def buffers(document: Document, size: Size, is_plain: bool, options: RenderOptions) -> Buffers:
    """Row numbers are those of the active layer, where it is the nearest."""
    image = render(document, size, is_plain, options)
    frame = frame_of(document, document.view(size), image_scale(size), True, is_clear=True, is_exact=True)
    with _renderer(options) as renderer:
        renderer.complete(frame)
        nearest, rows = np.zeros(size[::-1]), np.full(size[::-1], -1, np.int64)
        for part, visual in renderer.visuals_for(frame):
            if part.opacity and not part.is_highlight:
                closeness = visual.surface.closeness() * visual.covered()
                is_nearer = closeness > nearest
                nearest[is_nearer] = closeness[is_nearer]
                rows[is_nearer] = visual.row_ids()[is_nearer] if visual is renderer.visual else -1
    return Buffers(image, frame.view.camera.distance / np.where(nearest > 0, nearest, np.nan), rows)


def release() -> None:
    """Free what `render` keeps."""
    if _last:
        with headless():
            _last.popitem()[1].close()
