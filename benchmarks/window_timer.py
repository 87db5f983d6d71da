"""Prints the real window's timings as JSON: window_timer.py open|fly|dive|settle|change|brush|answer FILE [OPTIONS]."""

import json
import os
import statistics
import sys
import time
from typing import Any

from astralview.cli import run
from astralview.support.process import tune_process

FLIGHT_SECONDS = 12
CHARTS = [
    {"kind": "histogram", "x": "value"},
    {"kind": "list", "x": "kind"},
    {"kind": "scatter", "x": "x", "y": "y"},
    {"kind": "stack", "x": "z", "by": "kind"},
]
CHANGES: dict[str, dict[str, Any]] = {
    "New colour column": {"color": "kind"},
    "New filter that keeps half": {"where": "value > 0"},
    "New filter that keeps 1 in 10,000": {"where": "value > 3.72"},
    "Astral Visualiser on": {"where": None, "astral": True},
    "Reality check": {"sample": 1},
}


def age() -> float:
    """Seconds since this process started, the interpreter's start-up included."""
    with open("/proc/self/stat") as status:  # noqa: PTH123
        started = int(status.read().rpartition(")")[2].split()[19]) / os.sysconf("SC_CLK_TCK")
    return time.clock_gettime(time.CLOCK_BOOTTIME) - started


def p95_ms(seconds: list[float]) -> float:
    return 1000 * sorted(seconds)[int(0.95 * len(seconds))]


def main(script: str, *arguments: str) -> None:
    tune_process()
    from astralview.ui import window
    from astralview.ui.display import InputEvent

    results: dict[str, float] = {}

    class Timed(window.Window):
        def tick(self) -> None:
            self._until_rows_show()
            results["first_view"] = age()
            if script in ("fly", "settle"):
                self._fly()
            if script == "dive":
                self._dive()
            if script == "brush":
                self._brush()
            if script == "answer":
                self._answer()
            for name, change in CHANGES.items() if script == "change" else ():
                start = time.perf_counter()
                self.document.update(change)
                self._until_rows_show()
                results[name] = time.perf_counter() - start
                while time.perf_counter() < start + 3:
                    super().tick()
            self.native.request_close()

        def _until_rows_show(self) -> None:
            super().tick()
            while not self.renderer.visual.drawn:
                super().tick()

        def _fly(self) -> None:
            frames: list[float] = []
            while self.document.source.activity if script == "settle" else sum(frames) < FLIGHT_SECONDS:
                start = time.perf_counter()
                self.document.camera = self.navigator.view.camera.orbited(1, 0)
                super().tick()
                frames.append(time.perf_counter() - start)
            results["settled"] = age()
            results["p95_ms"] = p95_ms(frames)

        def _answer(self) -> None:
            """From a move of the mouse, in a drag, until a view that was at rest has a new picture."""
            self.native.events += [InputEvent("move", 600, 300), InputEvent("press", 600, 300, "left")]
            seconds = []
            for at in range(15):
                rested = time.perf_counter() + 0.7
                while time.perf_counter() < rested or not self.renderer.is_complete:
                    self.native.wait(0.01)
                    super().tick()
                start = time.perf_counter()
                self.native.events.append(InputEvent("move", 610 + 10 * at, 300))
                super().tick()
                seconds.append(time.perf_counter() - start)
            results["answer_ms"] = 1000 * statistics.median(seconds)

        def _open_charts(self) -> None:
            self.document.update({"charts": CHARTS})
            super().tick()
            self._until_exact()
            if not all(f"chart {at} x" in self.panels.ui.places for at in range(len(CHARTS))):
                sys.exit("a chart does not suit this file")

        def _dive(self) -> None:
            """As `astralview bench` flies, with the charts open."""
            from astralview.tour.paths import dive

            self._open_charts()
            frames = []
            for camera in dive(self.document.base, self.navigator.size, 120):
                start, self.document.camera = time.perf_counter(), camera
                super().tick()
                frames.append(time.perf_counter() - start)
            results.update(p50_ms=1000 * statistics.median(frames), p95_ms=p95_ms(frames))

        def _until_exact(self) -> float:
            start = time.perf_counter()
            while self.panels.charts.estimates or self._is_counting:
                self.native.wait(0 if self._is_busy else 0.03)
                super().tick()
            return time.perf_counter() - start

        def _brush(self) -> None:
            """Through the same events as a mouse gives."""
            self._open_charts()
            self._fly()
            left, top, width, height = self.panels.ui.places["chart 0 plot"]
            unselected, frames, exact = results["p95_ms"], [], []
            for drag in range(6):
                for at, kind in enumerate(["move", "press", *["move"] * 10, "release"]):
                    start, share = time.perf_counter(), 0.3 + 0.02 * drag + 0.025 * min(max(at - 1, 0), 10)
                    self.native.events.append(InputEvent(kind, left + share * width, top + height / 2, "left"))
                    before = self.document.settings.highlight
                    super().tick()
                    frames += [time.perf_counter() - start] * (drag > 0 and self.document.settings.highlight != before)
                exact.append(self._until_exact())
            self.native.events.append(InputEvent("move", 600, 700))
            self._fly()
            results.update(selected_p95_ms=results["p95_ms"], p95_ms=unselected, exact_s=statistics.median(exact))
            results["brush_ms"] = p95_ms(frames)

    window.Window = Timed  # type: ignore[misc]
    status = run(arguments)
    print(json.dumps(results))
    sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
