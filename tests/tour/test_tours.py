import itertools
import math
import subprocess
from pathlib import Path

import imageio.v3 as iio
import imageio_ffmpeg
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import OptionError, Scene, SceneError, Tour
from astralview.render import offscreen
from astralview.scene.camera import Camera
from astralview.scene.settings import Blend
from astralview.tour import curves, film
from astralview.tour.keys import checked_key
from astralview.tour.timeline import Timeline
from astralview.tour.values import blended
from helpers import ROOT, STORED, blobs, colored, document, lit, read_image

SIZE = (160, 90)
EXAMPLES = sorted((ROOT / "examples" / "tours").glob("*.toml"))
HEAD = 'version = 1\ndata = "t.parquet"\n'


def timeline(opened, *keys):
    return Timeline(opened, [checked_key(key, at) for at, key in enumerate(keys)], SIZE)


def cameras(line, count=200):
    return [line.at(seconds).camera for seconds in np.linspace(0, line.seconds, count)]


def decoded(path):
    if str(path).endswith(".gif"):
        return iio.imread(path, index=None)[..., :3]
    facts, *frames = imageio_ffmpeg.read_frames(str(Path(path).absolute()))
    return np.array([np.frombuffer(frame, np.uint8).reshape(*facts["size"][::-1], 3) for frame in frames])


@pytest.fixture
def short():
    pq.write_table(pa.table(blobs(2000)), "t.parquet")
    keys = '[[key]]\ntitle = "é 100%"\n[[key]]\nseconds = 1\norbit = 60\nset = { color = "heat", point_size = 3 }\n'
    Path("t.toml").write_text(HEAD + "size = [160, 90]\nfps = 7\n" + keys, encoding="utf-8")
    return "t.toml"


