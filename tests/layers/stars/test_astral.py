"""The Astral Visualiser, its uneven samplings, and filters."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from astralview import OptionError, Scene
from astralview.index.zindex import z_index
from astralview.layers.stars.thinned import least_gap
from astralview.layers.stars.visual import sampling_captions
from astralview.render.offscreen import image_of
from astralview.render.renderer import FrameState
from astralview.sampling.spacing import take_apart
from desktop import viewer
from helpers import complete, document, frame_state, lit, move_to, rest, slow_renderer

pytestmark = pytest.mark.usefixtures("gl")
SIZE = (640, 360)


def field(rows=1_000_000):
    x, y = np.random.default_rng(0).random((2, rows))
    return {"x": x * 16, "y": y * 9, "id": np.arange(rows)}


def zoomed(opened, factor):
    home = opened.state.home(SIZE)
    opened.camera = home.at_distance(home.distance / factor)
    return frame_state(opened, SIZE)


def stars_of(frame):
    """Pixel, z and id of the stars that have risen in the image, from the renderer's own thresholds."""
    with slow_renderer() as renderer:
        move_to(renderer, frame)
        rest(renderer, frame)
        rows = renderer.visual.accumulator.cache.rows_below(renderer.visual.accumulator.drawn)
    pixels = frame.view.project(frame.state.positions(rows))[:, :2]
    inside = ((pixels >= 0) & (pixels < SIZE)).all(axis=1)
    return pixels[inside], rows.zindex[inside], frame.state.selector.columns(rows, ["id"])["id"].to_numpy()[inside]


def test_density_on_screen_follows_the_aperture_and_not_the_zoom():
    opened = document(field(), astral=True, aperture=500)
    assert len(stars_of(zoomed(opened, 1))[0]) == pytest.approx(500, rel=0.15)
    lights = [lit(complete(zoomed(opened, factor))).mean() for factor in (2, 8, 24)]
    assert lights[0] > 0.02 and lights[1:] == pytest.approx([lights[0]] * 2, rel=0.2)
    few = len(stars_of(zoomed(opened, 8))[0])
    opened.update({"aperture": 2000})
    assert len(stars_of(zoomed(opened, 8))[0]) == pytest.approx(4 * few, rel=0.1)


def test_flying_into_a_volume_keeps_the_density():
    x, y, z = np.random.default_rng(0).random((3, 1_500_000))
    opened, lights = document({"x": x, "y": y, "z": z * 0.01}, astral=True, aperture=300), []
    for height in (0.6, 0.2, 0.06):
        opened.look((0.5, 0.5 - height / 9, height), (0.5, 0.5, 0.005))
        lights.append(lit(complete(frame_state(opened, SIZE))).mean())
    assert lights[0] > 0.02 and lights[1:] == pytest.approx([lights[0]] * 2, rel=0.25)


def test_zooming_in_keeps_old_stars_and_going_back_restores_the_image():
    opened = document(field(), astral=True, aperture=500)
    wide, (near_pixels, _, near_ids) = stars_of(zoomed(opened, 2)), stars_of(zoomed(opened, 4))
    stays = (np.abs(wide[0] - np.divide(SIZE, 2)) < np.divide(SIZE, 4)).all(axis=1)
    assert stays.sum() > 100 and set(wide[2][stays]) < set(near_ids) and len(near_pixels) > 3 * stays.sum()
    with slow_renderer() as renderer:
        images = [move_to(renderer, zoomed(opened, factor)) for factor in (2, 9, 30, 1, 2)]
    assert np.array_equal(images[0], images[-1])


