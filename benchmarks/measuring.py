"""Run a command and measure it; set figures beside their targets. Memory is read as Linux reports it."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ASTRALVIEW = (sys.executable, "-m", "astralview")


class Run(NamedTuple):
    output: str
    started: float
    seconds: float
    peak_bytes: int


def run(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Run:
    started = time.time()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env={**os.environ, **(environment or {})}
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Run(output, started, time.time() - started, usage.ru_maxrss * 1024)


def quickest(work: Callable[[], Any], rounds: int) -> tuple[Any, float]:
    """The result and the least time."""
    seconds = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def on_a_display(command: Sequence[str]) -> list[str]:
    return ["xvfb-run", "-a", "-s", "-screen 0 1280x720x24", *command]


def window_command(script: str, *arguments: str) -> list[str]:
    return on_a_display([sys.executable, str(Path(__file__).with_name("window_timer.py")), script, *arguments])


def in_window(script: str, file: Path, cache: str, *options: str) -> dict[str, float]:
    return dict(json.loads(run(window_command(script, str(file), *options), {"ASTRALVIEW_CACHE": cache}).output))


def plotter_frame_ms(plotter: Any, frames: int) -> float:
    """The median time of a PyVista frame while it turns."""
    seconds = []
    for _ in range(frames):
        start = time.perf_counter()
        plotter.camera.azimuth += 3
        plotter.render_window.Render()
        plotter.render_window.WaitForCompletion()
        seconds.append(time.perf_counter() - start)
    return 1000 * statistics.median(seconds)


class Report:
    """A Markdown table. With several `columns`, their figures are given in turn, with `next_column` between."""

    def __init__(self, columns: Sequence[str] = ("Measured",)) -> None:
        self._columns = columns
        self._rows: list[tuple[str, list[str], str]] = []
        self._at = 0

    def next_column(self) -> None:
        self._at = 0

    def note(self, name: str, value: float, unit: str = "", target: str = "", is_met: bool = True) -> None:
        if self._at == len(self._rows):
            self._rows.append((name, [], target.strip()))
        shown = f"{value:,.0f} {unit}" if value >= 100 else f"{value:z.3g} {unit}"
        self._rows[self._at][1].append(shown.strip() + ", **missed**" * (not is_met))
        self._at += 1

    def at_most(self, name: str, value: float, limit: float, unit: str = "") -> None:
        self.note(name, value, unit, f"≤ {limit:,g} {unit}", bool(value <= limit))

    def at_least(self, name: str, value: float, limit: float, unit: str = "") -> None:
        self.note(name, value, unit, f"≥ {limit:,g} {unit}", bool(value >= limit))

    def fidelity(self, flight: Mapping[str, float]) -> None:
        """From `bench --json`, to stand under its frame time."""
        self.note("… lowest likeness", flight["likeness"])
        self.note("… greatest error", flight["error"])

    def __str__(self) -> str:
        rows = [("Figure", self._columns, "Target"), ("---", ["---"] * len(self._columns), "---"), *self._rows]
        return "\n".join(f"| {' | '.join([name, *cells, target])} |" for name, cells, target in rows)
