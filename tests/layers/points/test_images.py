"""Pixels whose values can be worked out on paper."""

import numpy as np
import pytest

from astralview import DataError, OptionError, Scene
from helpers import blobs, colored, hills, lit

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
SIZE = (200, 100)
FOCAL = 50 / np.tan(np.radians(20))


def from_the_south(data, size=SIZE, **settings):
    return Scene(data, **settings).look(eye=(0, -10, 0), target=(0, 0, 0)).render(size, plain=True)


def test_points_land_where_perspective_puts_them(backend):
    image = from_the_south(
        colored([(1, 0, 2), (-3, 10, -1), (0, -11, 0)], [RED, GREEN, BLUE]), point_size=1, backend=backend
    )
    assert tuple(image[int(50 - FOCAL * 2 / 10), int(100 + FOCAL / 10)]) == RED
    assert tuple(image[int(50 + FOCAL / 20), int(100 - FOCAL * 3 / 20)]) == GREEN
    assert lit(image).sum() == 2


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_the_near_point_wins(backend, order):
    image = from_the_south(colored([(0, 0, 0), (0, 1e-3, 0)][order], [RED, GREEN][order]), backend=backend)
    assert set(map(tuple, image[lit(image)])) == {RED}


def test_a_huge_disc_centred_off_screen_is_drawn(backend):
    x = -(640 + 10.5) / (360 / np.tan(np.radians(20))) * 10
    image = from_the_south(colored([(x, 0, 0)], [RED]), (1280, 720), point_size=100, backend=backend)
    assert lit(image)[360].sum() == 40
    assert lit(image)[:, 0].sum() == pytest.approx(2 * (50**2 - 11**2) ** 0.5, abs=2)


def test_far_from_the_origin_looks_the_same_as_near_it(backend):
    lattice = np.indices((30, 30, 3)).reshape(3, -1).T * 0.01
    colors = np.random.default_rng(0).integers(50, 255, lattice.shape)
    scenes = [
        (Scene(colored(lattice + shift, colors), backend=backend), shift)
        for shift in np.array([[0, 0, 0], [0, 5_644_724, 0]])
    ]
    for step in np.arange(4) * 0.00137:
        near, far = (
            scene.look(eye=shift + np.array([step, -0.31, 0.23]), target=shift + np.array([0.1512, 0.1507, 0])).render(
                SIZE, plain=True
            )
            for scene, shift in scenes
        )
        assert lit(near).sum() > 3000
        assert (near != far).any(axis=2).mean() < 0.001


@pytest.mark.parametrize("scale", [2.0**-150, 2.0**150])
def test_units_do_not_matter(scale):
    points = np.column_stack(list(hills(3000).values()))
    plain = [Scene(points * factor, color="#ffffff").render(SIZE, plain=True) for factor in (1, scale)]
    assert lit(plain[0]).any() and np.array_equal(*plain)
    assert Scene(points * scale).render(SIZE).shape == (100, 200, 3)


def test_a_surface_has_no_holes_from_any_distance(backend):
    scene = Scene(hills(150_000), backend=backend)
    for height in (70, 30, 12):
        assert lit(scene.look(eye=(50, 49, height), target=(50, 50, 0)).render((320, 240), plain=True)).mean() > 0.97


def test_eye_dome_lighting_shades_what_lies_behind_an_edge():
    x, z = np.indices((300, 300)).reshape(2, -1) / 15 - 10
    scene = Scene({"x": x, "y": np.where(x < 0, 0, 3.0), "z": z}, color="#c8c8c8").look(
        eye=(0, -10, 0), target=(0, 0, 0)
    )
    row = scene.render((640, 360))[180, 200:440, 0]
    assert np.median(row) == 200 and row.min() < 100 and abs(int(row.argmin()) - 120) < 6
    assert set(scene.render((640, 360), plain=True)[180, 200:440, 0]) == {200}