def test_a_spline_meets_its_keys_with_no_corner_and_at_a_steady_speed():
    eyes = [[0, -30, 5], [9, -22, 6], [30, 0, 14], [0, 26, 3], [-8, 20, 3]]
    line = timeline(document(blobs(300)), *({"eye": eye, "target": [0, 0, 0], "ease": "linear"} for eye in eyes))
    assert np.allclose([line.at(time).camera.eye for time in line.arrivals], eyes)
    path = cameras(line, 600)
    speeds = np.array([curves.apart(*pair) for pair in itertools.pairwise(path)])
    assert speeds.max() < 1.15 * speeds.min()
    steps = np.diff([camera.eye for camera in path], axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    assert (steps[1:] * steps[:-1]).sum(axis=1).min() > math.cos(math.radians(5))
    assert not any(camera.roll for camera in path)


@pytest.mark.parametrize("goal", [{"zoom": 1e6}, {"eye": [1, 2 - 3e-5, 3]}])
def test_a_dive_through_six_orders_is_even_and_keeps_its_goal_in_view(goal):
    opened = document(blobs(300))
    keys = {"eye": [0, -30, 0], "target": [0, 0, 0]}, {"target": [1, 2, 3], "ease": "linear"} | goal
    path = cameras(timeline(opened, *keys))
    zooms = np.diff(np.log([camera.distance for camera in path]))
    assert zooms.sum() == pytest.approx(math.log(1e-6)) and np.ptp(zooms[20:]) < 0.05 * abs(zooms.mean())
    pixels = np.array([opened.state.view(camera, SIZE).project(np.array([1, 2, 3.0]))[:2] for camera in path])
    assert (np.abs(pixels / SIZE - 0.5) < 0.2).all()


def test_turns_go_the_short_way_and_do_not_flip():
    opened = document(blobs(300))
    assert timeline(opened, {"yaw": 350}, {"yaw": 10, "seconds": 2}).at(1).camera.axes[0][0] == pytest.approx(1)
    over = cameras(timeline(opened, *({"eye": [0, y, 20], "target": [0, 0, 0]} for y in (-9, 0, 9))))
    assert max(curves.apart(*pair) for pair in itertools.pairwise(over)) < 0.1
    start, stop = Camera((0, 0, 0), 1, 10, 80, roll=30), Camera((0, 0, 0), 1, 200, -20, roll=-100)
    path = [curves.between(start, stop, share) for share in np.linspace(0, 1, 30)]
    assert np.allclose(path[-1].axes, stop.axes)
    assert np.ptp([curves.apart(*pair) for pair in itertools.pairwise(path)]) < 1e-9


def test_holds_easing_cuts_and_values():
    line = timeline(
        document(blobs(300), aperture=100),
        {"hold": 1, "set": {"where": "x > 0 AND id = 3"}},
        {
            "time": 3,
            "zoom": 4,
            "set": {"aperture": 10_000, "where": "x > 8 AND id = 3", "color": "heat"},
            "caption": "a",
        },
        {"seconds": 1, "ease": "cut", "zoom": 2, "hold": 2},
    )
    assert line.seconds == 6 and line.at(0).camera == line.at(1).camera
    middle = line.at(2)
    assert middle.camera.distance == pytest.approx(line.at(0).camera.distance / 2)
    assert middle.values[0, "aperture"] == pytest.approx(1000) and middle.values[0, "where"] == "x > 4.00 AND id = 3"
    assert line.at(1.1).camera.distance > 0.98 * line.at(0).camera.distance
    assert line.at(1.5).fading[0][0, "color"] is None and line.at(1.5).fading[1] == 0.5 and not middle.fading
    assert line.at(3.9).camera == line.at(3).camera != line.at(4).camera
    assert [line.at(time).words for time in (0.5, 1.25, 2, 5)] == [
        [],
        [("caption", "a", 0.5)],
        [("caption", "a", 1)],
        [],
    ]
    for start, stop in [("id = 3", "id = 7"), ("s > '>1'", "s > '>2'"), ("a <> 1", "a <> 2")]:
        with pytest.raises(ValueError):
            blended(Blend.SQL, start, stop, 0.5)


def test_rows_and_clusters_are_flown_to_and_followed():
    step, side = np.indices((6, 400)).reshape(2, -1)
    x, y, z = np.random.default_rng(0).normal(size=(3, len(step))) * 0.3
    table = {"x": x + 0.4 * step, "y": y + 20 * (side % 2), "z": z, "t": step, "who": side}
    opened = document(table, time="t", clusters=2)
    line = timeline(opened, {"row": 7}, {"row": "who = 9"}, {"follow": "who % 2 = 1", "ease": "linear", "seconds": 5})
    for time, row in zip(line.arrivals, (7, 9), strict=False):
        assert np.allclose(line.at(time).camera.target, [table[axis][row] for axis in "xyz"])
    moment = line.at(line.seconds - 2)
    assert moment.values[0, "step"] == pytest.approx(3) and np.allclose(moment.camera.target, [1.2, 20, 0], atol=0.1)
    ends = [timeline(opened, {}, {"follow": track}).at(99).camera.target for track in (0, 1)]
    assert np.allclose(sorted(ends, key=lambda point: point[1]), [[2, 0, 0], [2, 20, 0]], atol=0.1)
    assert opened.settings.step == 0 and opened.camera is None


@pytest.mark.parametrize("suffix", ["mp4", "webm", "gif", "png"])
def test_every_format_holds_the_tours_frames(cli, short, suffix, monkeypatch):
    monkeypatch.setattr(film, "PART_FRAMES", 3)
    cli("tour", short, "-o", f"é %d.{suffix}")
    frames = [*map(read_image, sorted(Path().glob("é %d-*.png")))] if suffix == "png" else decoded(f"é %d.{suffix}")
    tour = Tour.load(short)
    expected = np.array([tour.frame(at / 7) for at in range(7)], float)
    assert np.shape(frames) == (7, 90, 160, 3) and not list(Path().glob(".astralview*"))
    errors = np.array([np.abs(expected - frame).mean(axis=(1, 2, 3)) for frame in frames])
    assert errors.argmin(axis=1).tolist() == list(range(7)) and errors.diagonal().max() <= 5 * (suffix != "png")


def test_frames_depend_on_the_tour_alone():
    scene = Scene(blobs(1500), layout=True, columns=["x", "y", "z", "heat"], color="cluster")
    before = scene.render(SIZE)
    tour = Tour(scene).key(set={"layout_progress": 0})
    tour.key(seconds=2, orbit=40, set={"layout_progress": 1, "highlight": "x > 0", "opacity": 0.8}).save("a.toml")
    warm = [tour.frame(time, SIZE, plain=True) for time in (0, 0.6, 2)]
    offscreen.release()
    assert np.array_equal(Tour.load("a.toml").frame(0.6, SIZE, plain=True), warm[1]) and np.array_equal(
        scene.render(SIZE), before
    )


def test_a_layout_is_replayed_by_degrees():
    scene = Scene(np.random.default_rng(0).normal(size=(600, 12)), layout=True)
    tour = Tour(scene).key(set={"layout_progress": 0}).key(seconds=1, set={"layout_progress": 1})
    frames = [tour.frame(time, (320, 180), plain=True) for time in (0, 0.4, 0.6, 1)]
    assert np.array_equal(frames[-1], scene.render((320, 180), plain=True))
    assert all((lit(one) != lit(other)).sum() > 100 for one, other in itertools.combinations(frames, 2))


def test_an_interrupted_render_resumes_unless_the_tour_changed(short, monkeypatch):
    monkeypatch.setattr(film, "PART_FRAMES", 2)
    real, drawn, limit = film.Film.frame, [], math.inf

    def frame(*arguments):
        if len(drawn) == limit:
            raise KeyboardInterrupt
        drawn.append(arguments[-1])
        return real(*arguments)

    monkeypatch.setattr(film.Film, "frame", frame)
    (tour := Tour.load(short)).render("whole.mp4")
    for is_plain, redrawn in ((True, 7), (False, 3)):
        Path("a.mp4").write_text("mine")
        drawn, limit = [], 5
        with pytest.raises(KeyboardInterrupt):
            tour.render("a.mp4")
        assert Path("a.mp4").read_text() == "mine"
        drawn, limit = [], math.inf
        tour.render("a.mp4", plain=is_plain)
        assert len(drawn) == redrawn
    assert Path("a.mp4").read_bytes() == Path("whole.mp4").read_bytes()


def test_motion_blur_smears_only_what_moves_and_a_draft_is_alike():
    scene = Scene(colored([[0, 0, 0], [4, 0, 0]], [[255, 0, 0], [0, 255, 0]]), point_size=5)
    tour = Tour(scene).key(eye=(0, -0.1, 20), target=(0, 0, 0), orbit=180, seconds=1, ease="linear")
    for name, options in {"sharp": {}, "blurred": {"motion_blur": 8}, "draft": {"draft": True}}.items():
        tour.render(f"{name}.png", SIZE, fps=2, plain=True, **options)
    sharp, blurred, draft = (read_image(f"{name}-0001.png") > 0 for name in ("sharp", "blurred", "draft"))
    assert blurred[..., 1].sum() > 2 * sharp[..., 1].sum() and blurred[..., 0].sum() < 1.6 * sharp[..., 0].sum()
    assert np.array_equal(draft, sharp)


@pytest.mark.parametrize("keys", ["", "[[key]]\nzoom = 2\n"])
def test_no_key_or_one_key_is_a_still(cli, short, keys):
    Path(short).write_text(HEAD + keys)
    cli("tour", short, "-o", "a.mp4", "--size", "1920x1080" if keys else "101x75")
    assert decoded("a.mp4").shape == ((1, 1080, 1920, 3) if keys else (1, 75, 101, 3))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[[key]]\ntime = 1\n[[key]]\nzoom = 2\ntime = 1", "line 7: key 2: its time, 1 s, is not after"),
        ("[[key]]\n[[key]]\nhold = 1\norbitt = 3", "line 6: key 2: no field 'orbitt'; did you mean"),
        ("[[key]]\n\nset = { color = 'haet' }", "line 3: key 1: t.parquet: no column 'haet'; did you mean"),
        ("[[key]]\n[key.set]\nopacity = 7", "line 5: key 1: opacity must be"),
        ("[[key]]\nrow = 'x > 1e9'", "no row that is shown meets"),
        ("[[key]]\ncluster = 99", "no cluster 99"),
        ("[[key]]\nlayers.1.opacity = 0", "line 4: key 1: there is no layer 1"),
        ("[settings]\ncolour = 'x'", "line 4: no setting 'colour'"),
        ("[[key]]\nzoom = = 2", "line 4"),
    ],
)
def test_mistakes_are_placed_before_anything_is_written(refusal, short, text, told):
    Path(short).write_text(HEAD + text)
    assert told in refusal("tour", short, "-o", "a.mp4") and not list(Path().glob("*a.mp4"))


