"""Every back end against kernels/reference.py."""

from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

import host_cuda
from astralview.data.placement import Coordinates, Placement
from astralview.kernels import cuda, reference
from astralview.kernels.cpu import CpuKernels
from astralview.kernels.gl.device import GlDevice
from astralview.kernels.gpu import GpuKernels
from astralview.kernels.interface import (
    BLOCK,
    CLOSENESS,
    DISC,
    DRAW,
    EMPTY,
    NO_VALUE,
    TILE,
    Discs,
    Lighting,
    Starlight,
    Step,
    Tone,
    on_host,
)
from astralview.kernels.layouts import EDGES, NeighbourStep
from astralview.kernels.vertex import VertexKernels

PROJECTION = np.array([[30, 4, 9], [-3, 25, 7], [0.1, -0.05, 0.5]], np.float32)


@pytest.fixture(
    params=[
        "cpu",
        "gl",
        "gl in small pages",
        "vertex",
        "vertex in small pages",
        "cuda on the host",
        "cuda on the host in small pages",
        "cuda",
    ]
)
def kernels(gl, request, monkeypatch):
    if "host" in request.param:
        host_cuda.install(monkeypatch)
    elif request.param == "cuda" and (reason := cuda.why_absent()):
        pytest.skip(reason)
    device, pages = GlDevice if "gl" in request.param else cuda.CudaDevice, [48 * BLOCK] * ("small" in request.param)
    if "vertex" in request.param:
        made = VertexKernels(*pages)
    else:
        made = CpuKernels() if request.param == "cpu" else GpuKernels(device(*pages))
    with closing(made):
        yield made


def coordinates(world):
    return Coordinates(pa.record_batch(list(world), names=list("xyz")), Placement(("x", "y", "z")))


def planes(image, canvas):
    shape = canvas.height, canvas.width
    return on_host(image.colors, np.uint8).reshape(*shape, 4), on_host(image.closeness, np.float32).reshape(shape)


def test_bin_count_on_paper(kernels):
    world = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1], [9, -9, 0], [np.nan, 0, 0], [0, 0, -np.inf]]).T
    cells, counts = kernels.bin_count(coordinates(world), np.zeros(3), 1.0, 1)
    assert cells.tolist() == [0, 1, 2, 7, 1, 8, 8]
    assert counts.tolist() == [1, 2, 1, 0, 0, 0, 0, 1, 2]


@pytest.mark.parametrize(("rows", "depth"), [(0, 2), (1, 0), (1000, 3), (600_000, 7)])
def test_bin_count(kernels, rows, depth):
    low = np.array([0, 5_644_724, -3.0])
    world = np.random.default_rng(1).integers(-40, 1100, (3, rows)) / 128 + low[:, None]
    world[1, 5::97] = np.nan
    found = kernels.bin_count(coordinates(world), low, 8 / 2**depth, depth)
    for got, expected in zip(found, reference.bin_count(world, low, 8 / 2**depth, depth), strict=True):
        np.testing.assert_array_equal(got, expected)


@pytest.mark.parametrize(("rows", "bins"), [(0, 1), (1, 3), (20_000, 1), (5000, 4000), (600_000, 70)])
def test_bin_sort(kernels, rows, bins):
    random = np.random.default_rng(2)
    labels = (random.random(rows) ** 3 * bins).astype(np.uint32)
    z = random.integers(0, 2**32, rows, np.uint32)
    z[1::50] = z[:-1:50]
    order = kernels.bin_sort(labels, z, np.bincount(labels, minlength=bins))
    np.testing.assert_array_equal(order, reference.bin_sort(labels, z))


def random_blocks(kernels, most_rows):
    """A filled pool, and what the reference needs to draw it. Some rows are behind the eye or off the canvas."""
    random, blocks = np.random.default_rng(3), 8
    positions = (random.integers(-12, 12, (blocks, 3, BLOCK)) / 8).astype(np.float32)
    z = np.sort(random.integers(0, 2**32, (blocks, BLOCK), np.uint32))
    colors = (
        random.integers(0, 2**24, (blocks, BLOCK), np.uint32)
        | random.integers(110, 175, (blocks, BLOCK), np.uint32) << 24
    )
    draws = np.zeros(blocks, DRAW)
    draws["block"], draws["leaf"], draws["gain"] = random.permutation(blocks), np.arange(blocks), 1.5
    draws["count"], draws["zindex_high"], draws["offset"] = random.integers(1, most_rows, blocks), EMPTY, (30, 20, 0.9)
    draws["count"][0] = most_rows
    draws["zindex_low"][1], draws["zindex_high"][2] = z[draws["block"][1], 3], z[draws["block"][2], 5]
    draws["zindex_low"][3], draws["zindex_high"][3] = 10, 5
    pool = kernels.pool(blocks)
    pool.write_points(np.arange(blocks), positions, z)
    pool.write_colors(np.arange(blocks), colors)
    pool.cull(draws)
    return pool, (positions, z, colors, draws, PROJECTION)


