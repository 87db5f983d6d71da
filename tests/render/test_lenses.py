"""Tiles, stereo, panoramas, transparency, depth and row numbers, against calculated positions."""

import math
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
import pyvista
from PIL import Image

from astralview import Scene
from astralview.data.galaxy import galaxy
from astralview.render import offscreen
from astralview.testing import assert_matches
from helpers import blobs, colored, hills, lit, read_image, waves

PRIMARIES = np.eye(3) * 255


def middle(image, channel):
    v, u = np.nonzero((image[..., channel] > 100) & (image.min(axis=2) < 60))
    return np.array([u.mean(), v.mean()]) + 0.5


@pytest.mark.parametrize(
    "make",
    [
        lambda: Scene(hills(30_000)),
        lambda: Scene(galaxy(30_000).read()),
        lambda: Scene(waves(24, 16), color="a", height="b"),
        lambda: Scene(waves(40, 30), layer="terrain", height="a").add(blobs(300)),
    ],
    ids=["points", "stars", "pexels", "layers"],
)
def test_tiles_join_without_seams(make, monkeypatch):
    whole = (scene := make()).render((480, 270))
    monkeypatch.setattr(offscreen, "LONGEST_TILE", 260)
    assert (np.abs(scene.render((480, 270)).astype(int) - whole).max(axis=2) > 12).mean() < 0.004


def test_an_image_may_be_wider_than_the_driver_draws():
    scene = Scene(colored([[-300, 0, 0], [0, 0, 0], [300, 0, 0]], PRIMARIES), point_size=6)
    image = scene.look(eye=(0, -2, 0), target=(0, 0, 0)).render((17_000, 40), plain=True)
    reach = 150 * 20 / math.tan(math.radians(20))
    assert np.allclose([middle(image, at)[0] for at in range(3)], [8500 - reach, 8500, 8500 + reach], atol=1)


def test_stereo_parallax():
    depths = np.array([4, 10, 40])
    scene = Scene(colored(np.column_stack([[0, 0, 0], depths - 10, depths * [-0.2, 0, 0.2]]), PRIMARIES), point_size=7)
    scene.look(eye=(0, -10, 0), target=(0, 0, 0))
    left, right = np.hsplit(scene.render((600, 200), plain=True, stereo="side-by-side", separation=0.1), 2)
    expected = 0.1 * 100 / math.tan(math.radians(20)) * (1 - 10 / depths)
    assert np.allclose([middle(right, at) - middle(left, at) for at in range(3)], np.outer(expected, [1, 0]), atol=1)
    assert np.array_equal(
        scene.render((300, 400), plain=True, stereo="top-bottom", separation=0.1), np.vstack([left, right])
    )
    both = scene.render((300, 200), plain=True, stereo="anaglyph", separation=0.1)
    assert np.array_equal(both[..., 1:], right[..., 1:]) and np.array_equal(both[..., 0] > 0, lit(left))


@pytest.mark.parametrize("angles", [[(0, 0), (45, 10), (-135, 35)], [(160, -20), (90, 65), (-60, -60)]])
def test_directions_in_a_panorama(angles):
    turn, rise = np.radians(angles).T
    places = 9 * np.column_stack([np.sin(turn) * np.cos(rise), np.cos(turn) * np.cos(rise), np.sin(rise)])
    scene = Scene(colored(places, PRIMARIES), point_size=7).look(eye=(0, 0, 0), target=(0, 9, -3))
    image = scene.render((720, 360), plain=True, projection="360")
    assert np.allclose([middle(image, at) for at in range(3)], np.array(angles) * [2, -2] + [360, 180], atol=2)


def test_directions_in_a_dome():
    top = np.array([0, math.cos(math.radians(50)), math.sin(math.radians(50))])
    scene = Scene(colored([[0, 9, 0], 9 * top, 6 * top + [6, 0, 0]], PRIMARIES), point_size=7)
    image = scene.look(eye=(0, 0, 0), target=(0, 9, 0)).render((360, 360), plain=True, projection="dome")
    assert np.allclose([middle(image, at) for at in range(3)], [[180, 280], [180, 180], [270, 180]], atol=1.5)


