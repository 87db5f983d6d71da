"""Time a fixed flight as the window would draw it, and check what the budget left out."""

import contextlib
import time
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.kernels.gl.context import headless
from astralview.kernels.gl.device import renderer_name
from astralview.render.options import RenderOptions
from astralview.render.renderer import Renderer
from astralview.render.screen import Surface
from astralview.render.shots import image_scale, shot_of
from astralview.scene.document import Document
from astralview.support.threads import prompt_switching
from astralview.support.types import Array, Size
from astralview.tour.paths import dive

FRAMES = 120
_FIRST_LOOK_SECONDS = 2.0
"""The first view is held until its rows have arrived, but no longer than this."""
_MOST_REPEATS, _REPEAT_SECONDS = 5, 5.0


def _covered(renderer: Renderer, size: Size) -> Array:
    mask = renderer.artist.covered()
    rows, columns = (np.arange(size[1 - axis]) * mask.shape[axis] // size[1 - axis] for axis in (0, 1))
    return mask[rows][:, columns]


def measure_flight(document: Document, options: RenderOptions, size: Size, checks: int) -> dict[str, Any]:
    """Coverage is checked at `checks` evenly spaced frames, the first and last among them."""
    layer = document.base
    shots = [shot_of(document, layer.view(camera, size), image_scale(size)) for camera in dive(layer, size, FRAMES)]
    checked = set(np.linspace(0, FRAMES - 1, min(checks, FRAMES)).round().astype(int).tolist())
    with (
        headless(),
        prompt_switching(),
        contextlib.closing(Renderer(options)) as renderer,
        contextlib.closing(Surface()) as surface,
    ):

        def present(start: float) -> float:
            renderer.present(surface.framebuffer)
            GL.glFinish()
            return time.perf_counter() - start

        surface.bind(size)
        renderer.preload(shots[0])
        renderer.step(shots[0])
        moving_at = time.perf_counter() + _FIRST_LOOK_SECONDS
        while (start := time.perf_counter()) < moving_at and renderer.is_waiting:
            if renderer.step(shots[0]):
                renderer.record(present(start))
        renderer.step(shots[1])  # so that the flight's first frame is drawn afresh
        seconds, rows, masks = [], [], {}
        for at, shot in enumerate(shots):
            start = time.perf_counter()
            renderer.step(shot)
            seconds.append(present(start))
            renderer.record(seconds[-1])
            rows.append(renderer.artist.drawn)
            if at in checked:
                masks[at] = np.packbits(_covered(renderer, size))

        coverages, overviews = [], []
        for at, mask in masks.items():
            while True:
                start = time.perf_counter()
                renderer.complete(shots[at])
                if at == 0:
                    overviews.append(present(start))
                if at or len(overviews) == _MOST_REPEATS or sum(overviews) > _REPEAT_SECONDS:
                    break
            whole = np.packbits(_covered(renderer, size))
            both, either = (np.bitwise_count(bits).sum() for bits in (whole & mask, whole))
            coverages.append(float(both / either) if either else 1.0)
        p50, p95, most = (round(1000 * float(value), 1) for value in np.percentile(seconds, [50, 95, 100]))
        return {
            "backend": renderer.kernels.name,
            "renderer": renderer_name(),
            "frame_ms": {"p50": p50, "p95": p95, "max": most},
            "coverage": round(min(coverages), 4),
            "complete_ms": round(1000 * float(np.median(overviews)), 1),
            "rows": document.layer.rows,
            "rows_per_frame": int(np.median(rows)),
        }
