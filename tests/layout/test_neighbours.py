import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.distance import cdist
from sklearn.manifold import trustworthiness

from astralview import DataError, layout
from astralview.layout import nearest
from astralview.layout.encoding import Encoding
from astralview.layout.work import finished
from desktop import viewer
from helpers import document


def groups(rows, columns=20, count=8):
    """Flat groups, which overlap along any three axes."""
    random, kinds = np.random.default_rng(0), np.arange(rows) % count
    shapes = random.normal(size=(count, 3, columns))
    within = np.einsum("ri,ric->rc", random.normal(size=(rows, 3)), shapes[kinds])
    return (random.normal(size=(count, columns))[kinds] + 0.5 * within).astype("f4"), kinds


def nearest_of(distances, count=15):
    np.fill_diagonal(distances, np.inf)
    return np.nan_to_num(distances, nan=np.inf).argsort(axis=1)[:, :count]


def share_found(found, true):
    return np.mean([len(set(one) & set(other)) / len(other) for one, other in zip(found, true, strict=True)])


@pytest.mark.parametrize(("rows", "columns", "in_cells"), [(500, 20, False), (3000, 200, False), (4000, 20, True)])
def test_the_graph_has_the_true_neighbours(monkeypatch, rows, columns, in_cells):
    if in_cells:
        monkeypatch.setattr(nearest, "_FULL_SEARCH_ROWS", 100)
        monkeypatch.setattr(nearest, "_SEARCHED_ROWS", 200)
    values = groups(rows, columns)[0] + 1000
    found = share_found(layout.NearestNeighbours()(values), nearest_of(cdist(values, values)))
    assert found > (0.9 if in_cells else 0.98), "a cell is searched here with a fifteenth of the usual rows"


def test_neighbours_follow_mixed_and_missing_columns_and_angles():
    values, kinds = groups(400, 8)
    values[np.random.default_rng(1).random(values.shape) < 0.05] = np.nan
    table = pa.record_batch([*values.T, np.array(list("ab"))[kinds % 2]], names=list("cdefghijk"))
    vectors = finished(Encoding(table, None, "standard").vectors())
    true = nearest_of(np.array([vectors.distances(slice(None), slice(at, at + 1)) for at in range(400)]))
    assert share_found(finished(nearest.graph_of(vectors, 15)).neighbours, true) > 0.97

    values = groups(400)[0] * np.random.default_rng(2).uniform(0.1, 9, (400, 1))
    pipeline = layout.recipe({"embedding": values}, method="neighbours", metric="cosine")
    pipeline.run("graph")
    graph = pipeline.result("graph")
    assert share_found(graph.rows[graph.neighbours], nearest_of(cdist(values, values, "cosine"))[graph.rows]) > 0.999


@pytest.mark.parametrize("dimensions", [2, 3])
def test_groups_come_apart_and_the_seed_decides(backend, dimensions):
    values, kinds = groups(800)
    options = {"method": "neighbours", "dimensions": dimensions, "scale": "none", "backend": backend}
    first, again, other = (layout.lay_out(values, seed=seed, **options) for seed in (0, 0, 1))
    assert first.shape == (800, dimensions) and np.array_equal(first, again) and not np.allclose(first, other)
    assert trustworthiness(values, first, n_neighbors=15) > 0.985
    assert (kinds[nearest_of(cdist(first, first), 10)] == kinds[:, None]).mean() > 0.98


@pytest.mark.parametrize("values", [np.eye(2), np.eye(5), np.eye(3).repeat(40, axis=0)])
def test_tiny_tables_and_equal_rows(values):
    assert np.isfinite(layout.lay_out(values, method="neighbours")).all()


@pytest.mark.parametrize("kind", [pa.list_(pa.float32()), pa.list_(pa.float32(), 20), pa.large_list(pa.float64())])
def test_a_column_of_vectors_is_laid_out_alone(cli, kind):
    values, kinds = groups(400)
    lists = [None, *values[1:].tolist()] if kind != pa.list_(pa.float32(), 20) else values.tolist()
    pq.write_table(
        pa.table({"e": pa.array(lists, kind), "year": np.arange(400) % 77 * 1e3, "kind": kinds}), "t.parquet"
    )
    told = json.loads(cli("layout", "t.parquet", "--method", "neighbours", "-o", "o.parquet", "--json"))
    placed = np.column_stack([pq.read_table("o.parquet")[f"layout_{axis}"] for axis in "xyz"])[1:]
    assert told["rows"] == 400 - lists.count(None)
    assert told["trustworthiness"] == pytest.approx(trustworthiness(values[1:], placed, n_neighbors=15), abs=1e-3)
    assert told["trustworthiness"] > 0.98 and document("t.parquet").settings["method"] == "neighbours"


def test_vectors_of_different_lengths_are_refused():
    with pytest.raises(DataError, match="from 4 to 5"):
        layout.lay_out(pa.table({"e": [[1, 2, 3, 4], [1, 2, 3, 4, 5]]}), columns=["e"])


def test_only_many_columns_with_no_place_and_no_settings_are_laid_out_unasked():
    values = groups(60)[0]
    named = {f"gene {name}": column for name, column in zip("abcdefghijklmnopqrst", values.T, strict=True)}
    for data, settings, expected in (
        (values, {}, "neighbours"),
        (named, {}, "neighbours"),
        (values, {"layout": True}, "auto"),
        (values[:, :15], {}, None),
        (named | {"x": values[:, 0], "y": values[:, 1]}, {}, None),
        (named | {"lon": values[:, 0], "lat": values[:, 1]}, {}, None),
    ):
        opened = document(data, **settings).settings
        assert (opened["method"] if opened["layout"] else None) == expected


def test_groups_are_named_and_the_slider_leads_back_to_distances():
    values, kinds = groups(800)
    opened = document(
        {"e": values, "kind": np.array(list("abcdefgh"))[kinds]}, layout=True, method="neighbours", color="kind"
    )
    opened.settle((16, 9))
    state = opened.state
    assert sorted(name for _, name in state.groups) == list("abcdefgh")
    for middle, name in state.groups:
        assert (
            "abcdefgh"[kinds[state.shown.rows[np.linalg.norm(state.shown.positions - middle, axis=1).argmin()]]] == name
        )
    true = nearest_of(cdist(values, values))[7]
    assert np.array_equal(state.neighbours(7), state.shown.positions[np.isin(state.shown.rows, true)])
    agreements = []
    for locality in (1, 0.5, 0):
        opened.update({"locality": locality})
        opened.settle((16, 9))
        rows, positions = opened.state.shown[1:]
        agreements.append(
            np.corrcoef(cdist(positions, positions).ravel(), cdist(values[rows], values[rows]).ravel())[0, 1]
        )
    assert agreements == sorted(agreements) and agreements[2] > agreements[0] + 0.03


def test_in_the_window_pointing_lights_a_rows_neighbours():
    np.save("t.npy", groups(3000)[0])
    with viewer("t.npy", "--size", "800x500") as window:
        window.settle()
        lit = np.argwhere(window.screen()[150:440, 100:600].max(axis=2) > 120) + np.array([150, 100])
        down, across = lit[len(lit) // 2]
        window.do(f"mousemove {across} {down}")
        assert window.until(lambda state: state["row"])["related"] == 15
