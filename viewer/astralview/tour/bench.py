"""Time a fixed flight as the window would draw it, and check what the budget left out."""

import contextlib
import time
from typing import Any, NamedTuple

import numpy as np
from OpenGL import GL
from zlib_ng import zlib_ng

from astralview.kernels.gl.context import headless
from astralview.kernels.gl.device import renderer_name
from astralview.render.frame import frame_of, image_scale
from astralview.render.options import RenderOptions
from astralview.render.renderer import Renderer
from astralview.render.screen import Surface
from astralview.scene.document import Document
from astralview.support.threads import prompt_switching
from astralview.support.types import Array, Size
from astralview.tour import likeness
from astralview.tour.paths import dive

FRAMES = 120
_FIRST_LOOK_SECONDS = 2.0
"""The first view is held until its rows have arrived, for at most this long after its visual has warmed up."""
_PRACTICE_FRAMES = 6
"""Pairs of frames before the flight, from which the governor learns the speed of the machine."""
_MOST_REPEATS, _REPEAT_SECONDS = 5, 5.0


class _Seen(NamedTuple):
    """A frame without its labels, and which pixels the data reached. Both are compressed, since many are kept."""

    pixels: bytes
    covered: Array

    @classmethod
    def of(cls, renderer: Renderer, surface: Surface) -> "_Seen":
        size = surface.size
        renderer.present(surface.framebuffer, has_labels=False)
        pixels, mask = zlib_ng.compress(surface.read().tobytes(), 1), renderer.visual.covered()
        rows, columns = (np.arange(size[1 - axis]) * mask.shape[axis] // size[1 - axis] for axis in (0, 1))
        return cls(pixels, np.packbits(mask[rows][:, columns]))

    def compared_with(self, complete: "_Seen", size: Size) -> tuple[float, float, float]:
        """Likeness, error and coverage."""
        images = [
            np.frombuffer(zlib_ng.decompress(each.pixels), np.uint8).reshape(*size[::-1], 3)
            for each in (self, complete)
        ]
        both, either = (np.bitwise_count(bits).sum() for bits in (complete.covered & self.covered, complete.covered))
        return likeness.likeness(*images), likeness.error(*images), float(both / either) if either else 1.0


def measure_flight(
    document: Document, options: RenderOptions, size: Size, checks: int, is_plain: bool = False
) -> dict[str, Any]:
    """Likeness, error and coverage are checked at `checks` evenly spaced frames, the first and last among them."""
    state = document.base
    frames = [
        frame_of(document, state.view(camera, size), image_scale(size), is_plain)
        for camera in dive(state, size, FRAMES)
    ]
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
        renderer.preload(frames[0])
        renderer.step(frames[0])
        moving_at = time.perf_counter() + _FIRST_LOOK_SECONDS + renderer.visual.warm_up_seconds(document.state)
        while (start := time.perf_counter()) < moving_at and renderer.is_waiting:
            if renderer.step(frames[0]):
                renderer.record(present(start))
        for frame in [frames[0], frames[1]] * _PRACTICE_FRAMES:
            start = time.perf_counter()
            if renderer.step(frame):
                renderer.record(present(start))
        seconds, rows, seen = [], [], {}
        for at, frame in enumerate(frames):
            start = time.perf_counter()
            renderer.step(frame)
            seconds.append(present(start))
            renderer.record(seconds[-1])
            rows.append(renderer.visual.drawn)
            if at in checked:
                seen[at] = _Seen.of(renderer, surface)

        figures, overviews = [], []
        for at, moving in seen.items():
            while True:
                start = time.perf_counter()
                renderer.complete(frames[at])
                if at == 0:
                    overviews.append(present(start))
                if at or len(overviews) == _MOST_REPEATS or sum(overviews) > _REPEAT_SECONDS:
                    break
            figures.append(moving.compared_with(_Seen.of(renderer, surface), size))
        likenesses, errors, coverages = zip(*figures, strict=True)
        p50, p95, most = (round(1000 * float(value), 1) for value in np.percentile(seconds, [50, 95, 100]))
        return {
            "backend": renderer.kernels.name,
            "renderer": renderer_name(),
            "frame_ms": {"p50": p50, "p95": p95, "max": most},
            "likeness": round(min(likenesses), 4),
            "error": round(max(errors), 4),
            "coverage": round(min(coverages), 4),
            "complete_ms": round(1000 * float(np.median(overviews)), 1),
            "rows": document.state.rows,
            "rows_per_frame": int(np.median(rows)),
        }
