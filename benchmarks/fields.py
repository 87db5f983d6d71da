"""A million-cell field beside PyVista's glyphs, remapping it, and the advisor.

python benchmarks/fields.py
"""

import contextlib
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np

from astralview import advisor
from astralview.cli.opening import opened
from astralview.kernels.gl.context import headless
from astralview.render.frame import FrameState
from astralview.render.offscreen import image_of
from astralview.render.renderer import Renderer
from exhaustive import optimum, random_spec
from measuring import ASTRALVIEW, Report, run

SIDE, SPECS = 1000, 200
NAMES = ("heat", "rain", "cloud", "pressure", "frost", "snow", "haze", "dust", "ozone", "salt", "u", "v")
SIMPLE = ["--color", "heat", "--height", "rain"]
RICH = [*SIMPLE, "--luminance", "cloud", "--density", "pressure", "--regularity", "frost", "--orientation", "u,v"]
FLIGHTS = {
    "hue and height": SIMPLE,
    "six features": RICH,
    "six features, `gl`": [*RICH, "--backend", "gl"],
    "six features, strokes": [*RICH, "--layer", "strokes"],
}


def generate(path: Path) -> None:
    """Smooth random fields."""
    random = np.random.default_rng(0)
    waves = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE)) + 2 / SIDE
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", 1), ("y", SIDE), ("x", SIDE)):
            file.createDimension(name, size)
        for name in NAMES:
            values = np.fft.irfft2(np.fft.rfft2(random.normal(size=(SIDE, SIDE))) / waves**2)
            file.createVariable(name, "f4", ("time", "y", "x"))[0] = 10 + (values - values.mean()) / values.std()


def slowest_remapping(path: Path) -> float:
    """From a change of all five variables, none yet read from the file, to the next frame."""
    document, options = opened([str(path)], {"color": "u"})
    features, seconds = ("color", "height", "luminance", "density", "regularity"), []
    with headless(), contextlib.closing(Renderer(options)) as renderer:
        for names in (("v",), NAMES[:5], NAMES[5:10]):
            start = time.perf_counter()
            document.update(dict(zip(features, names, strict=False)))
            renderer.step(frame := FrameState(document.state, document.view((1280, 720))))
            image_of(renderer, frame)
            seconds.append(time.perf_counter() - start)
    return max(seconds[1:])


def measure_advisor(report: Report) -> None:
    seconds = []
    for spec in (random_spec(seed, 10) for seed in range(30)):
        start = time.perf_counter()
        advisor.suggest(spec)
        seconds.append(time.perf_counter() - start)
    report.at_most("Advice for ten attributes, slowest of 30", max(seconds), 1, "s")
    for count, specs in ((None, SPECS), (10, SPECS // 10)):
        runs = [(advisor.suggest(spec), *optimum(spec)) for spec in (random_spec(seed, count) for seed in range(specs))]
        found = statistics.mean(abs(advice.mappings[0].total - best) < 1e-5 for advice, best, _ in runs)
        report.at_least(f"Optimum found, {specs} specs of {count or '2 to 6'} attributes", 100 * found, 100, "%")
        report.note(
            "… states saved", 100 - 100 * sum(each[0].states for each in runs) / sum(each[2] for each in runs), "%"
        )


def main() -> None:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        generate(grid := Path(folder, "field.nc"))
        peer = run(
            [sys.executable, str(Path(__file__).with_name("pyvista_glyphs.py")), str(grid), f"{folder}/peer.png"]
        )
        report.note("PyVista frame", peer_frame := json.loads(peer.output)["frame_ms"], "ms")
        run([*ASTRALVIEW, "render", str(grid), "-o", f"{folder}/compiling.png"])
        for name, options in FLIGHTS.items():
            flight = json.loads(run([*ASTRALVIEW, "bench", str(grid), "--json", *options]).output)
            report.at_most(f"Navigation p95, {name}", flight["frame_ms"]["p95"], 100, "ms")
            report.at_least("… times faster than PyVista's frame", peer_frame / flight["frame_ms"]["p95"], 10)
            report.fidelity(flight)
        report.at_most("Remapping five variables", slowest_remapping(grid), 1, "s")
    measure_advisor(report)
    print(report)


if __name__ == "__main__":
    main()
