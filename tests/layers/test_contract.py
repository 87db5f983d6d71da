"""What every registered kind of layer must do. The example's kind is held to it too."""

import contextlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from astralview import Scene, Tour
from astralview.layers.panel import SettingsPanel
from astralview.render.frame import frame_of
from astralview.render.offscreen import image_of
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.widgets import Widgets
from astralview.scene import kinds
from bars import BarsKind
from desktop import display
from helpers import ROOT, document, lattice, lit, slow_renderer

SIZE = (240, 135)
NAMED = [*kinds.names(), BarsKind.name]
CASES = {name: kinds.example_settings(name) for name in kinds.names()} | {"bars": {"layer": "bars"}}
CASES["isosurface"] = CASES["volume"] | {"isovalue": 0.5, "color": "#e8b866"}
CASES["arrows"] |= {"spacing": 4, "line_width": 3}
CASES |= {f"laid-out {name}": {"layer": name, "layout": True, "method": "pca"} for name in ("points", "stars")}


@pytest.fixture(autouse=True)
def _with_the_example(monkeypatch):
    monkeypatch.setattr(kinds, "_registered", list(kinds.registered()))
    kinds.register(BarsKind())


@pytest.fixture(params=CASES)
def settings(request):
    return {"color": "z"} | CASES[request.param]


def table():
    """Rows on a lattice, which any kind can show."""
    return lattice(40, 30, z=lambda x, y: 3 * np.sin(x / 5) * np.cos(y / 7), day=lambda x, y: y % 2)


def test_every_registered_kind_is_a_case():
    shown = {document(table(), **settings).state.kind for settings in CASES.values()}
    assert shown == set(kinds.registered())


def test_it_draws_alike_on_each_back_end(settings):
    on_cpu, on_gl = (Scene(table(), backend=name, **settings).render(SIZE, plain=True) for name in ("cpu", "gl"))
    assert lit(on_cpu).mean() > 0.01
    assert np.abs(on_cpu.astype(int) - on_gl).mean() < 0.1 * on_cpu.mean()


def test_at_rest_a_live_view_becomes_the_complete_image(gl, backend, settings):
    opened = document(table(), **settings)
    opened.settle(SIZE)
    frame = frame_of(opened, opened.view(SIZE), 1.0)
    with slow_renderer(backend) as live, slow_renderer(backend) as still:
        for _ in range(500):
            live.step(frame, is_resting=True)
        still.complete(frame)
        assert live.is_complete and live.visual.tally()
        assert np.array_equal(image_of(live, frame), image_of(still, frame))


def test_it_is_saved_and_loaded(settings):
    scene = Scene(table(), opacity=0.8, **settings).look(eye=(-20, -30, 40))
    scene.save("scene.json")
    loaded = Scene.load("scene.json")
    assert loaded._document.settings == scene._document.settings
    assert np.array_equal(loaded.render(SIZE, plain=True), scene.render(SIZE, plain=True))


def test_a_tour_moves_the_camera_and_its_settings(settings):
    tour = Tour(Scene(table(), **settings)).key(home=True).key(zoom=1.5, seconds=1).key(set={"opacity": 0}, seconds=1)
    first, near, fading, gone = (tour.frame(seconds, SIZE, plain=True) for seconds in (0, 1, 1.5, 2))
    assert lit(first).any() and not np.array_equal(first, near)
    assert fading.sum() == pytest.approx(near.sum() / 2, rel=0.1) and not gone.any()


def test_a_pick_describes_what_is_under_it(gl, settings):
    opened = document(table(), **settings)
    opened.settle(SIZE)
    frame = frame_of(opened, opened.view(SIZE), 1.0, is_plain=True)
    with slow_renderer() as renderer:
        renderer.complete(frame)
        brightness = image_of(renderer, frame).sum(axis=2)
        v, u = np.add(np.unravel_index(brightness.argmax(), brightness.shape), 0.5)
        pick, _ = renderer.pick(u, v)
        assert pick.describe() and np.hypot(*(frame.view.project(pick.position)[:2] - [u, v])) < 25
        assert renderer.pick(0.5, 0.5) is None


def test_a_filter_shows_what_the_filtered_rows_would(settings):
    rows = table()
    kept = {name: values[rows["x"] < 20] for name, values in rows.items()}
    whole, filtered, alone = Scene(rows, **settings), Scene(rows, where="x < 20", **settings), Scene(kept, **settings)
    masks = [
        lit(scene.look(eye=(20, 5, 90), target=(20, 15, 0)).render(SIZE, plain=True))
        for scene in (whole, filtered, alone)
    ]
    assert masks[1].any() and (masks[1] != masks[2]).sum() < 0.6 * (masks[1] != masks[0]).sum()


def test_it_can_do_what_it_says(settings):
    scene = Scene(table(), **settings)
    state = scene._document.state
    able = {"rows": state.row_set, "time": state.timing, "ground": state.ground, "advice": state.advisable}
    assert {name for name, ability in able.items() if ability} == set(state.kind.abilities)
    if state.selectable:
        before = scene.render(SIZE, plain=True)
        selected = scene.update(highlight="x < 4").selection()
        assert len(selected) == 120 or ("isovalue" in settings and 0 < max(selected["x"].to_pylist()) < 4)
        assert not np.array_equal(scene.render(SIZE, plain=True), before)
        assert lit(scene.chart("histogram", SIZE, x="y") > 100).any()
    if state.timing:
        first = scene.update(time="day", highlight=None).render(SIZE, plain=True)
        assert scene._document.state.timing.steps == 2
        assert not np.array_equal(scene.update(step=1).render(SIZE, plain=True), first)