def test_other_refusals(refusal, short):
    assert "16,384" in refusal("tour", short, "-o", "a.mp4", "--size", "20000x100")
    assert "flat" in refusal("tour", "t.parquet", "--flat", "-o", "a.mp4")
    with pytest.raises(OptionError, match="not both"):
        Tour(Scene("t.parquet")).key(eye=(1, 2, 3), zoom=2)
    Path(short).write_text("version = 2")
    with pytest.raises(SceneError, match="upgrade"):
        Tour.load(short)


def test_an_automatic_tour_visits_what_stands_out(cli):
    random = np.random.default_rng(0)
    group = np.repeat(np.arange(6), [3000, 400, 400, 400, 400, 400])
    places = (
        np.vstack([np.eye(3), -np.eye(3)])[group] * 40
        + random.normal(size=(5000, 3)) * np.where(group == 1, 0.1, 1)[:, None]
    )
    pq.write_table(pa.table(dict(zip("xyz", places.T, strict=True)) | {"heat": 9.0 * (group == 4)}), "t.parquet")
    cli("tour", "t.parquet", "--auto", "-k", 6, "--seconds", 12, "-o", "plan.toml")
    tour = Tour.load("plan.toml")
    line = Timeline(tour.scene._document, tour._keys, SIZE)
    for at, (words, place) in enumerate(
        {"largest": [40, 0, 0], "densest": [0, 40, 0], "highest mean heat": [0, -40, 0]}.items(), 1
    ):
        assert words in tour._keys[at]["caption"] and np.allclose(
            line.at(line.arrivals[at]).camera.target, place, atol=1
        )
    assert tour.seconds == pytest.approx(12)


