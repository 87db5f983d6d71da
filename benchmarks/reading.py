"""Reading CSV, Parquet and LAZ into memory beside each format's own library, at two sizes.

python benchmarks/reading.py
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import laspy
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from astralview.data.readers import open_file
from astralview.support.process import tune_process
from measuring import Report

ROWS, ROUNDS = 5_000_000, 7
PEERS: dict[str, tuple[str, Callable[[Path], object]]] = {
    "csv": ("DuckDB", lambda path: pa.table(duckdb.read_csv(str(path)).arrow())),
    "parquet": ("pyarrow", pq.read_table),
    "laz": ("laspy", laspy.read),
}


def write(stem: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    x, y, z = random.normal(size=(3, rows)).cumsum(axis=1).round(2)
    table = pa.table({"x": x, "y": y, "z": z, "intensity": random.integers(0, 4000, rows)})
    csv.write_csv(table, stem.with_suffix(".csv"))
    pq.write_table(table, stem.with_suffix(".parquet"))
    scan = laspy.create(point_format=3)
    scan.x, scan.y, scan.z, scan.intensity = x, y, z, table["intensity"].to_numpy()
    scan.write(stem.with_suffix(".laz"))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def read(path: Path) -> object:
    return open_file(path).read()


def main() -> None:
    tune_process()
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        write(small := Path(folder, "small"), ROWS // 10)
        write(large := Path(folder, "large"), ROWS)
        for form, (name, peer) in PEERS.items():
            path = large.with_suffix(f".{form}")
            works = partial(read, path), partial(peer, path), partial(read, small.with_suffix(f".{form}"))
            ours, theirs, tenth = np.min([[*map(seconds, works)] for _ in range(ROUNDS)], axis=0)
            report.at_most(f"5 M rows of `.{form}`, as a multiple of {name}'s {theirs:.2f} s", ours / theirs, 1.3)
            report.at_most("… as a multiple of the time for a tenth of them", ours / tenth, 12)
    print(report)


if __name__ == "__main__":
    main()
