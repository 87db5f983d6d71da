"""The rules that choose a first picture."""

import numpy as np
import pytest

from astralview import Scene
from astralview.scene.palettes import DARK
from helpers import colored, document, hills, waves, write_las

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(("is_smooth", "color"), [(True, "intensity"), (False, "z")])
def test_intensity_is_shown_only_if_it_is_no_speckle(is_smooth, color):
    ground = hills(20_000)
    intensity = 20 * ground["x"] if is_smooth else np.random.default_rng(5).uniform(0, 2000, 20_000)
    assert (
        document(write_las("a.las", np.column_stack([*ground.values()]), intensity=intensity.astype(int))).state.color
        == color
    )


def test_dark_colours_get_a_lighter_background():
    points = RANDOM.random((50, 3))
    assert document(colored(points, [[200, 90, 0]] * 50)).state.background == DARK
    assert min(document(colored(points, [[20, 10, 0]] * 50)).state.background) > 0.2


def test_axes_are_not_one_column_twice_or_crowded():
    a, b, c = np.random.default_rng(0).normal(size=(3, 500))
    table = {"a": a, "twice": 2 * a + 0.01 * b, "b": b, "skewed": np.exp(4 * c)}
    assert document(table).state.placement.columns == ("a", "b", "log10 skewed")


def test_a_model_that_stands_on_y_is_upright():
    points = np.random.default_rng(0).uniform([-1, 0, -1], [1, 3, 1], (500, 3))
    opened = document(write_las("a.las", points))
    assert (opened.state.up_axis, opened.state.color) == ("y", "y")
    opened.update({"up": "z"})
    assert opened.home((16, 9)).axes[1][2] > 0.9


@pytest.mark.parametrize("up", ["x", "y", "z", "-x", "-y", "-z"])
def test_any_axis_can_be_up(up):
    tip = np.eye(3)["xyz".index(up[-1])] * (-5 if up[0] == "-" else 5)
    scene = Scene(np.array([tip, [1, 1, 1], [-1, -1, -1]]), up=up)
    for rows in (scene.buffers((160, 120)).rows, scene.look(eye=(9, 8, 7)).buffers((160, 120)).rows):
        assert np.nonzero(rows == 0)[0].max() < np.nonzero(rows > 0)[0].min()


def test_a_narrow_field_is_in_the_middle():
    opened = document(waves(30, 40), layer="pexels")
    across = opened.view((1280, 720)).project(opened.state.outline())[:, 0]
    assert (across.min() + across.max()) / 2 == pytest.approx(640, abs=10)
