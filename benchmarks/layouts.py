"""Layouts beside scikit-learn's SMACOF, and a million rows settling in the window. Needs Linux and Xvfb.

python benchmarks/layouts.py PATH/digits.csv.gz PATH/mnist_5k.csv.gz
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA
from sklearn.manifold import smacof

from astralview import layout
from astralview.data.s_shape import s_shape
from astralview.support.types import Array
from measuring import Report, in_window, quickest


def beside_smacof(report: Report, name: str, data: Array, dimensions: int, most: float, faster: float | None) -> None:
    """SMACOF has its default settings, one random start, and the distances ready."""
    distances = pdist(data)
    square = squareform(distances)
    theirs, slow = quickest(lambda: smacof(square, n_components=dimensions, n_init=1, random_state=0)[0], 1)
    ours, quick = quickest(lambda: layout.lay_out(data, dimensions=dimensions, scale="none"), 3)
    their_stress, our_stress = (
        float(np.linalg.norm(pdist(each) - distances) / np.linalg.norm(distances)) for each in (theirs, ours)
    )
    report.note(f"{name} to {dimensions}D: SMACOF's stress, in {slow:.1f} s", their_stress)
    report.at_most(f"… ours as a multiple, in {quick:.2f} s", our_stress / their_stress, most)
    if faster:
        report.at_least("… times faster", slow / quick, faster)


def clusters(rows: int) -> Array:
    """Twenty Gaussian clusters in 16 columns."""
    random = np.random.default_rng(0)
    centres, sizes, members = random.normal(0, 2, (20, 16)), random.uniform(0.3, 1, 20), random.integers(0, 20, rows)
    return np.asarray(centres[members] + sizes[members, None] * random.standard_normal((rows, 16)), np.float32)


def a_million(report: Report) -> None:
    data = clusters(1_000_000)
    _, small = quickest(lambda: layout.lay_out(data[:100_000]), 2)
    positions, large = quickest(lambda: layout.lay_out(data), 2)
    report.note("1 M rows × 16 columns, with no window", large, "s")
    report.at_most("… as a multiple of 100 k rows' time", large / small, 13)
    principal = PCA(3).fit_transform(data / data.std(axis=0))
    report.at_most(
        "… sampled stress as a share of PCA's", layout.stress(data, positions) / layout.stress(data, principal), 1
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clusters.parquet")
        for rows in (30_000, len(data)):  # the first run compiles
            pq.write_table(pa.table({f"c{at}": column[:rows] for at, column in enumerate(data.T)}), path)
            live = in_window("settle", path, folder, "--layout")
        pq.write_table(pa.table({"x": [0, 1], "y": [0, 1]}), path)
        report.note(
            "In the window: first picture of two points, from command start",
            in_window("open", path, folder)["first_view"],
            "s",
        )
    report.at_most("… first picture of the layout", live["first_view"], 2, "s")
    report.at_most("… settled, from command start", live["settled"], 20, "s")
    report.at_most("… p95 of its frames, while orbiting", live["p95_ms"], 100, "ms")


def main(digits: str, mnist: str) -> None:
    report = Report()
    a_million(report)
    beside_smacof(report, "Digits", np.loadtxt(digits, delimiter=",")[:, :-1], 3, 1.02, 50)
    beside_smacof(report, "S shape", np.column_stack(s_shape().table.columns[:3]), 2, 1.05, None)
    beside_smacof(report, "MNIST 5k", np.loadtxt(mnist, delimiter=",")[:, :-1], 3, 1.05, None)
    print(report)


if __name__ == "__main__":
    main(*sys.argv[1:])
