"""The first picture over a slow link, and a browser tab's answer to the mouse. Needs Linux, Xvfb and Chromium.

python benchmarks/remote.py
"""

import importlib
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import ASTRALVIEW, Report, in_window, run, window_command
from scale import generate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
web_server, browser = (importlib.import_module(name) for name in ("web_server", "browser"))

DELAY, BYTES_A_SECOND = 0.05, 100e6 / 8
ONE_MOVE = """x => new Promise(resolve => {
    const start = performance.now();
    canvas.addEventListener("picture", () => resolve(performance.now() - start), {once: true});
    point("move", {clientX: x, clientY: 300});
})"""


def first_picture(report: Report, name: str, file: Path) -> None:
    """Bytes are counted until the window has closed, so they include what it asked for after its first picture."""

    def seconds(address: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            done = run(window_command("open", address), {"ASTRALVIEW_CACHE": cache})
        return float(json.loads(done.output)["first_view"])

    local, flights = min(seconds(str(file)) for _ in range(2)), []
    for _ in range(2):  # the first may compile
        with web_server.serving(file.parent, DELAY, BYTES_A_SECOND) as server:
            flights.append((seconds(f"{server.url}/{file.name}"), server.sent))
    remote, sent = min(flights)
    report.at_most(f"First picture of {name}, after the local file's {local:.2f} s", remote - local, 2, "s")
    report.at_most(f"… fetched, of {file.stat().st_size / 1e6:,.0f} MB", sent / 1e6, 10, "MB")


def answer_in_a_tab_ms(store: Path) -> float:
    """From a move of the mouse, in a drag, until a view that was at rest has a new picture."""
    command, times = [*ASTRALVIEW, "serve", str(store)], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with browser.chromium() as chromium, browser.tab(chromium) as page:
                page.goto(server.stdout.readline().strip() if server.stdout else "")
                page.wait_for_selector("canvas[data-form=png]")
                page.mouse.move(600, 300)
                page.mouse.down()
                for at in range(15):
                    page.wait_for_timeout(700)
                    page.wait_for_selector("canvas[data-form=png]")
                    times.append(page.evaluate(ONE_MOVE, 610 + 10 * at))
        finally:
            server.terminate()
    return float(statistics.median(times))


def main() -> None:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        table, store, copc = (Path(folder, name) for name in ("rows.parquet", "rows.astral", "scan.copc.laz"))
        generate(table, 100_000_000)
        run([*ASTRALVIEW, "index", str(table), "-o", str(store)])
        first_picture(report, "a store of 100 M rows", store)
        web_server.write_copc(copc, np.random.default_rng(0).random((10_000_000, 3)) * [128, 128, 8], 50_000)
        first_picture(report, "a COPC file of 10 M points", copc)
        generate(table, 1_000_000)
        native = in_window("answer", table, folder)["answer_ms"]
        served = answer_in_a_tab_ms(table)
    report.at_most(
        f"`serve`, 1 M rows: from input to picture, after the window's {native:.0f} ms", served - native, 40, "ms"
    )
    print(report)


if __name__ == "__main__":
    main()
