"""The `neighbours` layout beside UMAP and openTSNE, and a million rows forming in the window. Needs Linux and Xvfb.

python benchmarks/neighbours.py PATH/digits.csv.gz PATH/mnist_5k.csv.gz [ROWS]

ROWS is how many made-up rows to give to the peers too. By default they get none.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from astralview import layout
from astralview.support.types import Array
from measuring import Report, quickest, run, window_command

_JUDGED_ROWS = 5000
"""Trustworthiness compares every pair, so a larger table is judged by its first rows, which are in random order."""


def groups(rows: int) -> tuple[Array, Array]:
    """Thirty groups in 64 columns, each a noisy six-dimensional sheet, and each row's group."""
    random = np.random.default_rng(0)
    labels, values = random.integers(0, 30, rows), np.empty((rows, 64), np.float32)
    for label in range(30):
        count = int((labels == label).sum())
        sheet = random.standard_normal((count, 6)) @ random.normal(0, 0.4, (6, 64))
        values[labels == label] = random.normal(0, 0.7, 64) + sheet + random.normal(0, 0.25, (count, 64))
    return values, labels


def judged(values: Array, labels: Array, positions: Array) -> tuple[float, float]:
    """Trustworthiness at 15 neighbours, and the percentage of rows whose ten nearest vote for their label."""
    from sklearn.manifold import trustworthiness
    from sklearn.neighbors import NearestNeighbors

    values, labels, positions = (each[:_JUDGED_ROWS] for each in (values, labels, np.asarray(positions)))
    nearest = NearestNeighbors(n_neighbors=10).fit(positions).kneighbors(return_distance=False)
    votes = [np.bincount(each).argmax() for each in labels[nearest]]
    return trustworthiness(values, positions, n_neighbors=15), 100 * float(np.mean(votes == labels))


def by_umap(values: Array, dimensions: int) -> Array:
    import umap

    return np.asarray(umap.UMAP(n_components=dimensions).fit_transform(values))


def by_tsne(values: Array, dimensions: int) -> Array:
    import openTSNE

    method = "bh" if dimensions == 3 else "auto"
    return np.asarray(openTSNE.TSNE(dimensions, n_jobs=-1, negative_gradient_method=method).fit(values))


def by_neighbours(values: Array, dimensions: int) -> Array:
    return layout.lay_out(values, dimensions=dimensions, method="neighbours", scale="none")


def beside_peers(report: Report, values: Array, labels: Array, dimensions: int) -> None:
    def measured(method: Callable[[Array, int], Array], rounds: int) -> tuple[float, float, float]:
        positions, seconds = quickest(partial(method, values, dimensions), rounds)
        return (*judged(values, labels, positions), seconds)

    rounds = 2 if len(values) <= _JUDGED_ROWS else 1  # the first compiles
    ours, umap, tsne = measured(by_neighbours, rounds), measured(by_umap, rounds), measured(by_tsne, 1)
    report.note("Trustworthiness", ours[0])
    report.at_least("… less UMAP's", round(ours[0] - umap[0], 3), -0.01)
    report.note("… less openTSNE's", round(ours[0] - tsne[0], 3))
    report.note("Class accuracy", ours[1], "%")
    report.at_least("… less UMAP's, in points", round(ours[1] - umap[1], 1), -2)
    report.note("… less openTSNE's, in points", round(ours[1] - tsne[1], 1))
    report.note("Time, graph included", ours[2], "s")
    report.at_least("… times faster than UMAP", umap[2] / ours[2], 5)
    report.note("… times faster than openTSNE", tsne[2] / ours[2])
    report.next_column()


def write_groups(path: Path, rows: int) -> None:
    pq.write_table(pa.table({f"c{at}": column for at, column in enumerate(groups(rows)[0].T)}), path)


def a_million() -> Report:
    report = Report(["1 M × 64, in the window"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "groups.parquet")
        for rows in (30_000, 1_000_000):  # the first run compiles
            # In another process, since a child's peak memory starts from its parent's.
            run([sys.executable, __file__, "write", str(path), str(rows)])
            done = run(window_command("settle", str(path)), {"ASTRALVIEW_CACHE": folder})
    live = json.loads(done.output)
    report.at_most("First picture, from command start", live["first_view"], 3, "s")
    report.at_most("p95 of its frames while it forms, orbiting", live["p95_ms"], 100, "ms")
    report.note("Settled, from command start", live["settled"], "s")
    report.at_most("Peak memory", done.peak_bytes / 1e6, 2000, "MB")
    return report


def main(digits: str, mnist: str, rows: str = "0") -> None:
    million, tables = a_million(), {}
    for name, path in (("Digits", digits), ("MNIST 5k", mnist)):
        table = np.loadtxt(path, delimiter=",", dtype=np.float32)
        tables[name] = np.ascontiguousarray(table[:, :-1]), table[:, -1].astype(int)
    if count := int(float(rows)):
        tables[f"{count:,} × 64"] = groups(count)
    report = Report([f"{name}, {dimensions}D" for name in tables for dimensions in (2, 3)])
    for values, labels in tables.values():
        for dimensions in (2, 3):
            beside_peers(report, values, labels, dimensions)
    print(report, million, sep="\n\n")


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write_groups(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        main(*sys.argv[1:])
