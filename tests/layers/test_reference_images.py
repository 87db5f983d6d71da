"""Whole pictures, compared tightly. ASTRALVIEW_UPDATE_IMAGES=1 rewrites them; look before you commit."""

import numpy as np
import pytest

from astralview import Scene
from astralview.data.galaxy import galaxy
from astralview.kernels.gl.device import renderer_name
from astralview.testing import assert_matches
from helpers import ROOT, blobs, hills, lattice, needs, waves


def island():
    return lattice(101, 101, relief=lambda x, y: 9 * np.sin(x / 11) * np.cos(y / 17) + 4 - np.hypot(x - 50, y - 50) / 9)


def several_layers():
    """Translucent terrain, with selected points above and below it, and pexels that stand on it."""
    ground = Scene(island(), layer="terrain", x="x", y="y", z="relief", opacity=0.7, exaggeration=1)
    patch = lattice(8, 8, heat=lambda x, y: x + y)
    patch |= {"x": 10 + 4 * patch["x"], "y": 10 + 4 * patch["y"]}
    ground.add(patch, layer="pexels", x="x", y="y", color="heat", height="heat")
    return ground.add(hills(1500), highlight="x > 50")


SCENES = {
    "surface": lambda: Scene(hills(60_000)),
    "categories": lambda: Scene(blobs(3000)),
    "flat": lambda: Scene(blobs(3000), x="heat", y="y", color="z", color_scale="quantile", colormap="ember"),
    "pexels": lambda: Scene(waves(24, 16), color="a", height="b", density="c", orientation="g"),
    "strokes": lambda: Scene(waves(40, 24), layer="strokes", color="a", luminance="b", orientation="g"),
    "galaxy": lambda: Scene(galaxy(120_000).read()),
    "terrain": lambda: Scene(island(), layer="terrain", x="x", y="y", z="relief"),
    "cells": lambda: Scene(blobs(20_000), layer="cells", split_count=60),
    "clusters": lambda: Scene(blobs(20_000), layer="clusters", clusters=12, unfolded=["3"]),
    "several-layers": several_layers,
}


@pytest.mark.parametrize("name", SCENES)
def test_reference_image(gl, name):
    needs("llvmpipe" in renderer_name(), "Mesa's software driver")
    reference = ROOT / "tests" / "images" / f"{name}.png"
    assert_matches(SCENES[name](), reference, share=5e-5, failures=".")
