"""Whole pictures, compared tightly. ASTRALVIEW_UPDATE_IMAGES=1 rewrites them; look before you commit."""

import os
from pathlib import Path

import numpy as np
import pytest

from astralview import Scene
from astralview.data.galaxy import galaxy
from astralview.kernels.gl.device import renderer_name
from astralview.support.images import write_image
from helpers import blobs, hills, needs, read_image, waves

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
    path, image = Path(__file__).parent / "images" / f"{name}.png", SCENES[name]().render((640, 360))
    if os.environ.get("ASTRALVIEW_UPDATE_IMAGES"):
        write_image(path, image)
    write_image(Path("actual.png"), image)
    assert (np.abs(image.astype(int) - read_image(path)).max(axis=2) > 12).sum() <= 10, Path("actual.png").absolute()