def test_a_panorama_of_stars_has_no_step_in_brightness():
    points = np.random.default_rng(0).normal(size=(400_000, 3))
    points *= 9 / np.linalg.norm(points, axis=1, keepdims=True)
    scene = Scene(
        np.vstack([points, np.tile([0, 9, 0], (50_000, 1)) + points[:50_000] / 9]), layer="stars", color="#ffffff"
    )
    columns = (
        scene.look(eye=(0, 0, 0), target=(0, 9, 0))
        .render((720, 360), plain=True, projection="360")[130:230]
        .mean(axis=(0, 2))
    )
    for seam in (90, 270, 450, 630):
        assert columns[seam - 6 : seam].mean() == pytest.approx(columns[seam : seam + 6].mean(), rel=0.06)
    assert columns.min() > 10


def test_supersampling_smooths_edges_and_the_background_can_go(cli):
    np.save("p.npy", [[0, 0, 0], [1, 1, 1]])
    cli(
        "render",
        "p.npy",
        "-o",
        "a.png",
        "--transparent",
        "--plain",
        "--color",
        "#ff8000",
        "--point-size",
        20,
        "--supersample",
        3,
    )
    image = read_image("a.png")
    assert image.shape == (720, 1280, 4) and image[0, 0, 3] == 0 and len(np.unique(image[..., 3])) > 5
    assert np.abs(image[image[..., 3] > 0][:, :3] - np.array([255, 128, 0])).max() < 9
    cli("render", "p.npy", "-o", "b.png", "--projection", 360, "--size", "64x32")
    with Image.open("b.png") as panorama:
        assert b"equirectangular" in panorama.info["xmp"]


def test_depth_and_row_numbers(backend):
    table = blobs(3000)
    scene = Scene(table, where="cluster != 3", backend=backend).look(eye=(0, -50, 0), target=(0, 0, 0))
    image, depth, rows = scene.buffers((320, 180), plain=True)
    v, u = np.nonzero(rows >= 0)
    assert np.array_equal(rows >= 0, lit(image)) and np.array_equal(np.isnan(depth), rows < 0) and len(u) > 500
    x, y, z, cluster = (table[name][rows[v, u]] for name in ("x", "y", "z", "cluster"))
    focal = 90 / math.tan(math.radians(20))
    assert np.hypot(160 + focal * x / (y + 50) - u - 0.5, 90 - focal * z / (y + 50) - v - 0.5).max() < 4
    assert np.allclose(depth[v, u], y + 50, rtol=0.02) and 3 not in cluster


def test_a_render_test_passes_fails_and_shows_why(monkeypatch):
    scene = Scene(blobs(500))
    monkeypatch.delenv("ASTRALVIEW_UPDATE_IMAGES", raising=False)
    with pytest.raises(AssertionError, match="no such reference"):
        assert_matches(scene, "refs/a.png", size=(200, 120))
    Path("refs/a.actual.png").rename("refs/a.png")
    assert_matches(scene, "refs/a.png")
    with pytest.raises(AssertionError, match=r"a\.difference\.png"):
        assert_matches(scene.update(color="heat"), "refs/a.png", failures="out")
    assert (read_image("out/a.difference.png")[:, 400:] == [255, 0, 255]).all(axis=2).sum() > 50
    monkeypatch.setenv("ASTRALVIEW_UPDATE_IMAGES", "1")
    assert_matches(scene, "refs/a.png")
    assert np.array_equal(read_image("refs/a.png"), scene.render((200, 120)))


def centre_of(image):
    """(down, across) of the light."""
    weights = image.sum(axis=2) / image.sum()
    return np.array([(weights * each).sum() for each in np.indices(weights.shape)]) + 0.5


