from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import OptionError, Scene
from astralview.layers.cells import state as cells
from astralview.layers.cells import statistics
from astralview.layers.cells.tree import box_of
from astralview.render.frame import FrameState
from helpers import blobs, complete, document, frame_state, lit, slow_renderer

SIZE = (320, 180)


def inside(table, tree, at):
    box = box_of(int(tree.cells["code"][at]), tree.low, tree.side)
    points = np.column_stack([table[axis] for axis in "xyz"])
    return ((points >= box[0]) & (points < box[1])).all(axis=1)


def test_cells_hold_the_statistics_of_their_rows_and_follow_each_control():
    table = blobs(30_000)
    opened = document(table, layer="cells", color="heat", split_count=200, split_variance=1.1, depth=4)
    layer, tree = opened.state, opened.state.tree
    for at in range(0, 400, 7):
        heat, told = table["heat"][inside(table, tree, at)], layer.describe(at)
        assert (tree.counts[at], float(told["mean heat"])) == (len(heat), pytest.approx(heat.mean(), abs=1e-3))
        assert layer.flags[at] == (len(heat) > 200 and heat.var() > 1.1 and tree.cells["level"][at] < 4)
    opened.update({"split_count": 20, "depth": None})
    assert opened.state.tree is tree and opened.state.flags.sum() > layer.flags.sum()


def test_cells_unfold_with_the_viewpoint_and_show_their_inside(gl):
    opened = document(blobs(30_000), layer="cells", split_count=8)
    with slow_renderer() as renderer:
        levels = []
        for zoom in (1, 0.2):
            opened.camera = (home := opened.home(SIZE)).at_distance(zoom * home.distance)
            renderer.complete(frame_state(opened))
            levels.append(opened.state.tree.cells["level"][renderer.visual.geometry.cells].max())
    assert levels[1] > levels[0]
    random = np.random.default_rng(0)
    shell = random.uniform(-1, 1, (20_000, 3))
    core, bare = (
        Scene(points, layer="cells", color="#ff0000").render(SIZE, plain=True)
        for points in (np.vstack([shell, shell / 9]), shell)
    )
    assert core[90, 160, 0] > core[90, 135, 0] + 20 and abs(int(bare[90, 160, 0]) - bare[90, 150, 0]) < 40


def test_clicks_reach_every_original_row_of_a_sampled_cloud(gl, monkeypatch):
    monkeypatch.setattr(statistics, "_ROWS", 5000)
    table = blobs(200_000)
    opened = document(table, layer="cells", split_count=100_000)
    assert not opened.state.tree.excerpt.is_whole
    with slow_renderer() as renderer:
        renderer.complete(frame := frame_state(opened))
        u, v, _ = frame.view.project(np.array([table[axis][0] for axis in "xyz"]))
        while not (opened.state.flags == cells.ROWS).any():
            opened.update(renderer.pick(u, v)[0].changes)
            renderer.complete(frame_state(opened))
        layer = opened.state
        expected = table["id"][inside(table, layer.tree, int(np.argmax(layer.flags == cells.ROWS)))]
        rows = layer.tree.excerpt.rows.taken(layer.tree.order[layer.shown_rows[0]])
        assert sorted(layer.base.selector.columns(rows, ["id"])["id"].to_pylist()) == list(expected)
        assert int(renderer.pick(*frame.view.project(layer.shown_rows[1][:, 0])[:2])[0].describe()["id"]) in expected


def test_an_ellipsoids_volume_is_proportional_to_its_rows(backend):
    random = np.random.default_rng(0)
    points = np.vstack(
        [random.normal(size=(16_000, 3)) - [9, 0, 0], random.normal(size=(2000, 3)) + np.array([9, 0, 0])]
    )
    image = lit(
        Scene(points, layer="clusters", clusters=2, backend=backend)
        .look(eye=(0, -60, 0), target=(0, 0, 0))
        .render((960, 540), plain=True)
    )
    assert image[:, :480].sum() / image[:, 480:].sum() == pytest.approx(8 ** (2 / 3), rel=0.1)


def test_clusters_fade_into_parts_and_then_rows_as_the_eye_nears():
    opened = document(blobs(60_000), layer="clusters", clusters=12)
    layer, home = opened.state, opened.home(SIZE)
    root, opacities, depths = layer.tree.roots[0], [], set()
    for distance in np.geomspace(home.distance, home.distance / 300, 150):
        opened.camera = home.moved(root.centre - home.target).at_distance(distance)
        solids, rows, _ = layer.unfolded(opened.view(SIZE), 1.0)
        opacities.append(dict(solids).get(root, 0))
        depths |= {node.depth for node, _ in solids}
    assert (opacities[0], opacities[-1]) == (1, 0) and np.abs(np.diff(opacities)).max() < 0.2
    assert depths == {0, 1, 2} and rows
    assert sum(part.count for part in layer.tree.parts(root)) == pytest.approx(root.count)


