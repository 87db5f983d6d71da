"""What `doctor --full` does: every back end and kind of layer, held to references and timed."""

import importlib.metadata
import platform
import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from astralview.api.scene import Scene
from astralview.errors import GraphicsError
from astralview.kernels import backends
from astralview.kernels.check import raster_seconds
from astralview.kernels.gl.context import headless
from astralview.render import offscreen
from astralview.scene import kinds
from astralview.support.progress import progress
from astralview.support.resources import ASSETS
from astralview.support.text import cause
from astralview.support.threads import CORES
from astralview.support.types import Array
from astralview.tour import likeness

VERSION = 1
REFERENCES, REFERENCE_SIZE = ASSETS / "references", (320, 180)
_MOST_ERROR = 0.08
"""Drivers cover the pixels along edges a little differently. A missing or wrongly coloured part is far more."""
_TIMED_SIZE = (1280, 720)
_PACKAGES = ("astralview", "numpy", "numba", "PyOpenGL", "glfw", "imgui-bundle")
_PATH = re.compile(r"""(?<![\w.])(?:[A-Za-z]:|~)?(?:[/\\]+[^/\\'":\n]+){2,}""")


def reference_scene(kind: str, backend: str) -> Scene:
    """Ripples on a lattice, which any kind can show."""
    x, y = np.indices((160, 120)).reshape(2, -1)
    ripples = {"x": x, "y": y, "z": 12 * np.sin(x / 19) * np.cos(y / 23)}
    return Scene(ripples, backend=backend, color="z", **kinds.example_settings(kind))


def _image_error(drawn: Array, reference: Array) -> float:
    """The greatest of the three channels', so that a change of hue counts."""
    greys = ([np.repeat(image[..., at : at + 1], 3, axis=2) for image in (drawn, reference)] for at in range(3))
    return max(likeness.error(*pair) for pair in greys)


def _check_kind(kind: str, backend: str) -> dict[str, Any]:
    scene = reference_scene(kind, backend)
    with Image.open(REFERENCES / f"{kind}.png") as reference:
        error = _image_error(scene.render(REFERENCE_SIZE, plain=True), np.asarray(reference))
    scene.render(_TIMED_SIZE)  # the first compiles and loads
    start = time.perf_counter()
    scene.render(_TIMED_SIZE)
    problem = f"it differs from the reference by {error:.0%}" if error > _MOST_ERROR else ""
    return {"problem": problem, "error": round(error, 4), "ms": round(1000 * (time.perf_counter() - start), 1)}


def _check_kernels(backend: str) -> dict[str, Any]:
    with headless():
        if mistake := backends.mistake_of(backend):
            return {"problem": mistake}
        kernels = backends.unchecked(backend)
        try:
            return {"problem": "", "ms": round(1000 * raster_seconds(kernels), 1)}
        finally:
            kernels.close()


def _tried(backend: str, of: str, check: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return {"backend": backend, "of": of} | check()
    except Exception as error:  # a report is wanted most when something breaks
        return {"backend": backend, "of": of, "problem": cause(error)}


def _driver() -> dict[str, Any]:
    from OpenGL import GL

    from astralview.kernels.gl import device, trust

    with headless():
        trust.check_drawing()
        limits = {"longest_side": int(GL.glGetIntegerv(GL.GL_MAX_TEXTURE_SIZE)), "free_bytes": device.free_bytes()}
        if not device.why_unavailable():
            limits["most_buffer_bytes"] = device.GlDevice().most_buffer_bytes
        return {
            "name": trust.driver(),
            "present": [name for name in backends.NAMES if not backends.absence_of(name)],
        } | limits


def full_report(facts: dict[str, Any]) -> dict[str, Any]:
    """`facts` with the machine's description and the `checks`. A kind's time is for a complete 1280×720 image."""
    checks = []
    try:
        driver = _driver()
    except GraphicsError as error:
        driver = {"present": []}
        checks.append({"backend": "any", "of": "drawing", "problem": str(error)})
    with progress("Checking", len(driver["present"]) * len(kinds.names())) as advance:
        for backend in driver["present"]:
            checks.append(_tried(backend, "kernels", partial(_check_kernels, backend)))
            for kind in kinds.names():
                checks.append(_tried(backend, kind, partial(_check_kind, kind, backend)))
                advance(1)
            offscreen.release()
    machine = {"system": platform.platform(), "python": platform.python_version(), "cores": CORES, "driver": driver}
    packages = {name: importlib.metadata.version(name) for name in _PACKAGES}
    report = {"format": "astralview-report", "version": VERSION, **facts, **machine, "packages": packages}
    return _without_paths(report | {"checks": checks})


def _without_paths(value: Any, name: str = "") -> Any:
    """Errors may name files, whose paths hold the user's name."""
    if isinstance(value, dict):
        return {inner: _without_paths(each, inner) for inner, each in value.items()}
    if isinstance(value, list):
        return [_without_paths(each) for each in value]
    return _PATH.sub("PATH", value) if name in ("problem", "reason") else value
