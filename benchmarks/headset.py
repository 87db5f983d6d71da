"""What a stereo pair costs, from made-up poses and with no OpenXR runtime: python benchmarks/headset.py"""

import contextlib
import dataclasses
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from OpenGL import GL

from astralview.cli.opening import opened
from astralview.kernels import backends
from astralview.kernels.gl.context import headless
from astralview.render import renderer as renderers
from astralview.render.frame import frame_of
from astralview.render.screen import Surface
from astralview.ui.headset.link import Mailbox
from astralview.ui.headset.poses import EyePose, Pose, Tracked, yawed
from astralview.ui.headset.room import squared
from astralview.ui.headset.view import HeadsetView
from astralview.ui.session import Session
from astralview.ui.tour_editor import TourEditor
from measuring import ASTRALVIEW, Report, run
from scale import generate

ROWS, SIZE, FRAMES = 1_000_000, (896, 1008), 90
BUDGET = 10.0
"""Seconds. So long that the pair and the single view both draw every row, and so can be compared."""


def tracked(frame: int) -> Tracked:
    """A head that turns slowly."""
    rotation, tangents = yawed(0.002 * frame), np.array([-1.0, 1.0, 1.0, -1.0])
    eyes = [squared(EyePose(Pose(rotation[:, 0] * side, rotation), tangents), SIZE) for side in (-0.032, 0.032)]
    return Tracked((eyes[0], eyes[1]), (None, None), SIZE, 1 / 90)


def median_ms(draw: Callable[[int], None]) -> float:
    seconds = []
    for frame in range(FRAMES):
        start = time.perf_counter()
        draw(frame)
        GL.glFinish()
        seconds.append(time.perf_counter() - start)
    return 1000 * statistics.median(seconds[FRAMES // 3 :])


def pair_and_single_ms(store: str, backend: str) -> tuple[float, float]:
    document, options = opened([store], {"backend": backend})
    link: Any = SimpleNamespace(takes_depth=True, tracked=None, mailbox=Mailbox(), close=lambda: None)
    with (
        headless(),
        contextlib.closing(renderers.Renderer(dataclasses.replace(options, budget=BUDGET))) as renderer,
        contextlib.closing(Session(document, renderer)) as session,
        contextlib.closing(HeadsetView(session, TourEditor(session, lambda: SIZE), link)) as view,
        contextlib.closing(Surface()) as surface,
    ):

        def pair(frame: int) -> None:
            link.tracked = tracked(frame)
            view.step()

        def single(frame: int) -> None:
            assert view.room
            renderer.step(frame_of(document, view.room.views(tracked(frame))[0], 1, is_bare=True), False)
            surface.bind(SIZE)
            renderer.present(surface.framebuffer, lambda _: renderer.draw_in_space())

        return median_ms(pair), median_ms(single)


def main() -> None:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        generate(table := Path(folder, "clusters.parquet"), ROWS)
        run([*ASTRALVIEW, "index", str(table), "-o", store := str(table.with_suffix(".astral"))])
        pair, single = json.loads(run([sys.executable, __file__, store, "cpu"]).output)
        report.at_most(f"A pair, as a multiple of one view's {single:.0f} ms", pair / single, 1.5)
        pair, _ = json.loads(run([sys.executable, __file__, store, "gl"], {"GALLIUM_NOOP": "1"}).output)
    report.at_most("Python's share of a pair, with a driver that draws nothing", pair, 6, "ms")
    print(report)


if __name__ == "__main__":
    if "GALLIUM_NOOP" in os.environ:  # this driver is meant to draw nothing
        renderers.check_drawing = lambda: None
        backends.obstacle_to = lambda backend: ""
    if sys.argv[1:]:
        print(json.dumps(pair_and_single_ms(*sys.argv[1:])))
    else:
        main()
