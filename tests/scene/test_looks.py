"""Colours, backgrounds, sizes and named cameras."""

from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from astralview import OptionError, Scene, Tour
from helpers import blobs, lit, write_las

SIZE = (320, 180)
ROW = {"x": [0.0, 1, 2], "y": [0.0, 0, 0], "v": [-1.0, 0, 3], "kind": ["a", "b", "c"]}


def dots(image):
    """The colour and area of each blob, from left to right."""
    labels, count = ndimage.label(lit(image))
    middles = sorted(ndimage.center_of_mass(lit(image), labels, range(1, count + 1)), key=lambda each: each[1])
    spots = [(round(v), round(u)) for v, u in middles]
    return [image[spot].tolist() for spot in spots], [int((labels == labels[spot]).sum()) for spot in spots]


def drawn(data=ROW, backend="cpu", **settings):
    return dots(
        Scene(data, backend=backend, **{"x": "x", "y": "y", "point_size": 24} | settings).render(SIZE, plain=True)
    )


def test_custom_reversed_and_catalogue_maps():
    assert np.allclose(
        drawn(color="v", colormap="#ff0000,#0000ff")[0], [[255, 0, 0], [191, 0, 64], [0, 0, 255]], atol=2
    )
    forwards, backwards = (drawn(color="x", colormap=name)[0] for name in ("turbo", "turbo_r"))
    assert np.allclose(forwards, backwards[::-1], atol=4) and np.allclose(forwards[0], [48, 18, 59], atol=2)
    with pytest.raises(OptionError, match="turbo"):
        Scene(ROW, colormap="turbbo")


def test_a_centre_takes_the_middle_of_a_map():
    colors, _ = drawn(color="v", colormap="#ff0000,#ffffff,#0000ff", color_center=0)
    assert np.allclose(colors, [[255, 170, 170], [255, 255, 255], [0, 0, 255]], atol=3)


def test_categories_take_the_colours_that_are_given():
    assert drawn(color="kind", colors={"b": "#102030"})[0][1] == [16, 32, 48]
    with pytest.raises(OptionError, match="no category 'bb'"):
        Scene(ROW, color="kind", colors={"bb": "#102030"})


def test_las_classes_are_named_and_have_their_usual_colours():
    scan = laspy.read(write_las("s.las", np.array([[0.0, 0, 0], [1, 0, 0], [2, 0, 0]])))
    scan.classification = [2, 6, 9]
    scan.write("s.las")
    colors, _ = drawn("s.las", color="classification", colors={"building": "#010203"})
    assert colors == [[0xB5, 0x83, 0x4F], [1, 2, 3], [0x3D, 0x8B, 0xFF]]


def test_durations_and_intervals_are_colours():
    table = pd.DataFrame(ROW).assign(took=pd.to_timedelta([1, 2, 5], "h"), band=pd.cut([1, 2, 9], [0, 5, 10]))
    assert Scene(table, color="took")._document.state.coloring.title == "took (hours)"
    first, second, third = drawn(table, color="band")[0]
    assert first == second != third


def test_area_follows_a_column(backend):
    _, areas = drawn(backend=backend, size_by="x", point_size=60, color="#ffffff")
    assert areas[0] < 0.1 * areas[2] and areas[1] == pytest.approx(areas[2] / 2, rel=0.15)


@pytest.mark.parametrize("layer", ["points", "stars"])
def test_data_and_text_show_on_white(layer):
    scene = Scene(blobs(3000), layer=layer, background="white")
    plain, labelled = scene.render(SIZE, plain=True), scene.render((640, 360))
    assert (plain[0, 0] == 255).all() and (plain.min(axis=2) < 160).mean() > 0.003
    assert labelled[10:40, 10:100].min() < 60


def test_without_perspective_depth_moves_nothing(backend):
    near_and_far = {"x": [1.0, 1, -1, -1], "y": [-1.0, 1, -1, 1], "z": [0.5, 0.5, -0.5, -0.5], "v": [0, 1, 0, 1]}
    settings = {"z": "z", "view": "south", "color": "v", "colormap": "#ff0000,#0000ff", "point_size": 8}
    assert len(drawn(near_and_far, backend, **settings)[0]) == 4
    colors, _ = drawn(near_and_far, backend, ortho=True, **settings)
    assert np.allclose(colors, [[255, 0, 0]] * 2, atol=2)


@pytest.mark.parametrize(
    ("side", "up", "forward"),
    [("top", None, (0, 0, -1)), ("south", None, (0, 1, 0)), ("east", None, (-1, 0, 0)), ("top", "y", (0, -1, 0))],
)
def test_views_from_a_side(side, up, forward):
    scene = Scene(blobs(100), view=side, up=up)
    assert np.allclose(scene._document.view(SIZE).camera.axes[2], forward, atol=1e-6)


@pytest.mark.parametrize("settings", [{"ortho": True}, {"up": "y"}, {"up": "-x", "ortho": True}])
def test_a_tour_starts_with_the_scenes_own_picture(settings):
    scene = Scene(blobs(2000), **settings)
    tour = Tour(scene).key(home=True).key(zoom=2, seconds=1)
    first, still = lit(tour.frame(0, SIZE, plain=True)), lit(scene.render(SIZE, plain=True))
    assert (first != still).sum() < 0.05 * still.sum() and lit(tour.frame(0.5, SIZE, plain=True)).any()


def test_a_row_is_found_by_name_and_a_viewpoint_is_kept(refusal):
    Path("t.csv").write_text("x,y,z,name\n0,0,0,Vega\n5,6,7,Rigel\n1,2,1,Deneb\n")
    assert Scene("t.csv", find="rigel")._document.view(SIZE).camera.target == (5, 6, 7)
    assert "Rigel" in refusal("render", "t.csv", "--find", "Rigl", "-o", "t.png")
    Scene("t.csv", viewpoints={"door": {"eye": [9, 0, 0], "target": [1, 2, 1]}}).save("s.json")
    assert np.allclose(Scene("s.json", viewpoint="door")._document.view(SIZE).camera.eye, [9, 0, 0])
    assert "door" in refusal("render", "s.json", "--viewpoint", "dor", "-o", "t.png")


def test_a_trail_adds_earlier_steps():
    counts = [len(drawn(time="v", step=2, trail=trail)[0]) for trail in (0, 1, 9)]
    assert counts == [1, 2, 3]