def test_stars_add_and_a_lone_one_reads_beside_a_dense_core(backend):
    positions = np.repeat([(-4, 0, 0.01), (0.01, 0, 0.01), (4, 0, 0.01)], [1, 8, 40_000], axis=0)
    image = from_the_south(positions, (640, 360), layer="stars", color="#ffffff", backend=backend)
    lone, few, core = image[lit(image)][:, 0]
    assert 20 < lone < few < core == 255


def test_only_bright_stars_glow(backend):
    table = {
        "x": [-3, 3] + [0] * 40_000,
        "y": [0, 0] + [-50] * 40_000,
        "z": np.zeros(40_002),
        "lum": [1e4] + [1] * 40_001,
    }
    image = lit(from_the_south(table, (640, 360), color="#ffffff", backend=backend))
    assert image[:, :320].sum() > 50 and image[:, 320:].sum() == 1


@pytest.mark.parametrize("layer", ["points", "stars"])
def test_back_ends_agree_and_renders_repeat(layer):
    cpu, gl, again = (
        Scene(blobs(90_000), layer=layer, backend=name).render((320, 180)) for name in ("cpu", "gl", "cpu")
    )
    assert np.array_equal(cpu, again)
    assert np.abs(cpu.astype(int) - gl).max() <= (layer == "stars")


def test_unplaced_rows_leave_the_rest_as_it_was():
    table = hills(500)
    spoilt = {name: np.append(values, [np.nan, np.inf]) for name, values in table.items()}
    assert np.array_equal(*(Scene(data).render(SIZE, plain=True) for data in (table, spoilt)))


def test_outliers_do_not_shrink_the_first_view():
    rows = np.random.default_rng(0).uniform(-1, 1, (2000, 3))
    clean = Scene(rows).render((320, 180), plain=True)
    rows[:3] = np.array([[30, 30, 30], [-30, 5, -30], [2, -30, 30]])
    assert lit(Scene(rows).render((320, 180), plain=True)).sum() == pytest.approx(lit(clean).sum(), rel=0.03)


@pytest.mark.parametrize(
    "table",
    [
        {"x": [1.0], "y": [2.0], "z": [3.0]},
        {"x": [1, 2, 3], "y": [5, 5, 5], "z": [5, 5, 5], "c": [7, 7, 7]},
        {"x": [1, 2, 3], "y": [1, 5, 2], "z": [0, 1, 0], "c": [None] * 3},
        {"x": [0, 1, 1e300], "y": [0, 1, -1e300], "z": [0, 1, 0]},
        {"lon": [21, 200, 379], "lat": [-89, 0, 89], "elevation": [0, 100, 8000]},
        {"a": np.array(["0000-01-01", "2024-05-06"], "datetime64[s]"), "b": [1, 2]},
    ],
)
@pytest.mark.parametrize("layer", ["points", "stars"])
def test_degenerate_tables_still_show(table, layer):
    settings = {"color": "c"} if "c" in table else {"x": "a", "y": "b", "color": "a"} if "a" in table else {}
    scene = Scene(table, layer=layer, **settings)
    assert lit(scene.render(SIZE, plain=True)).any()
    assert scene.render((640, 360)).shape == (360, 640, 3)


@pytest.mark.parametrize("size", [(1, 1), (101, 75), (7, 900)])
def test_any_size(backend, size):
    assert Scene(hills(100), backend=backend).render(size).shape == (size[1], size[0], 3)


def test_errors_are_typed_and_leave_the_scene_as_it_was():
    scene = Scene(blobs(100))
    before = scene.render(SIZE)
    for mistake in ({"color": "haet"}, {"colour": "heat"}, {"where": "heat >"}, {"x": "nothing"}, {"exposure": "2"}):
        with pytest.raises(OptionError):
            scene.update(**mistake)
    for call in (
        lambda: scene.render((0, 5)),
        lambda: scene.look(eye=(1, 1, 1), target=(1, 1, 1)),
        lambda: scene.look(eye=(1,)),
    ):
        with pytest.raises(OptionError):
            call()
    with pytest.raises(DataError, match="finite position"):
        Scene(np.full((3, 3), np.nan), x="x", y="y", z="z")
    assert np.array_equal(scene.render(SIZE), before)
