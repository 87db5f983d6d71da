"""Meshes, lines, arrows and volumes beside PyVista, each in a process of its own: python benchmarks/shapes.py"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from astralview.support.types import Array
from measuring import ASTRALVIEW, Report, plotter_frame_ms, run

SIDE, TRACKS, STEPS, ARROWS, CELLS = 1582, 5000, 1001, 1_000_000, 512


def hills() -> tuple[Array, Array]:
    """The vertices and triangles of a surface with 5 million."""
    y, x = np.indices((SIDE, SIDE), np.float32).reshape(2, -1)
    z = 90 * np.sin(x / 170) * np.cos(y / 130) + 12 * np.sin(x / 23 + y / 31)
    corners = np.arange(SIDE * SIDE, dtype=np.int32).reshape(SIDE, SIDE)[:-1, :-1].reshape(-1, 1)
    triangles = corners + np.array([0, 1, SIDE + 1, 0, SIDE + 1, SIDE], np.int32)
    return np.column_stack([x, y, z]), triangles.reshape(-1, 3)


def tracks() -> Array:
    """(tracks, steps, 3) along a swirling flow."""
    radius, start, height = np.random.default_rng(0).uniform((1, 0, -3), (9, 6.3, 3), (TRACKS, 3)).T[..., None]
    angle = start + np.linspace(0, 3, STEPS) / radius**0.5
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), height + np.sin(2 * angle)], -1).astype("f4")


def vectors() -> tuple[Array, Array]:
    places = np.random.default_rng(0).uniform(-1, 1, (ARROWS, 3)).astype("f4")
    return places, np.cross(places, np.array([0, 0.3, 1], "f4"))


def cloud() -> Array:
    z, y, x = np.meshgrid(*[np.linspace(-1, 1, CELLS, dtype="f4")] * 3, indexing="ij", sparse=True)
    return np.asarray(np.exp(-3 * (x * x + y * y + z * z)) * (1.2 + np.sin(9 * x) * np.sin(7 * y) * np.cos(8 * z)))


def write(kind: str, folder: Path) -> tuple[list[str], int]:
    """The arguments that open it, and the bytes of its arrays."""
    if kind == "mesh":
        points, triangles = hills()
        faces = np.zeros(len(triangles), [("count", "u1"), ("corners", "<i4", 3)])
        faces["count"], faces["corners"] = 3, triangles
        header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
        header += "".join(f"property float {axis}\n" for axis in "xyz")
        header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
        (path := folder / "mesh.ply").write_bytes(header.encode() + points.tobytes() + faces.tobytes())
        return [str(path), "--color", "z"], points.nbytes + triangles.nbytes
    if kind == "volume":
        np.save(path := folder / "volume.npy", values := cloud())
        return [str(path), "--layer", kind], values.nbytes
    if kind == "lines":
        columns = dict(zip("xyz", tracks().reshape(-1, 3).T, strict=True))
        columns["id"], options = np.arange(TRACKS, dtype="i4").repeat(STEPS), ["--track", "id", "--color", "z"]
    else:
        columns, options = dict(zip("xyzuvw", np.hstack(vectors()).T, strict=True)), ["--vector", "u,v,w"]
    pq.write_table(table := pa.table(columns), path := folder / f"{kind}.parquet")
    return [str(path), *options], table.nbytes


def peer_frame_ms(kind: str) -> float:
    import pyvista

    plotter = pyvista.Plotter(off_screen=True, window_size=[1280, 720])
    plotter.disable_anti_aliasing()
    shape: Any
    if kind == "mesh":
        shape = pyvista.PolyData.from_regular_faces(*hills())
        plotter.add_mesh(shape, scalars=shape.points[:, 2])
    elif kind == "lines":
        cells = np.column_stack([np.full(TRACKS, STEPS), np.arange(TRACKS * STEPS).reshape(TRACKS, STEPS)])
        shape = pyvista.PolyData(tracks().reshape(-1, 3), lines=cells.ravel())
        plotter.add_mesh(shape, scalars=shape.points[:, 2])
    elif kind == "arrows":
        places, along = vectors()
        shape = pyvista.PolyData(places)
        shape["along"] = along
        arrow = pyvista.Arrow(tip_resolution=3, shaft_resolution=3)
        plotter.add_mesh(shape.glyph(orient="along", scale="along", factor=0.02, geom=arrow))
    else:
        plotter.add_volume(cloud())
    plotter.screenshot()
    return plotter_frame_ms(plotter, 3)


def main() -> None:
    titles = {"mesh": "5 M triangles", "lines": "5 M segments", "arrows": "1 M arrows", "volume": "512³ cells"}
    report = Report(list(titles.values()))
    with tempfile.TemporaryDirectory() as folder:
        (small := Path(folder, "two.csv")).write_text("x,y,z\n0,0,0\n1,1,1\n")
        idle = run([*ASTRALVIEW, "bench", str(small), "--json"]).peak_bytes
        for kind in titles:
            # In another process, since a child's peak memory starts from its parent's.
            arguments, size = json.loads(run([sys.executable, __file__, kind, folder]).output)
            done = run([*ASTRALVIEW, "bench", *arguments, "--json", "--checks", "4"])
            flight, peer = json.loads(done.output), float(run([sys.executable, __file__, kind]).output)
            report.at_most("Moving frame, p95", flight["frame_ms"]["p95"], 100, "ms")
            report.at_least("… lowest likeness", flight["likeness"], 0.85)
            report.note("… greatest error", flight["error"])
            report.note("PyVista's frame", peer, "ms")
            report.at_least("… over our median frame", peer / flight["frame_ms"]["p50"], 10, "×")
            report.at_most(
                "Peak memory beyond that of two points, over the arrays", (done.peak_bytes - idle) / size, 3, "×"
            )
            report.next_column()
    print(report)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(write(sys.argv[1], Path(sys.argv[2]))))
    elif len(sys.argv) == 2:
        print(peer_frame_ms(sys.argv[1]))
    else:
        main()
