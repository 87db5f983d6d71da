"""How often a program can replace a million points in an open window. Needs Linux and Xvfb.

python benchmarks/live.py
"""

import sys
import time

import numpy as np

import astralview
from measuring import Report, on_a_display, run

ROWS, UPDATES = 1_000_000, 60


def updates_a_second() -> float:
    """`replace` returns once the window has taken the rows, which it does between two frames."""
    points = np.random.default_rng(0).standard_normal((ROWS, 3), np.float32)
    steps = [points * np.float32(1 + at / 50) for at in range(5)]
    window = astralview.Scene(points).show(block=False)
    for at in range(2 * UPDATES):  # the first half compiles, and lets the governor settle
        if at == UPDATES:
            start = time.perf_counter()
        window.replace(steps[at % len(steps)])
    seconds = time.perf_counter() - start
    window.close()
    return UPDATES / seconds


def main() -> None:
    report = Report()
    rate = float(run(on_a_display([sys.executable, __file__, "window"])).output)
    report.at_least("Replacements of a million points, each second", rate, 10)
    print(report)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(updates_a_second())
    else:
        main()
