"""Flies the real window, and prints its frame times and how a moving frame compares with the same view at rest.

python benchmarks/window_likeness.py VIEWS FILE [OPTION...]

VIEWS is JSON: a list of [wheel clicks in, whether it is plain]. It needs a display.
"""

import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from astralview.cli import main
from astralview.render.screen import Surface
from astralview.support.types import Array
from astralview.tour.likeness import error, likeness
from astralview.ui import window

FRAMES, UNTIMED, JUMP = 70, 10, (50, 20)
VIEWS = json.loads(sys.argv.pop(1))


class Flown(window.Window):
    _script: Iterator[None] | None = None

    def _picture(self) -> Array:
        with closing(Surface()) as surface:
            surface.bind(self.navigator.size)
            self.renderer.present(surface.framebuffer, has_labels=False)
            return surface.read()

    def _flight(self, clicks: int, is_plain: bool) -> Iterator[None]:
        """Each `yield` is a turn of the window's loop."""
        self.session.is_plain, self.document.camera, start = is_plain, None, time.perf_counter()
        yield
        self.navigator.zoom(clicks, *(side / 2 for side in self.navigator.size))
        while self.navigator.is_gliding or self.renderer.is_waiting or self.document.activity:
            yield
        ready, seconds = time.perf_counter() - start, []
        for frame in range(FRAMES):
            start = time.perf_counter()
            self.navigator.orbit(12 * math.cos(frame / 10), 2 * math.cos(frame / 4))
            yield
            seconds.append(time.perf_counter() - start)
        self.navigator.orbit(*JUMP)
        yield
        moving = self._picture()
        while not self.renderer.is_complete:
            yield
        resting, p95 = self._picture(), 1000 * np.percentile(seconds[UNTIMED:], 95)
        figures = {"likeness": likeness(moving, resting), "error": error(moving, resting)}
        print(json.dumps(figures | {"p95_ms": p95, "ready": ready}), flush=True)

    def _flights(self) -> Iterator[None]:
        self.session.shows_panels = False
        yield
        for clicks, is_plain in VIEWS:
            yield from self._flight(clicks, is_plain)
        self.native.request_close()

    def tick(self) -> None:
        self._script = self._script or self._flights()
        next(self._script, None)
        super().tick()


window.Window = Flown  # type: ignore[misc]
main()
