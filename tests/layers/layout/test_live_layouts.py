"""Layouts in a scene: slices of work between frames, morphs and selections."""

import time
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from astralview import OptionError, Scene, layout
from astralview.data.s_shape import s_shape
from helpers import blobs, document, frame_state, lit, move_to, slow_renderer

SHEET = {"layout": True, "columns": ["x", "y", "z"], "scale": "none", "dimensions": 2}


def positions_of(opened):
    shown = opened.state.shown
    return shown.positions[shown.rows.argsort()]


def play(opened, spare=0.0):
    """Each frame's layer, until all is still."""
    layers = []
    while opened.source.advance(0.1, spare):
        layers.append(opened.state)
        time.sleep(0.002 * (opened.source.activity == "binning"))
    return layers


def test_it_shows_from_the_first_step_and_ends_as_the_command_does(gl, backend):
    data = blobs(30_000)
    opened = document(data, layout=True)
    with slow_renderer(backend) as renderer, opened.using(renderer.kernels):
        assert opened.state.is_moving and lit(move_to(renderer, frame_state(opened))).mean() > 0.01
        while not opened.state.progress.stresses:
            opened.source.advance(0.1, 0.0)
        layers = play(opened, 0.05)
        for layer in layers[:: 1 + len(layers) // 5]:
            # Re-binned: every row drawn lies in its leaf's bounds.
            leaves = np.arange(len(layer.cloud.leaves))
            rows = layer.selector.select(leaves, 0 * leaves, 0 * leaves + 2**32)
            world, bounds = layer.positions(rows), np.repeat(layer.cloud.leaves, rows.counts)
            assert len(world) == len(layer.shown.rows) and ((bounds["low"] <= world) & (world <= bounds["high"])).all()
    stresses = opened.state.progress.stresses
    assert opened.state.cloud.rows == 30_000 and stresses[-1] < 0.8 * stresses[0]
    assert np.median(np.abs(positions_of(opened) - layout.lay_out(data))) < 0.01


def test_with_no_time_to_spare_a_frame_does_one_slice_and_pause_does_none(kernels):
    opened = document(s_shape(900).table, **SHEET, method="springs")
    with opened.using(kernels):
        for _ in range(30):
            opened.source.advance(0.1, 0.0)
        opened.update({"paused": True})
        assert not opened.source.advance(0.1, 10.0) and "paused" in opened.state.progress.notes[0]
        still = opened.state
        assert not opened.source.advance(0.1, 10.0) and opened.state is still
        opened.update({"paused": False, "pace": 100})
        assert 11 <= len({id(layer) for layer in play(opened, 10.0)}) <= 20


def test_morphs():
    table = s_shape(900).table
    opened, ends = document(table, **SHEET), []
    for changes in ({}, {"morph": 1}, {"morph": 0.25}, {"morph": 1, "morph_to": "pca"}):
        opened.update(changes)
        opened.settle((16, 9))
        ends.append(positions_of(opened))
    own = np.column_stack(table.columns[:3])
    assert (
        np.corrcoef(ends[1].ravel() - np.tile(ends[1].mean(axis=0), 900), (own - own.mean(axis=0)).ravel())[0, 1]
        > 0.99999
    )
    assert ends[2] == pytest.approx(0.75 * ends[0] + 0.25 * ends[1])
    assert pdist(ends[3]) == pytest.approx(
        pdist(layout.lay_out(table, method="pca", columns=["x", "y", "z"], scale="none", dimensions=2)), abs=1e-3
    )
    assert np.abs(ends[3] - ends[0]).mean() < 0.15

    opened.update({"morph_to": "axes"})
    frames = [layer.shown.positions[layer.shown.rows.argsort()] for layer in play(opened)]
    steps = np.abs(np.diff([ends[3], *frames], axis=0)).max(axis=(1, 2))
    assert frames[-1] == pytest.approx(ends[1]) and steps.max() < 0.12 * np.abs(ends[3] - ends[1]).max()


def test_a_selection_is_laid_out_again_and_saved():
    data = blobs(2000)
    chosen = np.flatnonzero(data["cluster"] >= 9)
    opened = document(data, layout=True, selection=chosen, where="cluster < 11")
    opened.settle((16, 9))
    assert sorted(opened.state.shown.rows) == np.flatnonzero(np.isin(data["cluster"], [9, 10])).tolist()
    row = opened.state.selector.select(np.zeros(1, int), np.zeros(1, int), np.array([2**32])).single(0)
    assert (told := opened.state.describe(row))["row"] == told["id"]

    Path("scenes").mkdir()
    layout.recipe(data).save("scenes/p.json")
    scene = Scene(data, pipeline="scenes/p.json", selection=chosen, stage="interpolate")
    scene.save("scenes/s.json")
    image = scene.render((200, 120), plain=True)
    Path("scenes").rename("moved")
    assert (Scene.load("moved/s.json").render((200, 120), plain=True) == image).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stage": "spring"}, "no component"),
        ({"selection": [5000]}, "not among"),
        ({"selection": "AAAA"}, "damaged"),
        ({"layer": "pexels"}, "points or stars"),
        ({"color": "nil", "method": "som"}, "no column"),
    ],
)
def test_a_bad_change_leaves_the_layout_as_it_was(changes, words):
    scene = Scene(blobs(300), layout=True)
    before = scene.render((200, 120))
    with pytest.raises(OptionError, match=words):
        scene.update(**changes)
    assert (scene.render((200, 120)) == before).all()
