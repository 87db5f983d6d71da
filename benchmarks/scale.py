"""Indexing and flying through generated clusters of any size. Needs Linux and Xvfb. The data is deleted afterwards.

python benchmarks/scale.py 1e7 1e8 1e9

A billion rows need 50 GB in the folder for temporary files.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from astralview.support.text import short_count
from measuring import ASTRALVIEW, Report, in_window, run

GROUP = 1_000_000
CLUSTERS = 200
COPY = """
import os, sys, time, pyarrow as pa, pyarrow.parquet as pq
start, source = time.perf_counter(), pq.ParquetFile(sys.argv[1], pre_buffer=False)
with open(sys.argv[1] + ".arrow", "wb") as file:
    with pa.ipc.new_file(file, source.schema_arrow) as writer:
        for batch in source.iter_batches(1 << 20):
            writer.write_batch(batch)
    file.flush()
    os.fsync(file.fileno())
print(time.perf_counter() - start)
os.remove(file.name)
"""


def generate(path: Path, rows: int, kinds: int = CLUSTERS) -> None:
    """Gaussian clusters of very different sizes and weights, in random order, with pyarrow's default encoding."""
    random = np.random.default_rng(0)
    centres = random.uniform(-100, 100, (3, CLUSTERS)).astype(np.float32)
    sizes = np.exp(random.uniform(np.log(0.5), np.log(12), CLUSTERS)).astype(np.float32)
    members = np.repeat(
        np.arange(CLUSTERS, dtype=np.int16), np.ceil(sizes * random.lognormal(3, 0.7, CLUSTERS)).astype(int)
    )
    schema = pa.schema([*((name, pa.float32()) for name in ("x", "y", "z", "value")), ("kind", pa.int16())])
    with pq.ParquetWriter(path, schema) as writer:
        for start in range(0, rows, GROUP):
            kind = members[random.integers(0, len(members), min(GROUP, rows - start))]
            noise = random.standard_normal((4, len(kind)), np.float32)
            positions = centres[:, kind] + sizes[kind] * noise[:3]
            writer.write_table(pa.table([*positions, noise[3], kind % kinds], schema=schema))


def copying_seconds(table: Path) -> float:
    return min(float(run([sys.executable, "-c", COPY, str(table)]).output) for _ in range(2))


def forget(path: Path) -> None:
    """Drop a file from the page cache."""
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def compile_kernels(folder: Path) -> None:
    """Take every path once on a small table, so that no figure includes compiling."""
    table, store = folder / "small.parquet", folder / "small.astral"
    generate(table, 13 * GROUP)
    run([*ASTRALVIEW, "index", str(table), "-o", str(store)])
    in_window("open", table, str(folder))
    in_window("change", store, str(folder))
    run([*ASTRALVIEW, "bench", str(store), "--checks", "1"])


def measure(report: Report, rows: int, folder: str) -> None:
    table, store = Path(folder, "clusters.parquet"), Path(folder, "clusters.astral")
    generate(table, rows)
    os.sync()
    copying = copying_seconds(table)
    indexing = run([*ASTRALVIEW, "index", str(table), "-o", str(store)])
    report.note("Indexing", indexing.seconds, "s")
    report.at_most("… as a multiple of pyarrow's time to copy it to an Arrow file", indexing.seconds / copying, 2)
    report.at_most("Peak memory while indexing", indexing.peak_bytes / 1e6, 2000, "MB")

    unindexed = in_window("fly", table, folder)
    report.at_most("First view, unindexed", unindexed["first_view"], 3, "s")
    report.at_most("Window p95 while it indexes", unindexed["p95_ms"], 100, "ms")
    forget(store)
    report.at_most("First view of the store, cold disk", in_window("open", store, folder)["first_view"], 2, "s")
    changes = in_window("change", store, folder)
    report.at_most("First view of the store, warm", changes.pop("first_view"), 2, "s")
    for name, seconds in changes.items():
        report.at_most(name, seconds, 1, "s")

    forget(store)
    checks = "1" if rows > 2e8 else "13"
    flight = json.loads(run([*ASTRALVIEW, "bench", str(store), "--json", "--checks", checks]).output)
    report.at_most("Navigation p95, cold disk", flight["frame_ms"]["p95"], 100, "ms")
    report.fidelity(flight)
    report.at_least("… lowest coverage", flight["coverage"], 0.9)
    report.note("Complete frame", flight["complete_ms"] / 1000, "s")


def main(*counts: str) -> None:
    sizes = [int(float(count)) for count in counts]
    report = Report([short_count(rows) for rows in sizes])
    with tempfile.TemporaryDirectory() as folder:
        compile_kernels(Path(folder))
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            measure(report, rows, folder)
        report.next_column()
    print(report)


if __name__ == "__main__":
    main(*sys.argv[1:])
