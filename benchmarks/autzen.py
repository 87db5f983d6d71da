"""Astralview beside PyVista on the Autzen scan at 1280x720. docs/performance.md explains each figure.

python benchmarks/autzen.py PATH/autzen_full_repacked.laz
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from measuring import ASTRALVIEW, Report, run

ROUNDS = 3


def main(scan: str) -> None:
    report, peer_script = Report(), Path(__file__).with_name("pyvista_peer.py")
    with tempfile.TemporaryDirectory() as folder:
        render = [*ASTRALVIEW, "render", scan, "-o", f"{folder}/ours.png"]
        cold = {"NUMBA_CACHE_DIR": f"{folder}/compiled", "MESA_SHADER_CACHE_DIR": f"{folder}/shaders"}
        first = run(render, cold)
        ours, theirs = [], []
        for _ in range(ROUNDS):  # in turn, so that both meet the same load on the machine
            ours.append(run(render, cold))
            theirs.append(run([sys.executable, str(peer_script), scan, f"{folder}/theirs.png"]))
    flights = {
        backend: run([*ASTRALVIEW, "bench", scan, "--json", "--backend", backend, "--checks", "25"])
        for backend in ("cpu", "gl")
    }
    peer_frame = statistics.median(json.loads(done.output)["frame_ms"] for done in theirs)
    peer_start = statistics.median(json.loads(done.output)["first_image_at"] - done.started for done in theirs)
    start = statistics.median(done.seconds for done in ours)

    report.note("PyVista frame", peer_frame, "ms")
    for backend, done in flights.items():
        flight = json.loads(done.output)
        report.at_most(f"Navigation p95, `{backend}`", flight["frame_ms"]["p95"], 100, "ms")
        report.at_least("… times faster than PyVista's frame", peer_frame / flight["frame_ms"]["p95"], 15)
        report.fidelity(flight)
        report.at_least("… lowest coverage", flight["coverage"], 0.97)
        report.note(f"Complete frame, `{backend}`", flight["complete_ms"], "ms")
        report.at_least(
            "… times faster than PyVista's", peer_frame / flight["complete_ms"], 10 if backend == "cpu" else 2
        )
    report.note("Start to first image, laspy and PyVista", peer_start, "s")
    report.note("Start to first image", start, "s")
    report.at_most("… as a share of theirs", start / peer_start, 0.5)
    report.at_most("Added by the first run ever", first.seconds - start, 2, "s")
    report.at_most("Peak memory, `render`", max(done.peak_bytes for done in ours) / 1e6, 1000, "MB")
    for backend, done in flights.items():
        limit = 900 if backend == "gl" else 1000
        report.at_most(f"Peak memory, `bench` on `{backend}`", done.peak_bytes / 1e6, limit, "MB")
    report.note("Peak memory, PyVista", max(done.peak_bytes for done in theirs) / 1e6, "MB")
    print(report)


if __name__ == "__main__":
    main(*sys.argv[1:])
