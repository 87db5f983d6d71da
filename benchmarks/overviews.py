"""Clusters beside scikit-learn, the paper's tables, cell thresholds, time steps and a large terrain.

python benchmarks/overviews.py
"""

import contextlib
import json
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from astralview.cli.opening import opened
from astralview.cluster import find_clusters
from astralview.cluster.bins import Bins, bin_points
from astralview.cluster.clustering import cluster_bins, levels_for
from astralview.kernels.gl.context import headless
from astralview.render.frame import frame_of
from astralview.render.offscreen import image_of
from astralview.render.renderer import Renderer
from astralview.sampling.origin import Origin
from astralview.support.types import Array
from astralview.tour.paths import dive
from landscape import fractal, mesh_error, write_tiff
from measuring import ASTRALVIEW, Report, run

K, SIZE, SIDE = 60, (1280, 720), 8192


def arch(rows: int) -> Array:
    """Densest at the top."""
    random = np.random.default_rng(0)
    points, angles = random.standard_normal((rows, 3)) * 0.06, random.triangular(0, np.pi / 2, np.pi, rows)
    points[:, 0] += np.cos(angles)
    points[:, 2] += np.sin(angles)
    return points


def timed(work: Callable[[], Any], runs: int = 3) -> tuple[float, Any]:
    """The median."""
    seconds = []
    for _ in range(runs):
        start, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def measure_clusters(report: Report) -> None:
    points = arch(2_000_000)
    ours, (found, labels) = timed(lambda: (made := find_clusters(points, K), made.labels(points)))
    theirs, peer = timed(lambda: KMeans(K, random_state=0).fit(points), 1)
    report.note("60 clusters of 2 M points, with binning and labels", ours, "s")
    report.at_least(f"… times faster than KMeans' {theirs:.3g} s", theirs / ours, 30)
    report.at_most(
        "… squared error, as a multiple of its", ((points - found.centers[labels]) ** 2).sum() / peer.inertia_, 1.05
    )


def papers_tables() -> str:
    lines = ["| Points | Binning | After binning | With no bins |", "|---|---|---|---|"]
    for rows in (5000, 10_000, 25_000, 50_000, 100_000, 200_000, 2_000_000, 50_000_000):
        points = arch(rows).T
        binning, bins = timed(partial(bin_points, points, None, levels_for(K)))
        after, unbinned = timed(partial(cluster_bins, bins, K))[0], ""
        if rows <= 50_000:
            unbinned = (
                f"{timed(partial(cluster_bins, Bins(points.copy(), np.ones(rows), np.zeros(3), 1.0), K), 1)[0]:.3f} s"
            )
        lines.append(f"| {rows:,} | {binning:.3f} s | {after:.3f} s | {unbinned} |")
    return "\n".join(lines)


def change_seconds(data: Any, settings: dict[str, Any], changes: list[dict[str, Any]]) -> list[float]:
    """From each change to its frame, once the governor has settled."""
    document, options = opened(data, settings)
    seconds = []
    with headless(), contextlib.closing(Renderer(options)) as renderer:
        renderer.preload(frame_of(document, document.view(SIZE), 1))
        for change in changes * 3:
            start = time.perf_counter()
            document.update(change)
            drawing = time.perf_counter()
            renderer.step(frame := frame_of(document, document.view(SIZE), 1))
            image_of(renderer, frame)
            renderer.record(time.perf_counter() - drawing)
            seconds.append(time.perf_counter() - start)
    return seconds[len(changes) :]


def measure_changes(report: Report) -> None:
    counts = [{"split_count": count} for count in (300, 1000, 5000, 20_000, 2000)]
    changes: list[Any] = [
        *counts,
        *({"split_variance": each} for each in (0.001, 0.1, 0)),
        *({"depth": each} for each in (6, 20)),
    ]
    seconds = change_seconds(Origin(demo="galaxy"), {"layer": "cells", "variance_of": "z"}, changes)
    report.at_most("A new cell threshold on 3.2 M rows, to its frame: p95", np.percentile(seconds, 95), 0.1, "s")
    points = arch(10_000_000)
    steps = Origin.of({"p": points, "t": np.arange(len(points)) % 20})
    seconds = change_seconds(steps, {"time": "t"}, [{"step": step} for step in range(20)])
    report.at_most("Scrubbing 20 steps of 10 M rows: p95", 1000 * np.percentile(seconds, 95), 100, "ms")


def measure_terrain(report: Report, folder: str) -> None:
    path, os.environ["ASTRALVIEW_CACHE"] = write_tiff(f"{folder}/t.tif", heights := fractal(SIDE) * 900), folder
    seconds, (document, options) = timed(lambda: opened([str(path)], {}), 1)
    report.note(f"Tiling an {SIDE}² terrain, once", seconds, "s")
    for backend in ("cpu", "gl"):
        flight = json.loads(
            run([*ASTRALVIEW, "bench", str(path), "--json", "--checks", "3", "--backend", backend]).output
        )
        report.at_most(f"… navigation p95, `{backend}`", flight["frame_ms"]["p95"], 100, "ms")
        report.fidelity(flight)
    errors = []
    with headless(), contextlib.closing(Renderer(options)) as renderer:
        for camera in dive(document.state, SIZE, 3):
            renderer.complete(frame := frame_of(document, document.state.view(camera, SIZE), 1))
            errors.append(mesh_error(renderer.visual, frame, heights))
    report.at_most("… at rest, the worst vertex of the full mesh in three views", max(errors), 1, "px")


def main() -> None:
    report = Report()
    measure_clusters(report)
    measure_changes(report)
    with tempfile.TemporaryDirectory() as folder:
        measure_terrain(report, folder)
    print(f"{report}\n\n{papers_tables()}")


if __name__ == "__main__":
    main()
