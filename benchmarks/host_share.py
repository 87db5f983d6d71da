"""What a moving frame costs the host when a card does the drawing, with 100 M rows open.

python benchmarks/host_share.py
"""

import contextlib
import os
import tempfile
import time
from pathlib import Path
from typing import cast

import numpy as np

from astralview.cli.options import opened
from astralview.kernels.gl.context import headless
from astralview.kernels.gpu import GpuKernels
from astralview.render.renderer import Renderer
from astralview.render.screen import Surface
from astralview.render.shots import shot_of
from astralview.support.process import tune_process
from astralview.support.threads import prompt_switching
from astralview.tour.paths import dive
from measuring import ASTRALVIEW, Report, run
from scale import generate

ROWS, SIZE, FLIGHTS, REFRESH = 100_000_000, (1280, 720), 8, 1 / 60
CARD_PAGE_BYTES = 1 << 30
"""The software driver allows only 128 MB in a buffer, and so takes several launches where a card takes one."""


def fly(store: Path) -> tuple[list[float], list[int]]:
    """Each frame's time and rows, leaving out a first flight that compiles."""
    document, options = opened([str(store)], {"backend": "gl"})
    seconds, rows, layer = list[float](), list[int](), document.layer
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
            renderer.step(shot_of(document, layer.view(camera, SIZE), 1))
            renderer.present(surface.framebuffer)
            renderer.record(time.perf_counter() - start)
            seconds.append(time.perf_counter() - start)
            rows.append(renderer.artist.drawn)
            time.sleep(max(0, REFRESH - seconds[-1]))
    return seconds[len(down) :], rows[len(down) :]


def main() -> None:
    tune_process()
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        generate(table := Path(folder, "clusters.parquet"), ROWS)
        run([*ASTRALVIEW, "index", str(table), "-o", str(store := table.with_suffix(".astral"))])
        os.environ["GALLIUM_NOOP"] = "1"  # Mesa takes every call and draws nothing
        seconds, rows = fly(store)
    report.at_most("The host's time for a frame, median", 1000 * np.median(seconds), 8, "ms")
    report.at_most("… p95", 1000 * np.percentile(seconds, 95), 8, "ms")
    report.note("Rows in a frame, median", float(np.median(rows)) / 1e6, "M")
    print(report)


if __name__ == "__main__":
    main()