def test_older_stars_are_brighter_and_new_ones_fade_in_or_shimmer():
    opened = document(field(100_000), astral=True, aperture=40, color="#ffffff")
    frame = zoomed(opened, 2)
    pixels, z, _ = stars_of(frame)
    u, v = pixels[z.argsort()].astype(int).T
    light = complete(frame)[v, u, 0].astype(int)
    assert light[:5].min() > np.median(light) > 100 > np.median(light[-5:])
    opened.update({"shimmer": True})
    first, second = (
        complete(FrameState(opened.state, frame.view, 1.0, True, phase))[v, u, 0].astype(int) for phase in (0.0, 0.4)
    )
    changes = np.abs(first - second)
    assert np.median(changes[: len(z) // 3]) == 0 and np.median(changes[len(z) // 2 :]) > 10


def test_a_reality_check_shows_other_rows_in_the_same_number():
    opened, samples = document(field(), astral=True, aperture=3000), []
    for number in (0, 1, 2, 0):
        opened.update({"sample": number})
        samples.append(set(stars_of(frame_state(opened, SIZE))[2]))
    assert samples[0] == samples[3] and not samples[0] & samples[1] and not samples[1] & samples[2]
    assert [len(ids) for ids in samples] == pytest.approx([3000] * 4, rel=0.07)


@given(st.lists(st.tuples(st.floats(0, 40), st.floats(0, 40)), max_size=200), st.floats(0.5, 20))
def test_take_apart_is_the_greedy_choice(points, radius):
    taken = []
    points = np.array(points).reshape(-1, 2).round(3)
    for at, point in enumerate(points):
        if all(np.hypot(*(point - points[other])) >= radius + 1e-7 for other in taken):
            taken.append(at)
    assert np.flatnonzero(take_apart(points, radius + 1e-7)).tolist() == taken


@pytest.mark.parametrize("memory", [1 << 30, 1 << 20])
def test_constant_density_takes_the_lowest_z_and_evens_out_a_crowd(backend, memory):
    table = field(200_000)
    table["x"][20_000:] /= 2
    frame = frame_state(document(table, sampling="density", aperture=800), SIZE)
    pixels = frame.view.project(np.column_stack([table["x"], table["y"], 0 * table["x"]]))[:, :2].astype(np.float32)
    z = z_index(table["id"].astype(np.uint32))
    expected = z.argsort()[take_apart(pixels[z.argsort()], least_gap(800, frame.view)) > 0]
    with slow_renderer(backend, device_memory=memory) as renderer:
        move_to(renderer, frame)
        rest(renderer, frame)
        assert sorted(renderer.visual.accumulator.stars["zindex"]) == sorted(z[expected])
        assert np.array_equal(image_of(renderer, frame), complete(frame, backend))
        assert renderer.visual.pick(*pixels[expected[0]]).describe()["id"] == str(expected[0])
        said = sampling_captions(frame.state, renderer.visual.accumulator.share_shown())
        assert renderer.visual.accumulator.share_shown() == pytest.approx(len(expected) / 200_000)
    assert (table["x"][expected] < 8).mean() == pytest.approx(0.5, abs=0.06)
    assert "density is distorted" in said[-1][0]


def test_sampling_by_category_evens_out_rare_and_common_classes():
    table = field(500_000) | {"kind": np.array(["common"] * 989 + ["scarce"] * 10 + ["rare"]).repeat(500)}
    opened = document(table, sampling="category", color="kind", aperture=900)
    _, counts = np.unique(table["kind"][stars_of(frame_state(opened, SIZE))[2]], return_counts=True)
    assert counts == pytest.approx([300] * 3, rel=0.25)
    assert "density is distorted" in sampling_captions(opened.state, 0.1)[-1][0]
    with pytest.raises(OptionError, match="category"):
        opened.update({"color": "x"})


def test_the_share_of_rows_is_on_screen():
    opened = document(field(), astral=True, aperture=500)
    with slow_renderer() as renderer:
        move_to(renderer, zoomed(opened, 2))
        assert (
            "showing 0.2% of rows (1 in 500)"
            in sampling_captions(opened.state, renderer.visual.accumulator.share_shown())[-1][0]
        )


@pytest.mark.parametrize("settings", [{"point_size": 1}, {"astral": True}])
def test_a_filter_comes_before_the_budget(cli, settings):
    pq.write_table(pa.table(field()), "t.parquet")
    cli("index", "t.parquet", "-o", "t.astral")
    frame = frame_state(document("t.astral", derive={"rest": "id % 10000"}, where="rest = 7", **settings), SIZE)
    with slow_renderer(rows=1000) as renderer:
        move_to(renderer, frame)
        assert renderer.visual.accumulator.rows_drawn == 100


@pytest.mark.parametrize(
    "expression",
    [
        "(SELECT count(*) FROM read_text('secret.txt')) > 0",
        "length(read_text('secret.txt')) > 0",
        "x IN (FROM 'secret.txt')",
        "true); COPY (SELECT 1) TO 'made.csv'; SELECT (true",
        "true) FROM read_csv('secret.txt') WHERE (true",
        "getenv('HOME') <> ''",
        "random() < 0.5",
        "x > avg(x)",
    ],
)
@pytest.mark.parametrize("place", ["where", "derive"])
def test_an_expression_in_a_scene_sees_only_its_own_row(refusal, expression, place):
    Path("secret.txt").write_text("x\n1\n")
    Path("t.csv").write_text("x,y\n1,2\n3,4\n")
    settings = {place: expression if place == "where" else {"d": expression}}
    layers = [{"data": {"files": ["t.csv"]}, "settings": settings}]
    Path("s.json").write_text(json.dumps({"format": "astralview-scene", "version": 1, "layers": layers}))
    assert repr(expression) in refusal("render", "s.json", "-o", "a.png")
    assert sorted(path.name for path in Path().iterdir()) == ["s.json", "secret.txt", "t.csv"]


def test_the_keys_of_the_astral_visualiser():
    pq.write_table(pa.table(field(100_000)), "t.parquet")
    with viewer("t.parquet", "--size", "640x360") as window:
        window.do("mousemove 1300 800 key v plus plus r m t")
        frames = window.until(lambda state: state["look"] == "stars")["frames"]
        window.until(lambda state: state["frames"] > frames + 20)
        window.do("key ctrl+s")
        window.until(lambda state: "saved" in state["message"])
    settings = json.loads(Path("astralview-scene.json").read_text())["layers"][0]["settings"]
    expected = {"astral": True, "aperture": pytest.approx(10_000), "sample": 1, "sampling": "density", "shimmer": True}
    assert settings == expected | {"layer": "stars"}
    assert lit(Scene.load("astralview-scene.json").render(SIZE, plain=True)).any()


def test_ordinary_arithmetic_and_functions_are_allowed():
    sums = {"a": "-x - 1 + x * 2 / 4", "b": "abs(x) % 2 + pow(x, 2)", "c": "CASE WHEN x > 1 THEN 'p' || 'q' END"}
    layer = document({"x": [1.0, 2.0], "y": [0, 1]}, derive=sums, where="x - y > 0", color="a").state
    assert (layer.coloring.low, layer.coloring.high, layer.kept_share) == (-2, -1.5, 1)


def test_a_process_can_fork_after_filtering_on_threads():
    """The video encoder is started that way."""
    script = """if True:
        import subprocess, pyarrow
        from astralview.data.sql import Expressions
        from astralview.support.threads import parallel_map
        parallel_map(lambda _: Expressions(["x"], {}, "").mask(pyarrow.record_batch({"x": [1]}), "x > 0"), range(8))
        subprocess.run(["true"], preexec_fn=int, check=True)"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