@pytest.mark.parametrize("suffix", ["mp4", "webm"])
def test_players_are_told_of_a_panorama(cli, short, suffix):
    cli("tour", short, "-o", f"a.{suffix}", "--projection", 360, "--size", "128x64", "--fps", 2)
    told = subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-i", f"a.{suffix}"], capture_output=True, text=True).stderr
    assert "equirectangular" in told and decoded(f"a.{suffix}").shape == (2, 64, 128, 3)


@pytest.mark.extra
def test_memory_is_level_over_a_thousand_frames(monkeypatch):
    real, used = film.Film.frame, []
    monkeypatch.setattr(
        film.Film, "frame", lambda *given: used.append(psutil.Process().memory_info().rss) or real(*given)
    )
    Tour(Scene(blobs(200))).key(orbit=360, seconds=10).render("a.mp4", (128, 72), fps=100, plain=True)
    assert len(used) == 1000 and np.median(used[-100:]) - np.median(used[100:200]) < 12e6


def test_format_1_opens():
    tour = Tour.load(STORED / "tour-1.toml")
    expected = Scene(STORED / "table.csv", color="kind", point_size=9)
    expected.look(eye=(0, -10, 0), target=(0, 0, 0))
    assert tour.seconds == 8 and np.array_equal(tour.frame(8, plain=True), expected.render(SIZE, plain=True))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example(cli, data, example):
    for file in data.glob("*/*.*"):
        Path(file.name).symlink_to(file)
    if example.stem == "autzen":  # the same place, with fewer points
        Path("autzen_full_repacked.laz").unlink()
        Path("autzen_full_repacked.laz").symlink_to(data / "formats/hdf5/autzen.h5")
    cli("tour", example, "--data", ".", "-o", "a.gif", "--size", "192x108", "--fps", 0.17)
    frames = decoded("a.gif")
    assert len(frames) > 1 and all(lit(frame > 60).mean() > 0.003 for frame in frames)
