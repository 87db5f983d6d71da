"""What users wait for, beside release 7cb9a1d in the same run. Needs Linux, Xvfb, and this project's git history.

python benchmarks/waiting.py SCAN.laz
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from measuring import ASTRALVIEW, Report, on_a_display, run
from scale import copying_seconds, generate

RELEASE, ROOT, ROUNDS = "7cb9a1d", Path(__file__).parents[1], 3


def unpack_release(folder: Path) -> Path:
    """Its tree. It runs on the installed dependencies, with `vispy` added."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    (tree := folder / "release").mkdir()
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    return tree


def seconds(arguments: list[str], environment: Mapping[str, str] | None = None) -> float:
    """The least of several runs, the first of which may compile."""
    return min(run([*ASTRALVIEW, *arguments], environment).seconds for _ in range(ROUNDS))


def first_picture(file: Path, tree: Path) -> float:
    command = on_a_display([sys.executable, str(tree / "benchmarks" / "window_timer.py"), "open", str(file)])
    environment = {"PYTHONPATH": str(tree / "viewer")}
    return min(float(json.loads(run(command, environment).output)["first_view"]) for _ in range(ROUNDS))


def measure_start(report: Report, folder: Path, scan: Path) -> None:
    release, two, table = unpack_release(folder), folder / "two.csv", folder / "ten.parquet"
    two.write_text("x,y,z\n0,0,0\n1,1,1\n")
    generate(table, 10_000_000)
    render = ["render", str(two), "-o", str(folder / "two.png")]
    ours, theirs = seconds(render), seconds(render, {"PYTHONPATH": str(release / "viewer")})
    report.at_most(f"`render` of two points, as a share of the release's {theirs:.2f} s", ours / theirs, 0.6)
    cold = run([*ASTRALVIEW, *render], {"NUMBA_CACHE_DIR": str(folder / "empty")}).seconds
    report.at_most("… added by the first run, without `doctor --compile`", cold - ours, 2, "s")
    ours, theirs = first_picture(two, ROOT), first_picture(two, release)
    report.at_most(f"First picture in the window, as a share of the release's {theirs:.2f} s", ours / theirs, 0.6)
    for name, file in (("the scan's LAZ", scan), ("10 M rows of Parquet", table)):
        report.at_most(f"… of {name}, as a multiple of that of two points", first_picture(file, ROOT) / ours, 1.5)


def measure_stores(report: Report, folder: Path, scan: Path) -> None:
    table, store = folder / "clusters.parquet", folder / "store.astral"
    run([*ASTRALVIEW, "index", str(scan), "-o", str(store)])
    report.at_most("The scan's store", store.stat().st_size / 1e6, 160, "MB")
    generate(table, rows := 100_000_000)
    copying, indexing = copying_seconds(table), run([*ASTRALVIEW, "index", str(table), "-o", str(store)]).seconds
    report.at_most(
        f"Indexing 100 M rows, as a multiple of pyarrow's {copying:.1f} s to copy them", indexing / copying, 2
    )
    report.at_most(
        "Their store, as a multiple of their Parquet file", store.stat().st_size / table.stat().st_size, 1.05
    )
    flight = json.loads(run([*ASTRALVIEW, "bench", str(store), "--json", "--checks", "1"]).output)
    report.at_least("Their complete frame, warm", rows / flight["complete_ms"] / 1000, 120, "M rows/s")


def main(scan: str) -> None:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        measure_start(report, Path(folder), Path(scan))
        measure_stores(report, Path(folder), Path(scan))
    print(report)


if __name__ == "__main__":
    main(*sys.argv[1:])