def test_cull_keeps_both_ends_of_the_window(kernels):
    pool, (_, z, _, draws, _) = random_blocks(kernels, BLOCK)
    with closing(pool):
        assert pool.culled_rows() == len(reference.cull(z, draws)[0])
        one = np.zeros(1, DRAW)
        one["count"], one["zindex_low"], one["zindex_high"] = BLOCK, z[0, 10], z[0, 19]
        pool.cull(one)
        assert pool.culled_rows() == 10


@pytest.mark.parametrize("lots", [1, 3])
def test_nearest_point_wins_in_any_order(kernels, lots):
    pool, scene = random_blocks(kernels, BLOCK)
    with closing(pool), closing(kernels.nearest_canvas(61, 43, 5)) as canvas:
        canvas.clear()
        for draws in reversed(np.array_split(scene[3], lots)):
            pool.cull(draws)
            canvas.add(pool, PROJECTION)
        expected = reference.seeds(*scene, canvas)
        assert 500 < (expected["leaf"] != EMPTY).sum() < expected.size
        assert canvas.seeds(0, canvas.shape[0]).tobytes() == expected.tobytes()


def test_reprojected_points_land_where_drawing_them_again_would(kernels):
    pool, (positions, z, colors, draws, _) = random_blocks(kernels, BLOCK)
    # Off the lattice, so that no two tie.
    positions += np.random.default_rng(5).uniform(0, 0.1, positions.shape).astype(np.float32)
    pool.write_points(np.arange(8), positions, z)
    turned, leaves = PROJECTION[:, [1, 0, 2]].copy(), np.tile(np.float32([28, 21, 1.1, 1]), (8, 1))
    leaves[4, 3] = 0
    with closing(pool), closing(kernels.nearest_canvas(61, 43, 5)) as canvas:
        canvas.reproject(PROJECTION, leaves)
        assert (canvas.seeds(0, 53)["leaf"] == EMPTY).all()
        canvas.add(pool, PROJECTION)
        for projection in (turned, PROJECTION):
            winners = canvas.seeds(0, 53)
            canvas.reproject(projection, leaves)
            # Rows that did not win, or whose leaf is not wanted, go behind the eye.
            is_kept = np.isin(z, winners["zindex"][(winners["leaf"] != EMPTY) & (winners["leaf"] != 4)])
            draws["offset"] = leaves[0, :3]
            expected = reference.seeds(
                np.where(is_kept[:, None], positions, np.nan), z, colors, draws, projection, canvas
            )
            assert (expected["leaf"] != EMPTY).sum() > 300 and canvas.seeds(0, 53).tobytes() == expected.tobytes()
        canvas.clear()
        canvas.add(pool, PROJECTION)
        canvas.reproject(PROJECTION, leaves)
        assert (canvas.seeds(0, 53)["leaf"] == EMPTY).all()


def grown(kernels, rows, discs, lighting):
    pool, scene = random_blocks(kernels, rows)
    with closing(pool), closing(kernels.nearest_canvas(61, 43, 5)) as canvas:
        canvas.clear()
        canvas.add(pool, PROJECTION)
        colors, closeness = planes(canvas.resolve(discs, lighting, 0x00302010), canvas)
        expected = reference.discs(reference.seeds(*scene, canvas), discs, lighting, 0x00302010, canvas)
        return colors.copy(), closeness.copy(), expected, canvas.shown(0, 43)[::-1]


def leaf_discs(largest, stand_in=0.0):
    leaves = np.zeros(8, DISC)
    leaves["radius"], leaves["stand_in"], leaves["zindex_high"] = np.linspace(0, largest, 8), stand_in, 2**26
    return leaves


