import contextlib
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import laspy
import netCDF4
import numpy as np
import pyarrow as pa
import pytest
from PIL import Image

from astralview.kernels.backends import working_kernels
from astralview.render.frame import FrameState
from astralview.render.governor import Governor
from astralview.render.offscreen import image_of
from astralview.render.options import RenderOptions
from astralview.render.renderer import Renderer
from astralview.sampling.origin import Origin
from astralview.scene.opening import open_document

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"


def needs(is_there, what):
    """Skip on a developer's machine, but never in CI."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def document(data, **settings):
    return open_document(Origin.of(data), settings, partial(working_kernels, "cpu"))


def frame_state(opened, size=(320, 180), is_plain=True):
    return FrameState(opened.state, opened.view(size), 1.0, is_plain)


def blobs(rows, seed=0):
    """Clusters of very different sizes."""
    random = np.random.default_rng(seed)
    cluster = random.integers(0, 12, rows)
    x, y, z = (random.uniform(-9, 9, (12, 3))[cluster] + random.normal(size=(rows, 3)) * (0.1 + cluster[:, None] / 9)).T
    return {"x": x, "y": y, "z": z, "heat": x + random.normal(size=rows), "cluster": cluster, "id": np.arange(rows)}


def hills(rows, seed=0):
    x, y = np.random.default_rng(seed).uniform(0, 100, (2, rows))
    return {"x": x, "y": y, "z": 6 * np.sin(x / 11) * np.cos(y / 17)}


def colored(positions, colors):
    return {"p": np.array(positions, float), "rgb": np.array(colors, np.uint8)}


def lit(image):
    return image.any(axis=2)


def read_image(path):
    with Image.open(path) as image:
        return np.asarray(image)


def write_las(path, xyz, rgb=None, intensity=None):
    scan = laspy.create(point_format=3, file_version="1.2")
    scan.header.scales, scan.header.offsets = [0.01] * 3, np.floor(xyz.min(axis=0))
    scan.x, scan.y, scan.z = xyz.T
    if rgb is not None:
        scan.red, scan.green, scan.blue = rgb.T
    if intensity is not None:
        scan.intensity = intensity
    scan.write(path)
    return path


def command(*arguments):
    return [sys.executable, "-m", "astralview", *map(str, arguments)]


def run_process(*arguments, **environment):
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, env=os.environ | environment, timeout=300
    )


@contextlib.contextmanager
def slow_renderer(backend="cpu", rows=30_000, **options):
    """Its budget is a fixed number of rows, whatever the clock says."""
    with (
        contextlib.closing(Renderer(RenderOptions(backend, **options))) as renderer,
        mock.patch.object(Governor, "rows", lambda _: rows),
    ):
        yield renderer


def move_to(renderer, frame):
    renderer.step(frame)
    while renderer.visual.scheduler.is_short:
        renderer.step(frame)
    return image_of(renderer, frame)


def rest(renderer, frame):
    drawn = []
    for _ in range(2000):
        if renderer.step(frame, is_resting=True):
            drawn.append(renderer.visual.accumulator.rows_drawn)
        if renderer.is_complete:
            return drawn
    raise AssertionError("the picture never completes")


def complete(frame, backend="cpu"):
    with slow_renderer(backend) as renderer:
        renderer.complete(frame)
        return image_of(renderer, frame)


def write_grid(path, form="NETCDF4", coordinates=None, **variables):
    """Each variable is an array over the last of (time, level, y, x), or that and its attributes."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        named = list(coordinates or ["time", "y", "x"])
        for name, given in {**(coordinates or {}), **variables}.items():
            values, attributes = given if isinstance(given, tuple) else (given, {})
            values, attributes = np.asanyarray(values), dict(attributes)
            dimensions = [name] if name in named else named[-values.ndim :]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            kind, fill = attributes.pop("type", "f8"), attributes.pop("fill", None)
            variable = file.createVariable(name, kind, dimensions, fill_value=fill)
            variable.setncatts(attributes)
            variable[:] = values
    return path


def lattice(width, height, **variables):
    y, x = np.indices((height, width)).reshape(2, -1)
    return {"x": x, "y": y} | {name: values(x, y) for name, values in variables.items()}


def waves(width, height):
    return lattice(
        width,
        height,
        **{name: lambda x, y, k=k: 90 * np.sin(x / (5 + k)) * np.cos(y / (9 - k)) for k, name in enumerate("abcdeg")},
    )


def sensors(rows):
    """With categories, awkward text, missing values and one row that has no position."""
    table, at = blobs(rows), np.arange(rows)
    table["x"] = pa.array(table["x"], mask=at == 1)
    sites = pa.array(["a##b", "é'", None, "=1+1"]).take(at // 3 % 4)
    return pa.table(table | {"kind": np.array(list("pqr"))[at % 3], "site": sites})
