"""An orbit of the Autzen scan beside PyVista's movie of the same path, and memory over a long film.

python benchmarks/tours.py PATH/autzen_full_repacked.laz
"""

import sys
import tempfile
import threading
import time

import laspy
import numpy as np
import psutil
import pyvista

from astralview import Scene, Tour
from measuring import Report

FRAMES, LONG_FILM = 16, 1000


def peer_seconds(scan: str, eye: np.ndarray, target: np.ndarray, path: str) -> float:
    points = laspy.read(scan)
    cloud = pyvista.PolyData((points.xyz - target).astype(np.float32))
    cloud["rgb"] = np.column_stack([points.red, points.green, points.blue]).astype(np.uint8)
    plotter = pyvista.Plotter(off_screen=True, window_size=[1280, 720])
    plotter.disable_anti_aliasing()
    plotter.add_mesh(cloud, scalars="rgb", rgb=True, point_size=1, lighting=False)
    plotter.camera_position, plotter.camera.view_angle = [eye - target, (0, 0, 0), (0, 0, 1)], 40
    plotter.screenshot()
    start = time.perf_counter()
    plotter.open_movie(path)
    for _ in range(FRAMES):
        plotter.write_frame()
        plotter.camera.Azimuth(360 / FRAMES)
        plotter.reset_camera_clipping_range()
    plotter.close()
    return time.perf_counter() - start


def memory_growth(scene: Scene, path: str) -> float:
    """The peak in the last fifth of a film less the peak in the second, in MB."""
    tour, used = Tour(scene).key(orbit=360, seconds=LONG_FILM / 30), []
    rendering = threading.Thread(target=tour.render, args=(path, (320, 180)))
    rendering.start()
    while rendering.is_alive():
        used.append(psutil.Process().memory_info().rss)
        time.sleep(0.1)
    fifths = np.array_split(used, 5)
    return float(fifths[4].max() - fifths[1].max()) / 1e6


def main(scan: str) -> None:
    report, target, eye = Report(), np.array([637_290.0, 851_210, 450]), np.array([642_500.0, 848_400, 4500])
    with tempfile.TemporaryDirectory() as folder:
        scene = Scene(scan).look(eye=eye.tolist(), target=target.tolist())
        scene.render()
        start = time.perf_counter()
        Tour(scene).key(orbit=360, seconds=FRAMES / 30, ease="linear").render(f"{folder}/ours.mp4")
        ours = time.perf_counter() - start
        growth = memory_growth(Scene(scan, where="z > 560"), f"{folder}/long.mp4")
        theirs = peer_seconds(scan, eye, target, f"{folder}/theirs.mp4")  # last, since it shuts EGL down
    report.note("A frame of the orbit, encoded", 1000 * ours / FRAMES, "ms")
    report.at_least(f"… times faster than PyVista's {1000 * theirs / FRAMES:,.0f} ms", theirs / ours, 5)
    report.at_most("Growth of memory over 1,000 frames", growth, 20, "MB")
    print(report)


if __name__ == "__main__":
    main(*sys.argv[1:])
