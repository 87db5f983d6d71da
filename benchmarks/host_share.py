"""What a moving frame costs the host when a card does the drawing, with 100 M rows open.

python benchmarks/host_share.py
"""

import contextlib
import dataclasses
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np
from OpenGL import GL
from OpenGL.raw.GL.VERSION import GL_1_5

from astralview.cli.opening import opened
from astralview.kernels import backends
from astralview.kernels.gl.context import headless
from astralview.kernels.gpu import GpuKernels
from astralview.render import renderer as renderers
from astralview.render.frame import frame_of
from astralview.render.renderer import Renderer
from astralview.render.screen import Surface
from astralview.support.process import tune_process
from astralview.support.threads import prompt_switching
from astralview.support.types import Array
from astralview.tour.paths import dive
from measuring import ASTRALVIEW, Report, run
from scale import generate

ROWS, SIZE, FLIGHTS, REFRESH = 100_000_000, (1280, 720), 8, 1 / 60
CARD_PAGE_BYTES = 1 << 30
"""The software driver allows only 128 MB in a buffer, and so takes several launches where a card takes one."""


COPYING = [(GL_1_5, "glBufferData"), (GL, "glTexSubImage2D"), (GL, "glClearBufferData")]
"""The calls in which the driver moves memory."""


def timed(call: Callable[..., object], seconds: list[float]) -> Callable[..., None]:
    def timing(*arguments: object) -> None:
        start = time.perf_counter()
        call(*arguments)
        seconds.append(time.perf_counter() - start)

    return timing


def fly(store: Path) -> Array:
    """Each frame's time, the part of it that was copying, and its rows. A first flight, which compiles, is left out."""
    document, options = opened([str(store)], {"backend": "gl"})
    options = dataclasses.replace(options, refresh=REFRESH)
    renderers.check_drawing = lambda: None  # this driver is meant to draw nothing
    backends.obstacle_to = lambda backend: ""
    frames, copying, layer = [], list[float](), document.state
    for module, name in COPYING:
        setattr(module, name, timed(getattr(module, name), copying))
    with (
        headless(),
        prompt_switching(),
        contextlib.closing(Renderer(options)) as renderer,
        contextlib.closing(Surface()) as surface,
    ):
        cast(GpuKernels, renderer.kernels).device.page_bytes = CARD_PAGE_BYTES
        surface.bind(SIZE)
        down = dive(layer, SIZE, 120)
        for camera in (down + down[::-1]) * (FLIGHTS // 2) + down:
            start = time.perf_counter()
            renderer.step(frame_of(document, layer.view(camera, SIZE), 1))
            renderer.present(surface.framebuffer)
            renderer.record(time.perf_counter() - start)
            frames.append((time.perf_counter() - start, sum(copying), renderer.visual.drawn))
            copying.clear()
            time.sleep(max(0, REFRESH - frames[-1][0]))
    return np.array(frames[len(down) :]).T


def main() -> None:
    tune_process()
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        generate(table := Path(folder, "clusters.parquet"), ROWS)
        run([*ASTRALVIEW, "index", str(table), "-o", str(store := table.with_suffix(".astral"))])
        os.environ["GALLIUM_NOOP"] = "1"  # Mesa takes every call and draws nothing
        seconds, copying, rows = fly(store)
    report.at_most("Python's share of a frame, median", 1000 * np.median(seconds - copying), 5, "ms")
    report.at_most("… p95", 1000 * np.percentile(seconds - copying, 95), 5, "ms")
    report.note("With the driver's copying too, median", 1000 * np.median(seconds), "ms")
    report.note("… p95", 1000 * np.percentile(seconds, 95), "ms")
    report.note("Rows in a frame, median", float(np.median(rows)) / 1e6, "M")
    print(report)


if __name__ == "__main__":
    main()