@pytest.mark.parametrize("layer", ["points", "stars"])
def test_a_stereo_panorama_has_true_parallax_all_round_and_none_at_the_poles(layer):
    """Some of these lie on the borders between tiles."""
    turns, rises = np.radians([[0, 11.25, 90, -101.25, 150, -40, 60], [0, 11.25, -20, 0, 25, 88, -88]])
    places = 2 * np.column_stack([np.sin(turns) * np.cos(rises), np.cos(turns) * np.cos(rises), np.sin(rises)])
    scene = Scene(places, layer=layer, color="#ffffff", point_size=5, axes="equal").look(
        eye=(0, 0, 0), target=(0, 4, 0)
    )
    image = scene.render((1024, 1024), plain=True, projection="360", stereo="top-bottom", separation=0.05)
    per_radian = 1024 / (2 * np.pi)
    for turn, rise in zip(turns[:5], rises[:5], strict=True):
        down, across = round(256 - rise * per_radian), round(512 + turn * per_radian)
        left, right = (
            centre_of(eye[down - 12 : down + 12, across - 16 : across + 16]) for eye in (image[:512], image[512:])
        )
        disparity = 2 * np.arcsin(0.1 / (2 * np.cos(rise))) * per_radian
        assert left - right == pytest.approx([0, disparity], abs=0.8)
    for rows in (slice(0, 14), slice(498, 512)):
        assert (
            image[rows].any() and np.abs(image[rows].astype(int) - image[512:][rows]).mean() < 0.1 * image[rows].mean()
        )


def test_a_stereo_panorama_has_no_seams():
    turn, height = np.meshgrid(np.linspace(-np.pi, np.pi, 200), np.linspace(-3, 3, 60))
    wall = pyvista.StructuredGrid(np.sin(turn), np.cos(turn), height).extract_surface(algorithm=None)
    wall["stripes"] = np.sin(4 * wall.points[:, 2] + 6 * wall.points[:, 0])
    scene = Scene(wall, color="stripes", colormap="gray", up="z").look(eye=(0, 0, 0), target=(0, 3, 0))
    mono = scene.render((720, 360), plain=True, projection="360")[80:280].astype(int)
    left = scene.render((720, 720), plain=True, projection="360", stereo="top-bottom")[80:280].astype(int)
    for axis in (0, 1):
        assert np.abs(np.diff(left, axis=axis)).max() <= 1.4 * np.abs(np.diff(mono, axis=axis)).max() + 2


def test_half_a_panorama_is_the_middle_of_a_whole_one():
    scene = Scene(blobs(3000), layer="points").look(eye=(0, 0, 0), target=(0, 9, 0))
    whole, half = (
        scene.render((width, 180), plain=True, projection=name) for width, name in ((360, "360"), (180, "180"))
    )
    assert half.any() and np.abs(whole[:, 90:270].astype(int) - half).max() <= 1


@pytest.mark.parametrize(
    ("ending", "projection", "stereo", "told"),
    [
        ("mp4", 360, "top-bottom", ["top and bottom", ": equirectangular"]),
        ("mp4", 180, "side-by-side", ["side by side", "tiled equirectangular"]),
        ("webm", 360, "top-bottom", ["top and bottom", ": equirectangular"]),
    ],
)
def test_players_are_told_of_stereo_panoramas(cli, ending, projection, stereo, told):
    np.save("p.npy", np.random.default_rng(0).random((9, 3)))
    words = ["--projection", projection, "--stereo", stereo, "--size", "64x64", "--plain"]
    cli("tour", "p.npy", *words, "--seconds", 1, "--fps", 1, "-o", f"a.{ending}")
    facts = subprocess.run(
        [imageio_ffmpeg.get_ffmpeg_exe(), "-i", f"a.{ending}", "-f", "null", "-"], capture_output=True, text=True
    )
    assert facts.returncode == 0 and all(each in facts.stderr.lower() for each in told), facts.stderr
