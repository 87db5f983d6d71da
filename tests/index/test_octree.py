import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from astralview.data.placement import Coordinates, Placement
from astralview.data.source import row_ids
from astralview.index.octree import build_octree
from astralview.index.zindex import ZINDEX_RANGE, z_index
from astralview.kernels.cpu import CpuKernels
from helpers import document, hills


def check_octree(world, kernels, capacity):
    z = z_index(row_ids(0, len(world)))
    rows = Coordinates(pa.record_batch(list(world.T), names=list("xyz")), Placement(("x", "y", "z")))
    order, leaves = build_octree(rows, z, kernels, capacity)
    assert np.array_equal(np.sort(order), np.arange(len(world)))
    *inside, unplaced = np.split(order, leaves["count"].cumsum())
    assert np.array_equal(np.sort(unplaced), np.flatnonzero(~np.isfinite(world).all(axis=1)))
    for leaf, members in zip(leaves, inside, strict=True):
        assert 0 < len(members) <= capacity
        assert (np.diff(z[members].astype(np.int64)) > 0).all()
        assert np.array_equal([leaf["low"], leaf["high"]], [world[members].min(axis=0), world[members].max(axis=0)])
    return leaves


@given(st.lists(st.tuples(st.floats(), st.floats(), st.floats()), max_size=60), st.integers(1, 9), st.integers(1, 4))
def test_any_floats_make_a_sound_octree(points, capacity, copies):
    check_octree(np.array(points * copies).reshape(-1, 3), CpuKernels(), capacity)


@given(st.integers(0, 2**32), st.integers(1, 20_000), st.integers(30, 3000))
def test_clusters_of_any_scale_make_a_sound_octree(seed, rows, capacity):
    random = np.random.default_rng(seed)
    cluster = random.integers(0, 5, rows)
    world = (
        random.normal(size=(5, 3))[cluster]
        + random.normal(size=(rows, 3)) * 10 ** random.uniform(-9, 2, (5, 1))[cluster]
    )
    check_octree(world, CpuKernels(), capacity)


AWKWARD = {
    "one spot": np.full((10_000, 3), 7.5),
    "lattice": np.indices((24, 24, 24), float).reshape(3, -1).T,
    "plane": np.indices((100, 100, 1), float).reshape(3, -1).T,
    "nowhere": np.full((5, 3), np.nan),
}


@pytest.mark.parametrize("shape", AWKWARD)
def test_awkward_shapes_keep_every_row(kernels, shape):
    check_octree(AWKWARD[shape], kernels, 1000)


def test_an_early_view_of_a_file_sorted_in_space_is_fair():
    table = hills(200_000)
    layer = document({name: values[np.argsort(table["x"])] for name, values in table.items()}).state
    leaves = np.arange(len(layer.cloud.leaves))
    rows = layer.selector.select(leaves, 0 * leaves, np.full(len(leaves), ZINDEX_RANGE // 50))
    counts = np.histogram2d(*layer.positions(rows)[:, :2].T, 4, [(0, 100)] * 2)[0]
    assert (np.abs(counts - 250) < 4 * 250**0.5).all()


def test_spacing_of_a_lattice_plane():
    leaves = check_octree(np.indices((256, 256, 1)).reshape(3, -1).T * 0.25, CpuKernels(), 20_000)
    assert leaves["spacing"] == pytest.approx(0.25, rel=0.1)
    assert leaves["dimension"] == pytest.approx(2, abs=0.1)