@pytest.mark.parametrize(("rows", "largest"), [(40, 6), (BLOCK, 0.4), (BLOCK, 1), (300, 2)])
@pytest.mark.parametrize(("stand_in", "is_trimmed"), [(0, False), (2.5, False), (2.5, True)])
def test_discs(kernels, rows, largest, stand_in, is_trimmed):
    discs = Discs(leaf_discs(largest, stand_in), 0.5, 20.0, 900, is_trimmed=is_trimmed)
    colors, closeness, expected, shown = grown(kernels, rows, discs, None)
    np.testing.assert_array_equal(colors, expected.colors)
    np.testing.assert_allclose(closeness, expected.closeness, rtol=1e-6)
    np.testing.assert_allclose(CLOSENESS / closeness[closeness > 0], shown["depth"][closeness > 0], rtol=1e-6)


@pytest.mark.parametrize("lighting", [None, Lighting(30.0, 0.5, 1.0, 1.0), Lighting(60.0, 2.0, 0.3, 0.0)])
def test_discs_blend_and_are_lit(kernels, lighting):
    discs = Discs(leaf_discs(4), 0.5, 300.0, blend_radius=4.5)
    colors, closeness, expected, _ = grown(kernels, 200, discs, lighting)
    plain = grown(kernels, 200, discs._replace(blend_radius=0.0), None)
    assert (colors != plain[0]).any(axis=2).mean() > 0.1 and (closeness != plain[1]).mean() > 0.1
    assert np.abs(colors - expected.colors).max() <= 2
    np.testing.assert_allclose(closeness, expected.closeness, rtol=1e-4)


STARLIGHTS = [
    Starlight(1.0, 256.0),
    Starlight(0.7, 256.0, 2.0, 2e8),
    Starlight(0.7, 256.0, 1.0, 2e8, 0.3),
    Starlight(1.1, 256.0, wide_flux=30.0),
    Starlight(1.1, 256.0, wide_flux=30.0, halo=0.03, is_smooth=1, lens=(30.0, 20.0, 0.03)),
]


@pytest.mark.parametrize("starlight", STARLIGHTS)
def test_light_adds_up_and_comes_out_again(kernels, starlight):
    pool, scene = random_blocks(kernels, 100)
    with closing(pool), closing(kernels.light_canvas(61, 43, 6)) as canvas:
        canvas.clear()
        canvas.add(pool, PROJECTION, starlight)
        expected, stars = reference.light(*scene, canvas, starlight)
        assert expected.max() > 1000
        # Each star's share is rounded to a whole unit.
        assert (np.abs(canvas.sums() - expected) <= stars[..., None] + 1e-4 * expected).all()
        scene[3]["gain"] *= -1
        pool.cull(scene[3])
        canvas.add(pool, PROJECTION, starlight)
        assert not canvas.sums().any()


@pytest.mark.parametrize("size", [(61, 43), (64, 240)])
@pytest.mark.parametrize("starlight", STARLIGHTS[::4])
def test_cells_and_stars_are_tone_mapped_together_and_cells_come_out_again(kernels, starlight, size):
    (pool, scene), random, tone = random_blocks(kernels, 60), np.random.default_rng(6), Tone(1 / 256, 2.0, 300.0)
    positions, _, colors, draws, _ = scene
    fluxes = random.uniform(20, 900, (8, BLOCK)).astype(np.float32).view(np.uint32)
    sized = colors & 0xFFFFFF | random.integers(190, 240, (8, BLOCK), np.uint32) << 24
    with closing(pool), closing(kernels.light_canvas(*size, 6)) as canvas:
        canvas.clear()
        canvas.add(pool, PROJECTION, starlight)
        stars_alone = planes(canvas.resolve(tone, 0x00302010, False), canvas)[0].copy()
        pool.write_points(np.arange(8), positions, fluxes)
        pool.write_colors(np.arange(8), sized)
        draws["zindex_low"], draws["zindex_high"], draws["stop"] = 0, EMPTY, draws["count"]
        pool.choose(draws)
        canvas.add_cells(pool, PROJECTION, starlight, 9.7)
        sums = canvas.sums() + reference.haze(positions, fluxes, sized, draws, PROJECTION, canvas, starlight, 9.7)
        image, closeness = planes(canvas.resolve(tone, 0x00302010, True), canvas)
        expected, is_bright = reference.toned(sums, tone, 0x00302010), sums[::-1, :, :3].mean(axis=2) > 500
        assert np.abs(image - expected.colors).max() < 1.5 and (image != stars_alone).any(axis=2).mean() > 0.2
        np.testing.assert_allclose(closeness[is_bright], expected.closeness[is_bright], rtol=0.01)
        draws["gain"] *= -1
        pool.choose(draws)
        canvas.add_cells(pool, PROJECTION, starlight, 9.7)
        np.testing.assert_array_equal(planes(canvas.resolve(tone, 0x00302010, False), canvas)[0], stars_alone)


