"""Made-up terrain, and how far a drawn mesh is from the full one."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from astralview.layers.terrain.patches import vertices_of
from astralview.render.frame import FrameState
from astralview.support.types import Array

CELL = 10.0


def fractal(side: int, seed: int = 0) -> Array:
    """Heights with a standard deviation of 1, about as rough as mountains."""
    waves = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)).astype(np.float32) + 2 / side
    phases = np.random.default_rng(seed).random(waves.shape, np.float32) * np.float32(2 * np.pi)
    heights = np.fft.irfft2(np.exp(1j * phases) / waves**2, (side, side))
    return np.asarray((heights - heights.mean()) / heights.std(), np.float32)


def write_tiff(path: Any, heights: Array, corner: tuple[float, float] = (0, 0)) -> Path:
    """`heights` has its south row first."""
    grid = rasterio.Affine(CELL, 0, corner[0], 0, -CELL, corner[1] + CELL * len(heights))
    with rasterio.open(path, "w", "GTiff", heights.shape[1], len(heights), 1, None, grid, "float32", np.nan) as file:
        file.write(heights[::-1].astype(np.float32), 1)
    return Path(path)


def mesh_error(visual: Any, frame: FrameState, heights: Array) -> float:
    """The most pixels between any vertex of the full mesh that is in view and the drawn surface over or under it."""
    view, worst, camera = frame.view, 0.0, frame.view.camera
    for at, patch in enumerate(visual.geometry.records):
        points = vertices_of(visual.geometry, slice(at, at + 1), visual._tiles)["point"].reshape(19, 19, 3)[1:-1, 1:-1]
        points = points.astype(float) * camera.distance + camera.target
        places, cells, shares = [], [], []
        for edges in (points[0, :, 0], points[:, 0, 1]):
            places.append(
                np.arange(np.ceil(edges[0] / CELL - 0.501), np.floor(edges[-1] / CELL - 0.499) + 1).astype(int)
            )
            cells.append(
                ((places[-1] - round(edges[0] / CELL - 0.5, 1)) // 2.0 ** patch["level"]).clip(0, 15).astype(int)
            )
            shares.append(
                (((places[-1] + 0.5) * CELL - edges[cells[-1]]) / np.diff(edges)[cells[-1]].clip(0.01)).clip(0, 1)
            )
        (x, y), (u, v), z = np.meshgrid(*cells), np.meshgrid(*shares), points[..., 2]
        drawn = z[y, x] * (1 - np.maximum(u, v)) + z[y + 1, x + 1] * np.minimum(u, v)
        drawn += z[y, x + 1] * (u - v).clip(0) + z[y + 1, x] * (v - u).clip(0)
        east, north = np.meshgrid(*places)
        true, shown = (
            view.project(np.stack([(east + 0.5) * CELL, (north + 0.5) * CELL, up], -1))[..., :2]
            for up in (heights[north, east], drawn)
        )
        gaps = np.linalg.norm(true - shown, axis=-1)[((true >= 0) & (true <= view.size)).all(axis=-1)]
        worst = max(worst, float(gaps.max(initial=0)))
    return worst
