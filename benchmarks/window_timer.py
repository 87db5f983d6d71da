"""Opens the real window on a file and prints timings as JSON: window_timer.py open|fly|settle|change FILE."""

import json
import os
import sys
import time
from typing import Any

from astralview.cli import run
from astralview.support.process import tune_process

FLIGHT_SECONDS = 12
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


def main(script: str, file: str) -> None:
    tune_process()
    from astralview.ui import window

    results: dict[str, float] = {}

    class Timed(window.Window):
        def tick(self) -> None:
            self._until_rows_show()
            results["first_view"] = age()
            if script in ("fly", "settle"):
                self._fly()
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
            while not self.renderer.artist.drawn:
                super().tick()

        def _fly(self) -> None:
            frames: list[float] = []
            while self.document.stage.activity if script == "settle" else sum(frames) < FLIGHT_SECONDS:
                start = time.perf_counter()
                self.document.camera = self.navigator.view.camera.orbited(1, 0)
                super().tick()
                frames.append(time.perf_counter() - start)
            results["settled"] = age()
            results["p95_ms"] = 1000 * sorted(frames)[int(0.95 * len(frames))]

    window.Window = Timed  # type: ignore[misc]
    status = run([file, *["--layout"] * (script == "settle")])
    print(json.dumps(results))
    sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
