"""Whole pictures, compared tightly. ASTRALVIEW_UPDATE_IMAGES=1 rewrites them; look before you commit."""

from pathlib import Path

import pytest

from astralview import Scene
from astralview.data.galaxy import galaxy
from astralview.kernels.gl.device import renderer_name
from astralview.testing import assert_matches
from helpers import blobs, hills, needs, waves

SCENES = {
    "surface": lambda: Scene(hills(60_000)),
    "categories": lambda: Scene(blobs(3000)),
    "flat": lambda: Scene(blobs(3000), x="heat", y="y", color="z", color_scale="quantile", colormap="ember"),
    "pexels": lambda: Scene(waves(24, 16), color="a", height="b", density="c", orientation="g"),
    "strokes": lambda: Scene(waves(40, 24), layer="strokes", color="a", luminance="b", orientation="g"),
    "galaxy": lambda: Scene(galaxy(120_000).read()),
}


@pytest.mark.parametrize("name", SCENES)
def test_reference_image(gl, name):
    needs("llvmpipe" in renderer_name(), "Mesa's software driver")
    reference = Path(__file__).parent / "images" / f"{name}.png"
    assert_matches(SCENES[name](), reference, share=5e-5, failures=".")