def test_a_spring_step_on_paper(kernels):
    values, positions = (
        np.array([[0, 0], [3, 4], [NO_VALUE, NO_VALUE]], np.float32),
        np.eye(3, dtype=np.float32) * [[0], [1], [1]],
    )
    with closing(kernels.springs(3, np.full(2, NO_VALUE, np.float32), 3)) as springs:
        springs.write(0, values, positions.astype(np.float32))
        springs.latch()
        springs.step(0, 1, Step(0, 1.5, 0))
        assert springs.read(0, 3) == pytest.approx(np.array([[0, -2, 0], [0, 3, 0], [0, 0, 1]]), abs=1e-5)


@pytest.mark.parametrize(
    ("rows", "columns", "anchors", "partners"), [(1, 1, 1, 4), (1500, 11, 300, 16), (200, 400, 200, 0)]
)
def test_spring_step_in_slices(kernels, rows, columns, anchors, partners):
    random = np.random.default_rng(4)
    values, positions = (random.normal(size=(rows, width)).astype(np.float32) for width in (columns, 3))
    values[5::7, -2:], positions[1::9] = NO_VALUE, positions[0]
    caps, step = np.append(np.full(columns - 1, NO_VALUE), 0.5).astype(np.float32), Step(partners, 0.9, 2**31 - 1)
    with closing(kernels.springs(rows, caps, anchors)) as springs:
        for first in range(0, springs.tiles, 5):
            springs.write(first, values[first * TILE :][: 5 * TILE], positions[first * TILE :][: 5 * TILE])
        springs.latch()
        for first in range(0, springs.tiles, 7):
            springs.step(first, min(first + 7, springs.tiles), step)
        expected = reference.spring_step(values, positions, caps, anchors, step)
        assert springs.read(0, rows) == pytest.approx(expected, abs=2e-4)
        assert springs.read(rows // 2, rows) == pytest.approx(expected[rows // 2 :], abs=2e-4)


@pytest.mark.parametrize("rows", [1, 70, 5000])
def test_neighbour_step_in_slices(kernels, rows):
    random, step = np.random.default_rng(0), NeighbourStep(3, 4, 0.6, 0.02, 2**31 - 5)
    edges, positions = (
        random.integers(0, rows, (rows, EDGES), np.uint32),
        random.uniform(0.5, 9, (rows, 4)).astype("f4"),
    )
    with closing(kernels.neighbours(edges, positions)) as system:
        for first in range(0, tiles := -(-rows // TILE), 7):
            system.step(first, min(first + 7, tiles), step)
        assert np.array_equal(system.read(rows), positions)
        system.finish_step()
        assert system.read(rows) == pytest.approx(reference.neighbour_step(edges, positions, step), abs=2e-3)


def test_a_pull_on_paper(kernels):
    """At distance 2 the nearness is 1/5, so a pull of 1 closes a fifth of the gap."""
    edges, positions = np.array([[1], [0]], np.uint32).repeat(EDGES, 1), np.array([[0, 0, 0, 1], [0, 2, 0, 1]], "f4")
    with closing(kernels.neighbours(edges, positions)) as system:
        system.step(0, 1, NeighbourStep(1, 0, 1.0, 1.0, 0))
        system.finish_step()
        assert system.read(2)[:, :3] == pytest.approx(np.array([[0, 0.4, 0], [0, 1.6, 0]]))


def test_chalmers_finds_the_same_forces_with_gaps_and_categories(kernels):
    random, caps = np.random.default_rng(0), np.array([NO_VALUE] * 4 + [2], "f4")
    values, positions = random.normal(size=(70_000, 5)).astype("f4"), random.normal(size=(70_000, 3)).astype("f4")
    values[random.random(values.shape) < 0.3] = NO_VALUE
    found = []
    for each in (kernels, CpuKernels()):
        with closing(each.chalmers(values, caps, 3)) as system:
            system.place(positions)
            for seed in range(3):
                system.feel(0, 999, 4, seed)
                system.feel(999, len(values), 4, seed)
            found.append(system.forces().copy())
    assert found[1].any() and np.isclose(*found, atol=1e-3).all(axis=1).mean() > 0.9999