def test_a_clicked_cluster_cross_fades(gl):
    opened = document(blobs(20_000), layer="clusters", clusters=1)
    with slow_renderer() as renderer:
        renderer.complete(frame := frame_state(opened))
        pick, _ = renderer.pick(*frame.view.project(opened.state.tree.roots[0].centre)[:2])
    assert pick.describe()["rows"] == "20,000"
    opened.update(pick.changes)
    opened.advance(0.2)
    assert [round(share, 2) for _, share in opened.state.unfolded(frame.view, 1).solids[:2]] == [0.6, 0.4]


@pytest.mark.parametrize(
    "settings",
    [
        {"layer": "cells"},
        {"layer": "cells", "wireframe": True, "color": "cluster"},
        {"layer": "clusters", "unfolded": ["0", "0.0"], "color": "heat"},
        {"layer": "clusters", "flat": True},
    ],
    ids=str,
)
def test_both_back_ends_agree(gl, settings):
    opened = document(blobs(5000), **settings)
    soft, hard = (complete(FrameState(opened.state, opened.view(SIZE)), name).astype(int) for name in ("cpu", "gl"))
    assert (np.abs(soft - hard).max(axis=2) > 14).mean() < 0.002 and lit(complete(frame_state(opened))).mean() > 0.01


@pytest.mark.parametrize("layer", ["cells", "clusters"])
@pytest.mark.parametrize(
    "points", [[[1, 2, 3]], [[1, 2, 3]] * 50, [[0, 0], [1, 1], [np.nan, 2]]], ids=["one", "same", "flat"]
)
def test_tiny_tables_draw(layer, points):
    assert lit(Scene(points, layer=layer).render(SIZE, plain=True)).any()


def moving(rows=30_000):
    table = blobs(rows)
    return table | {"t": table["id"] % 5 * 0.5, "x": table["x"] + table["id"] % 5 * 3}


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_step_shows_just_its_rows(cli, is_stored):
    pq.write_table(pa.table(moving()), data := "t.parquet")
    if is_stored:
        cli("index", data, "--time", "t", "--memory", "2MB", "-o", data := "t.astral")
    timed, view = Scene(data, time="t", color="#ffffff", point_size=2), {"eye": (5, -50, 20), "target": (5, 0, 0)}
    for step in (0, 3):
        filtered = Scene("t.parquet", where=f"t = {step / 2}", color="#ffffff", point_size=2).look(**view)
        assert np.array_equal(
            timed.update(step=step).look(**view).render(SIZE, plain=True), filtered.render(SIZE, plain=True)
        )
    with pytest.raises(OptionError, match="no step 5"):
        timed.update(step=5)


def test_playing_sends_nothing_new_to_the_device(gl, monkeypatch):
    opened = document(moving(), play=True)
    with slow_renderer() as renderer:
        renderer.preload(frame_state(opened))
        renderer.step(frame_state(opened))
        for name in ("write_points", "write_colors"):
            monkeypatch.setattr(renderer.visual.accumulator.cache.pool, name, None)
        for step in (1, 2, 3, 4, 0):
            opened.advance(0.5)
            renderer.step(frame_state(opened))
            assert (opened.settings.time, opened.state.step, renderer.visual.drawn) == ("t", step, 6000)


@pytest.mark.parametrize("memory", ["1GB", "100kB"])
def test_a_series_of_files_is_time_or_an_axis(cli, memory):
    for number in (2, 10, 1):
        np.save(f"run7_{number}.npy", np.random.default_rng(number).random((900, 3)) * [1, number, 1])
    files, view = (
        sorted(Path().glob("*.npy")),
        ["--plain", "--color", "#ffffff", "--point-size", 2, "--eye", "9,3,3", "--target", "0,3,0", "--size", "160x90"],
    )
    cli("render", *files, "--time", "file", "--step", 1, "--memory", memory, *view, "-o", "a.png")
    cli("render", "run7_2.npy", *view, "-o", "b.png")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()
    assert document(files, z="file").state.cloud.sample["file"].unique().to_pylist() == [1, 10, 2]
