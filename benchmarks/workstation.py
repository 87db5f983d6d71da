"""The real window at 10 M rows with its panels and four charts open, beside DuckDB.

python benchmarks/workstation.py
"""

import tempfile
import time
from pathlib import Path

import duckdb

from measuring import Report, in_window
from scale import generate


def main() -> None:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        generate(file := Path(folder, "rows.parquet"), 10_000_000, kinds=8)
        found = in_window("brush", file, folder)
        duckdb.execute("CREATE TABLE t AS FROM read_parquet(?)", [str(file)])
        start = time.perf_counter()
        for keys in ("floor(value * 9)", "floor(x), floor(y)", "floor(z / 4), kind", "kind"):
            duckdb.execute(
                f"SELECT count(*), count(*) FILTER (value BETWEEN 0 AND 1) FROM t GROUP BY {keys}"
            ).fetchall()
        peer = time.perf_counter() - start
    report.at_most("Navigation p95 with the panels and four charts", found["p95_ms"], 100, "ms")
    report.at_most("… with a selection too", found["selected_p95_ms"], 100, "ms")
    report.at_most("A brush shows in every view, p95 of a drag", found["brush_ms"], 100, "ms")
    report.at_most("… and every chart is exact after, median", found["exact_s"], 1, "s")
    report.note("… as a multiple of DuckDB's time for such counts", found["exact_s"] / peer)
    print(report)


if __name__ == "__main__":
    main()
