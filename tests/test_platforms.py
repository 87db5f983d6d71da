"""What macOS and Windows would do differently, as far as Linux can imitate it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from astralview import Scene
from desktop import display
from helpers import blobs, lit, run_process, waves

LAYERS = ("points", "stars", "pexels", "strokes", "cells", "clusters", "terrain")
SIZE = (480, 270)
AS_ON_MACOS = f"""
import numpy as np
from astralview import Scene, cli
from astralview.kernels.gl import context

context._egl_context = context._hidden_window_context
cli.run(["doctor", "--json"])
np.save("drawn.npy", [Scene.load(f"{{layer}}.json").render({SIZE}) for layer in {(*LAYERS, "layout", "all")}])
# Solids take this path on a graphics card.
from astralview.render.raster import visual as artist
artist.is_software = lambda: False
np.save("solids.npy", [Scene.load(f"{{layer}}.json").render({SIZE}) for layer in {LAYERS[2:]}])
"""


def test_every_layer_draws_in_a_hidden_window_with_opengl_4_1():
    grid = waves(24, 16)
    scenes = {layer: Scene(blobs(2000), layer=layer) for layer in LAYERS}
    scenes |= {layer: Scene(grid, layer=layer, color="a", height="b") for layer in ("pexels", "strokes")}
    scenes |= {"terrain": Scene(land := {"x": grid["x"], "y": grid["y"], "z": grid["a"] / 40}, layer="terrain")}
    scenes |= {"layout": Scene(blobs(200), layout=True), "all": Scene(land, layer="terrain").add(blobs(2000))}
    for name, scene in scenes.items():
        scene.save(f"{name}.json")
    old_driver = {
        "MESA_GL_VERSION_OVERRIDE": "4.1",
        "MESA_GLSL_VERSION_OVERRIDE": "410",
        "MESA_EXTENSION_OVERRIDE": "-GL_ARB_compute_shader -GL_ARB_shader_storage_buffer_object "
        "-GL_ARB_shader_image_load_store -GL_ARB_clear_buffer_object",
    }
    with display() as name:
        told = subprocess.check_output(
            [sys.executable, "-c", AS_ON_MACOS], env=os.environ | old_driver | {"DISPLAY": name}
        )
    assert "this driver has 4.1" in json.loads(told.splitlines()[-1])["backends"]["gl"]["reason"]
    expected = np.array([Scene.load(f"{name}.json").render(SIZE) for name in scenes], int)
    assert all(lit(scene.render(SIZE, plain=True)).mean() > 0.01 for scene in scenes.values())
    assert np.abs(np.load("drawn.npy") - expected).max() <= 2
    assert np.abs(np.load("solids.npy") - expected[2 : len(LAYERS)]).mean(axis=(1, 2, 3)).max() < 2


def test_a_pipe_with_a_legacy_encoding_takes_any_name():
    Path("t.csv").write_text("x,y,温度\n1,2,3\n4,5,6\n", encoding="utf-8")
    done = run_process("info", "t.csv", PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, "") and r"\u6e29" in done.stdout
