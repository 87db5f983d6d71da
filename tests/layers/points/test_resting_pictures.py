"""What lighting adds to scans and stars."""

import numpy as np
import pytest

from astralview import Scene
from helpers import lit

SIZE, SOUTH = (640, 360), {"eye": (0, -10, 0), "target": (0, 0, 0)}


def lattice(side):
    return np.indices((side, side)).reshape(2, -1) * (20 / side) - 10


def test_close_discs_blend_into_a_surface_with_no_scales(backend):
    x, y = lattice(100)
    squares = (np.round(x * 5) + np.round(y * 5)) % 2
    scene = Scene({"x": x, "y": y, "z": 0 * x, "value": squares}, colormap="gray", backend=backend)

    def sharpest_edge(**options):
        middle = scene.look(eye=(0.3, -4, 3), target=(0, 0, 0)).render(SIZE, **options)[150:290, 200:440, 0]
        return max(np.abs(np.diff(middle.astype(int), axis=axis)).max() for axis in (0, 1))

    assert sharpest_edge(plain=True) > 200 and sharpest_edge() < 50
    scene.update(color="#c8c8c8")
    assert sharpest_edge() <= 4  # the light shows no rims


def test_a_crease_is_shaded_for_many_pixels_and_a_plane_is_not(backend):
    x, z = lattice(700)
    scenes = (Scene({"x": x, "y": -depth * np.abs(x), "z": z}, color="#c8c8c8", backend=backend) for depth in (0, 0.8))
    plane, crease = (scene.look(**SOUTH).render(SIZE)[170:190, :, 0].mean(axis=0) for scene in scenes)
    assert set(plane[200:440]) == {200}
    assert crease[316:324].mean() < crease[326:330].mean() < 0.98 * crease[350:380].mean()


def test_outlines_are_anti_aliased_except_in_a_plain_picture(backend):
    scene = Scene({"x": [0.0], "y": [0.0], "z": [0.0]}, color="#ffffff", point_size=60, backend=backend).look(**SOUTH)
    plain, smooth = (scene.render(SIZE, plain=flag)[150:210, 290:350, 0] for flag in (True, False))
    assert set(np.unique(plain)) == {0, 255} and ((smooth > 100) & (smooth < 240)).sum() > 50


def test_a_lit_star_glows_wider_as_it_brightens_and_moves_by_parts_of_a_pixel():
    table = {"x": [-3, 0, 3] + [0] * 40_000, "y": [0] * 3 + [-50] * 40_000, "z": np.zeros(40_003)}
    scene = Scene(table | {"lum": [1e2, 3e3, 1e5] + [1] * 40_000}).look(**SOUTH)
    plain, glowing = (scene.render(SIZE, plain=flag)[150:210].max(axis=2) > 40 for flag in (True, False))
    areas = [[int(image[:, left : left + 100].sum()) for left in (120, 270, 420)] for image in (plain, glowing)]
    assert 0 < areas[1][0] < areas[1][1] < areas[1][2] and areas[1][2] > 1.3 * areas[0][2]
    scene.update(exposure=0.1)
    shifts = (scene.look(eye=(x, -10, 0), target=(x, 0, 0)).render(SIZE)[170:190, 160:185] for x in (0, 0.002, 0.004))
    assert len({image.tobytes() for image in shifts}) == 3


def colors_of(table, **settings):
    """Of three stars in a row, each as a share of its brightest channel."""
    table = {"x": [-3.0, 0, 3], "y": [0.0, 1e-3, 0], "z": [0.0, 0, 1e-3], "lum": [1, 1.1, 1.2]} | table
    image = Scene(table, **settings).look(**SOUTH).render(SIZE, plain=True).astype(float)
    sums = [image[:, left : left + 100].sum(axis=(0, 1)) for left in (120, 270, 420)]
    return np.array([each / each.max() for each in sums])


@pytest.mark.parametrize(
    "column",
    [{"ci": [1.6, 0.5, -0.3]}, {"B-V": [1.6, 0.5, -0.3]}, {"bp_rp": [2.2, 0.6, -0.4]}, {"Teff": [3300, 6400, 20_000]}],
)
def test_stars_take_the_colour_of_their_index_or_temperature(column):
    cool, sunlike, hot = colors_of(column)
    assert cool[0] == 1 and cool[2] < 0.7 and sunlike.min() > 0.9 and hot[2] == 1 and hot[0] < 0.8
    assert colors_of(column, colormap="gray", color=next(iter(column))).min() == 1


@pytest.mark.parametrize("column", [{}, {"temperature": [12, 20, 31]}, {"mag": [1, 5, 9]}, {"ci": [None, None, None]}])
def test_other_stars_are_warm_white(column):
    for red, green, blue in colors_of(column):
        assert 1 == red > green > blue > 0.75


@pytest.mark.parametrize("is_first", [False, True])
def test_a_surface_hides_the_stars_behind_it_in_either_order(backend, is_first):
    x, z = lattice(300) / 2
    wall = {"x": x, "y": 0 * x, "z": z}, {"color": "#0000ff"}
    stars = {"x": [-1.0, 1, 0], "y": [-2.0, 2, 5], "z": [0.0, 0, 40]}, {"layer": "stars", "color": "#ff0000"}
    first, second = (stars, wall) if is_first else (wall, stars)
    scene = Scene(first[0], backend=backend, **first[1])
    scene.add(second[0], **second[1])
    red = scene.look(**SOUTH).render(SIZE, plain=True)[..., 0]
    assert red[:, :320].max() > 150 and not red[:, 320:].any()


def test_stars_have_depths_and_row_numbers(backend):
    scene = Scene({"x": [-1.0, 1], "y": [-2.0, 2], "z": [0.1, 0.2]}, layer="stars", backend=backend).look(**SOUTH)
    image, depth, rows = scene.buffers(SIZE, plain=True)
    assert rows[rows >= 0].tolist() == [1, 0] and depth[rows >= 0] == pytest.approx([12, 8], rel=1e-4)
    assert lit(image)[rows >= 0].all()


def test_an_even_sky_is_even_all_round_a_panorama():
    points = np.random.default_rng(0).normal(size=(1_500_000, 3))
    scene = Scene(9 * points / np.linalg.norm(points, axis=1, keepdims=True), layer="stars")
    image = scene.look(eye=(0, 0, 0), target=(0, 9, 0)).render((480, 240), plain=True, projection="360")
    patches = image[40:200, :, 0].reshape(8, 20, 24, 20).mean(axis=(1, 3))
    assert 40 < patches.min() < patches.max() < min(250, 1.06 * patches.min())
