"""The components, on cases whose answers are known."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import cdist, pdist

from astralview import DataError, OptionError, layout
from astralview.data.s_shape import s_shape
from astralview.layout import work
from astralview.layout.encoding import Encoding, table_of
from astralview.layout.work import finished


def hidden(rows, dimensions, columns=9, seed=0):
    """Points that fit exactly in few dimensions, turned into many columns."""
    random = np.random.default_rng(seed)
    points = random.uniform(-1, 1, (rows, dimensions)) * [5, 3, 2][:dimensions]
    return points @ np.linalg.qr(random.normal(size=(columns, dimensions)))[0].T + 1000


def clusters(rows, columns=12, seed=0):
    random = np.random.default_rng(seed)
    labels = random.integers(0, 6, rows)
    return 6 * np.eye(6, columns)[labels] + random.normal(size=(rows, columns)) * 0.6, labels


def true_stress(data, positions):
    return np.linalg.norm(pdist(positions) - pdist(data)) / np.linalg.norm(pdist(data))


def pca(data, dimensions):
    centred = data - data.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2][:dimensions].T


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("kind", [layout.Springs, layout.FullSprings, layout.Chalmers])
def test_springs_untangle_a_random_start(kind, dimensions):
    data, start = hidden(300, dimensions), np.random.default_rng(1).normal(size=(300, dimensions))
    positions = kind(dimensions=dimensions)(data, start)
    assert positions.shape == start.shape and true_stress(data, positions) < 0.01


@pytest.mark.parametrize("method", ["auto", "kmeans", "sample", "springs", "chalmers"])
def test_every_spring_method_nears_the_full_model_and_beats_pca(method):
    data, _ = clusters(1200)
    found, best = (true_stress(data, layout.lay_out(data, scale="none", method=each)) for each in (method, "full"))
    assert found < (1.15 if method == "chalmers" else 1.04) * best and found < 0.8 * true_stress(data, pca(data, 3))


def test_the_back_ends_agree(backend):
    data, _ = clusters(500)
    assert true_stress(data, layout.Springs()(data, backend=backend)) == pytest.approx(
        true_stress(data, layout.Springs()(data)), rel=0.005
    )


def test_rows_beyond_the_anchors_settle_too():
    data, _ = clusters(30_000)
    positions = layout.lay_out(data, scale="none")
    assert true_stress(data[-1500:], positions[-1500:]) < 1.05 * true_stress(
        data[:1500], layout.FullSprings()(data[:1500])
    )


@pytest.mark.parametrize("method", ["kmeans", "sample", "chalmers", "full", "som", "pca", "random"])
def test_a_seed_repeats_however_the_work_is_sliced(method, monkeypatch):
    data, _ = clusters(400)
    first = layout.lay_out(data, method=method, seed=3)
    monkeypatch.setattr(work, "SLICE_SECONDS", 3e-5)
    assert layout.lay_out(data, method=method, seed=3) == pytest.approx(first, abs=2e-3)
    assert np.abs(layout.lay_out(data, method=method, seed=4) - first).max() > 1e-4


def test_chalmers_stops_by_its_convergence_test(kernels):
    vectors = finished(Encoding(s_shape(400).table, ["x", "y", "z"], "none").vectors())
    steps = [
        sum(bool(peek) for peek in layout.Chalmers(dimensions=2, steps=most).run(kernels, vectors))
        for most in (30, 2000)
    ]
    assert steps[0] == 30 and 70 <= steps[1] < 600


def test_sampling_is_fair_and_k_means_finds_clusters():
    data, labels = clusters(5000)
    rows = layout.Sample(size=500)(data[labels.argsort()])
    assert len(set(rows)) == 500 and abs(rows.mean() - 2500) < 200
    found = layout.KMeans(size=12)(data)
    assert len(set(found)) == 12 and all(
        np.bincount(labels[found == each]).max() > 0.98 * (found == each).sum() for each in range(12)
    )


@pytest.mark.parametrize("dimensions", [2, 3])
def test_interpolation_places_rows_among_the_samples(dimensions):
    data = hidden(3000, dimensions)
    known = pca(data, dimensions)
    placed = layout.Interpolate()(data, np.where(np.arange(3000)[:, None] < 150, known, np.nan))
    assert placed[:150] == pytest.approx(known[:150], abs=1e-4)
    assert np.median(np.linalg.norm(placed - known, axis=1)) < 0.3 * np.median(
        cdist(known[150:], known[:150]).min(axis=1)
    )


def test_oja_s_rule_finds_the_principal_axes():
    data = np.random.default_rng(0).normal(size=(4000, 7)) * [1, 5, 0.5, 3, 1, 2, 1] + 50
    found, expected = layout.NeuralPCA()(data), pca(data, 3)
    assert all(abs(np.corrcoef(found[:, axis], expected[:, axis])[0, 1]) > 0.995 for axis in range(3))


def test_random_mapping_keeps_distances():
    data = np.random.default_rng(0).normal(size=(200, 900))
    ratios = pdist(layout.RandomMapping(dimensions=200)(data)) / pdist(data)
    assert ratios.mean() == pytest.approx(1, abs=0.01) and ratios.std() < 0.06


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_self_organising_map_keeps_neighbours(dimensions):
    data, labels = clusters(1500)
    apart = cdist(*[layout.SelfOrganisingMap(dimensions=dimensions)(data)] * 2) + 1e9 * np.eye(1500)
    assert (labels[apart.argmin(axis=1)] == labels).mean() > 0.99 and apart.min(axis=1).mean() > 0
    sheet = hidden(1500, dimensions)
    assert np.corrcoef(pdist(sheet), pdist(layout.SelfOrganisingMap(dimensions=dimensions)(sheet)))[0, 1] > 0.8


MIXED = {
    "real": [0.0, 3.0, np.nan, np.nan],
    "whole": pa.array([10, 14, 10, None]),
    "day": pa.array(np.array(["2024-02-28", "2024-03-01", "2024-03-03", "NaT"], "datetime64[D]")),
    "kind": ["a", "b", "a", None],
}


def test_distances_on_paper():
    vectors = finished(Encoding(table_of(MIXED), list(MIXED), "none").vectors())
    at = np.argsort(vectors.rows)
    assert sorted(vectors.rows) == [0, 1, 2]
    expected = [9 + 16 + 4 + 1, (0 + 16 + 0) * 4 / 3, (16 + 4 + 1) * 4 / 3]
    assert (vectors.distances(at[[0, 0, 1]], at[[1, 2, 2]]) * vectors.unit) ** 2 == pytest.approx(expected, rel=1e-5)
    positions = layout.lay_out(MIXED, scale="none", dimensions=2)
    assert pdist(positions[:3]) ** 2 == pytest.approx(expected, rel=0.01) and np.isnan(positions[3]).all()


def test_standard_scale_ignores_units_and_stress_is_as_defined():
    data, _ = clusters(300)
    positions = layout.lay_out(data)
    assert layout.lay_out(data * 10.0 ** np.arange(-90, 150, 20)) == pytest.approx(positions, abs=0.02)
    assert layout.stress(data, positions) == pytest.approx(true_stress(data / data.std(axis=0), positions), rel=1e-4)


def test_ids_text_and_constants_are_left_out_and_the_user_is_told(caplog):
    data, labels = clusters(200, 6)
    plain = {f"c{at}": values for at, values in enumerate(data.T)} | {"kind": labels.astype(str)}
    extras = {
        "id": np.arange(200) % 190,
        "n": np.arange(200) + 7,
        "name": [f"row {at}" for at in range(200)],
        "one": [1.5] * 200,
        "none": [np.nan] * 200,
    }
    assert np.array_equal(layout.lay_out(plain | extras), layout.lay_out(plain))
    assert caplog.messages == [
        "Table: left out id (like an id), n (like an id), name (text), one (constant), none (constant)"
    ]


@pytest.mark.parametrize("method", ["auto", "kmeans", "sample", "chalmers", "som", "pca", "random"])
@pytest.mark.parametrize(
    "table",
    [
        {"a": [1.0]},
        {"a": [1.0, 2.0]},
        {"a": [2.0] * 50, "b": [3.0] * 50},
        {"k": list("abc") * 9},
        {"a": [1, np.inf, 2, 1e30], "b": [np.nan, 1, 2, 3]},
    ],
    ids=["one row", "two", "all alike", "only categories", "wild"],
)
def test_awkward_tables(table, method):
    assert np.isfinite(layout.lay_out(table, columns=list(table), method=method)).all()


def test_refusals():
    with pytest.raises(DataError, match="columns that vary"):
        layout.lay_out({"id": [1, 2, 3], "a": [1, 1, 1]})
    for mistake, words in [
        (lambda: layout.Springs(dimensions=4), "2 or 3"),
        (lambda: layout.Springs(steps="many"), "steps = 'many'"),
        (lambda: layout.KMeans()({"k": list("aab")}), "cannot take category"),
        (lambda: layout.Interpolate()(np.eye(3)), "takes data and layout"),
        (lambda: layout.lay_out(np.eye(3), method="sprngs"), "did you mean 'springs'"),
        (lambda: layout.lay_out({"heat": [1, 2]}, columns=["haet"]), "did you mean 'heat'"),
    ]:
        with pytest.raises(OptionError, match=words):
            mistake()
