"""Terrain, pexels and stars in one scene, in the real window with its panels and four charts.

python benchmarks/layers.py
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from astralview import Scene
from landscape import CELL, fractal, write_tiff
from measuring import ASTRALVIEW, Report, in_window, run
from scale import generate

LAND, FIELD, STARS = 2048, 500, 10_000_000


def write_scene(folder: Path) -> Path:
    width = LAND * CELL
    write_tiff(folder / "land.tif", fractal(LAND) * 500)
    y, x = (np.indices((FIELD, FIELD)).reshape(2, -1) + 0.5) * (width / 2 / FIELD) + width / 4
    values = {name: 5 + fractal(FIELD, seed).ravel() for seed, name in enumerate(("heat", "rain", "cloud"), 1)}
    pq.write_table(pa.table({"x": x, "y": y, **values}), folder / "field.parquet")
    generate(folder / "stars.parquet", STARS, kinds=8)
    table = pq.read_table(folder / "stars.parquet")
    stars = {name: column.to_numpy() for name, column in zip(table.column_names, table.columns, strict=True)}
    sky = {name: (stars[name] / 240 + 0.5) * width for name in "xy"} | {"z": stars["z"] * 15 + 1500}
    pq.write_table(pa.table(stars | sky), folder / "stars.parquet")
    scene = Scene(folder / "land.tif", layer="terrain")
    scene.add(folder / "field.parquet", color="heat", height="rain", luminance="cloud")
    scene.add(folder / "stars.parquet", layer="stars").save(path := folder / "scene.json")
    return path


def main() -> None:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        scene = write_scene(Path(folder))
        flight = json.loads(run([*ASTRALVIEW, "bench", str(scene), "--json", "--checks", "1"]).output)
        window = in_window("dive", scene, folder)
    report.at_most("Navigation p95, with no window", flight["frame_ms"]["p95"], 100, "ms")
    report.fidelity(flight)
    report.at_most("Navigation p95 in the window, with the panels and four charts", window["p95_ms"], 100, "ms")
    report.note("… its median", window["p50_ms"], "ms")
    report.note("… times faster than this scene's complete frame", flight["complete_ms"] / window["p95_ms"])
    print(report)


if __name__ == "__main__":
    main()
