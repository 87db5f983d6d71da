import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv
from scipy.cluster.vq import kmeans2

from astralview import DataError, OptionError
from astralview.cluster import find_clusters, follow
from astralview.cluster.shapes import parts_of
from astralview.index.store.layout import read_manifest

CENTRES = np.array([(0, 0, 0), (30, 0, 0), (0, 30, 5), (30, 30, -20)], float)
SIZES = [40_000, 30_000, 20_000, 10_000]
TILT = np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0]


def cloud(centre, rows=2000, spreads=(1, 1, 1), seed=0):
    return centre + np.random.default_rng(seed).normal(size=(rows, 3)) * spreads @ TILT


def four():
    spreads = [(1, 1, 1), (3, 0.3, 0.3), (2, 2, 0.2), (1, 1, 1)]
    points = np.concatenate([cloud(*each) for each in zip(CENTRES, SIZES, spreads, strict=True)])
    return dict(zip("xyz", points.T, strict=True)) | {"mass": np.repeat([1.0, 2, 3, 4], SIZES)}


def test_centres_counts_shapes_and_axes_are_those_planted(cli):
    pq.write_table(pa.table(four()), "t.parquet")
    found = json.loads(cli("cluster", "t.parquet", "-k", 4, "--json"))["clusters"]
    assert [each["count"] for each in found] == SIZES
    assert [each["shape"] for each in found] == ["round", "long", "flat", "round"]
    assert np.allclose([each["center"] for each in found], CENTRES, atol=0.05)
    assert abs(TILT[0] @ found[1]["axis"]) > 0.99 and abs(TILT[2] @ found[2]["axis"]) > 0.99
    assert [each["means"]["mass"] for each in found] == [1, 2, 3, 4]
    assert found[0]["extent"] == pytest.approx([np.ptp(four()[axis][:40_000]) for axis in "xyz"])


def test_labels_and_summaries_export(cli):
    table = four()
    table["x"][5] = np.nan
    pq.write_table(pa.table(table), "t.parquet")
    cli("cluster", "t.parquet", "-k", 3, "--where", "mass < 4", "-o", "rows.parquet", "--summary", "each.csv")
    rows, each = pq.read_table("rows.parquet"), csv.read_csv("each.csv")
    assert rows.column_names == [*table, "cluster"]
    assert rows["cluster"].to_pylist() == [
        None if at == 5 else mass - 1 for at, mass in enumerate(table["mass"][:90_000])
    ]
    assert each["count"].to_pylist() == [39_999, 30_000, 20_000] and each["mean mass"].to_pylist() == [1, 2, 3]


def test_a_store_is_clustered_without_its_rows(cli):
    pq.write_table(pa.table(four()), "t.parquet")
    cli("index", "t.parquet", "-o", "t.astral")
    before, contents = cli("cluster", "t.astral", "-k", 4, "--json"), bytearray(Path("t.astral").read_bytes())
    for part in read_manifest(Path("t.astral"))["parts"]:
        contents[part["offset"] + 2000 : part["offset"] + part["bytes"] - 64] = bytes(part["bytes"] - 2064)
    Path("t.astral").write_bytes(contents)
    assert cli("cluster", "t.astral", "-k", 4, "--json") == before
    found = json.loads(before)["clusters"]
    assert [each["count"] for each in found] == SIZES and [each["means"]["mass"] for each in found] == [1, 2, 3, 4]


@pytest.mark.parametrize("kind", ["cube", "heavy", "far"])
def test_the_error_is_close_to_that_of_k_means(kind):
    random = np.random.default_rng(1)
    points = random.standard_t(2, (60_000, 3)) if kind == "heavy" else random.random((60_000, 3))
    points += 5e6 * (kind == "far")
    found, (centres, labels) = find_clusters(points, 20), kmeans2(points - points[0], 20, 20, minit="++", seed=0)
    assert len(found) == 20 and found.counts.sum() == len(points)
    assert ((points - found.centers[found.labels(points)]) ** 2).sum() < 1.06 * (
        (points - points[0] - centres[labels]) ** 2
    ).sum()


def test_it_stops_on_error_on_time_or_when_nothing_can_be_split():
    points = np.column_stack([four()[axis] for axis in "xyz"])
    assert len(find_clusters(points, 50, error=3)) in (4, 5) and len(find_clusters(points, 50, seconds=0)) == 1
    assert find_clusters([[1, 2]] * 9000 + [[5, 5]], 8).counts.tolist() == [9000, 1]
    assert find_clusters(points, 20, join=True).counts.tolist() == SIZES
    assert find_clusters([[0, 0], [1, 0], [9, 9]], 1, weights=[1, 3, 0]).centers.tolist() == [[0.75, 0, 0]]


def test_a_thin_even_cluster_splits_in_three_and_a_round_one_in_two():
    rod = np.linspace(-1, 1, 900) * TILT[0][:, None]
    assert sorted(TILT[0] @ parts_of(rod, np.ones(900), 3)) == pytest.approx([-0.67, 0, 0.67], abs=0.12)
    assert parts_of(cloud(0).T, np.ones(2000), 3).shape == parts_of(rod, np.ones(900), 2).shape == (3, 2)


def test_bad_arguments():
    for points, k in (([[0, 0]], 0), ([[0, 0]], 1.5)):
        with pytest.raises(OptionError):
            find_clusters(points, k)
    for points in ([1, 2, 3], [[np.nan, 0]], np.empty((0, 3))):
        with pytest.raises(DataError):
            find_clusters(points, 2)


STORY = [
    [(0, 0, 3000), (40, 0, 1000), (40, 7, 800), (0, 40, 500)],
    [(2, 0, 3000), (40, 2, 1800), (0, 40, 500)],
    [(4, -4, 2000), (4, 4, 1000), (40, 2, 1800), (-40, -40, 400)],
]


def story():
    return [np.concatenate([cloud((x, y, 0), rows, seed=rows) for x, y, rows in step]) for step in STORY]


def test_clusters_continue_split_merge_appear_and_vanish():
    events = [event[:4] for event in follow(find_clusters(step, 10, join=True) for step in story())]
    assert events[4:] == [
        (1, 0, "continue", (0,)), (1, 1, "merge", (1, 2)), (1, 3, "continue", (3,)),
        (2, 0, "split", (0,)), (2, 1, "continue", (1,)), (2, 4, "split", (0,)), (2, 5, "appear", ()),
        (2, 3, "vanish", (3,)),
    ]  # fmt: skip


def test_the_history_of_a_numbered_series_exports(cli):
    for number, step in zip((8, 9, 10), story(), strict=True):
        np.save(f"snap_{number}.npy", step)
    cli(
        "cluster",
        *sorted(Path().glob("*.npy")),
        "-k",
        10,
        "--time",
        "file",
        "--summary",
        "history.csv",
        "-o",
        "rows.csv",
    )
    history, rows = csv.read_csv("history.csv").to_pylist(), csv.read_csv("rows.csv").to_pandas()
    assert [(row["time"], row["event"], row["count"]) for row in history[5::3]] == [
        (9, "merge", 1800),
        (10, "continue", 1800),
        (10, "vanish", 0),
    ]
    assert rows[rows.file == 10].cluster.value_counts().to_dict() == {0: 2000, 1: 1800, 4: 1000, 5: 400}