def draw_panel(opened):
    """The labels of its widgets."""
    with contextlib.closing(OverlayCanvas()) as overlay, overlay.frame((400, 2000), 1.0):
        ui, changes = Widgets(overlay), []
        panel, controls = (
            SettingsPanel(ui, opened.layer, changes.append, None),
            opened.state.kind.controls(opened.layer),
        )
        with ui.panel("settings", 0, 0, 400, 2000):
            for section in (controls.position, controls.color, controls.look):
                section(panel)
    assert not changes
    return set(ui.places)


def test_its_panel_draws_and_its_keys_name_real_settings(gl, settings):
    opened = document(table(), **settings)
    opened.settle(SIZE)
    assert "Flat" in draw_panel(opened)
    shortcuts = opened.state.kind.controls(opened.layer).shortcuts(opened.view(SIZE))
    keys = [key for shortcut in shortcuts for key in shortcut.actions]
    assert keys and len(set(keys)) == len(keys)
    needing_time_or_levels = ",.[]"
    for key, action in ((key, action) for each in shortcuts for key, action in each.actions.items()):
        if key not in needing_time_or_levels:
            opened.settings.changed(action())


def test_the_example_gets_its_options_controls_and_tours_from_its_declarations(gl):
    assert {"Bar width", "Most bars"} <= draw_panel(document(table(), layer="bars"))
    Path("t.csv").write_text("x,y,z\n0,0,1\n1,0,2\n0,1,3\n")
    Path("t.toml").write_text('version = 1\ndata = "t.csv"\n[[key]]\n')
    run = [sys.executable, ROOT / "examples" / "bars.py"]
    assert "Bars:\n  --bar-width SHARE" in subprocess.check_output([*run, "render", "--help"], text=True)
    subprocess.run([*run, "tour", "t.csv", "--layer", "bars", "--bar-width", "0.3", "-o", "made.toml"], check=True)
    assert json.loads(Path("made.scene.json").read_text())["layers"][0]["settings"]["bar_width"] == 0.3
    tour = Tour(Scene("t.csv", layer="bars", bar_width=0.04)).key(home=True).key(set={"bar_width": 0.25}, seconds=1)
    halfway = Scene("t.csv", layer="bars", bar_width=0.1).render(SIZE, plain=True)
    assert np.array_equal(tour.frame(0.5, SIZE, plain=True), halfway)


def test_nothing_outside_layers_names_a_kind():
    """These only share a word with one: an option, a setting, a chart, a particle, or a list of places."""
    package, naming = ROOT / "viewer" / "astralview", re.compile(rf"""["']({"|".join(NAMED[:-1])})["']""")
    files = [path for path in package.rglob("*.py") if not path.is_relative_to(package / "layers")]
    found = {(path.stem, name) for path in files for name in naming.findall(path.read_text("utf-8"))}
    assert {each for each in found if each[0] != "kinds"} == {
        ("opening", "terrain"),
        ("gadget", "stars"),
        ("sky", "stars"),
        ("clustering", "clusters"),
        *((stem, "lines") for stem in ("card", "marks", "keys", "page")),
        *((stem, "points") for stem in ("annotations", "measures", "measuring", "notes", "marking", "page", "octrees")),
    }


AS_ON_MACOS = f"""
import sys
import numpy as np
from astralview import Scene, cli
from astralview.kernels.gl import context
from astralview.render.raster import visual
from astralview.scene import kinds
from bars import BarsKind

kinds.register(BarsKind())
context._egl_context = context._hidden_window_context
cli.run(["doctor", "--json"])
np.save("software.npy", [Scene.load(path).render({SIZE}) for path in sys.argv[1:]])
visual.is_software = lambda: False  # as with a graphics card
np.save("card.npy", [Scene.load(path).render({SIZE}) for path in sys.argv[1:]])
"""


@pytest.mark.extra
def test_every_kind_draws_in_a_hidden_window_with_opengl_4_1():
    scenes = [Scene(table(), **{"color": "z"} | settings) for settings in CASES.values()]
    scenes.append(together := Scene(table(), layer="terrain"))
    for name in NAMED * 2:
        together.add(table(), color="z", opacity=0.5, **CASES[name])
    paths = [f"{at}.json" for at in range(len(scenes))]
    for scene, path in zip(scenes, paths, strict=True):
        scene.save(path)
    old_driver = {
        "MESA_GL_VERSION_OVERRIDE": "4.1",
        "MESA_GLSL_VERSION_OVERRIDE": "410",
        "MESA_EXTENSION_OVERRIDE": "-GL_ARB_compute_shader -GL_ARB_shader_storage_buffer_object "
        "-GL_ARB_shader_image_load_store -GL_ARB_clear_buffer_object",
        "PYTHONPATH": str(ROOT / "examples"),
    }
    with display() as name:
        command = [sys.executable, "-c", AS_ON_MACOS, *paths]
        printed = subprocess.check_output(command, env=os.environ | old_driver | {"DISPLAY": name})
    assert "this driver has 4.1" in json.loads(printed.splitlines()[-1])["backends"]["gl"]["reason"]
    expected = np.array([Scene.load(path).render(SIZE) for path in paths], int)
    assert np.abs(np.load("software.npy") - expected).max() <= 2
    assert np.abs(np.load("card.npy") - expected).mean(axis=(1, 2, 3)).max() < 2
