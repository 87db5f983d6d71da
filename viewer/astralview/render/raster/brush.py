"""The texture of brush strokes: bristles that run dry towards the tip."""

import functools

import numpy as np

from astralview.support.types import Array

BRUSHES, MIPMAPS = 8, 3
_LENGTH, _WIDTH = 128, 32


@functools.cache
def brush_texture() -> Array:
    """(BRUSHES * width, length, 4) uint8. Red is the light on the paint and alpha its cover."""
    random = np.random.RandomState(1874)  # this generator's numbers never change between releases of NumPy
    along, across = np.linspace(0, 1, _LENGTH), np.linspace(-1, 1, _WIDTH)[:, None]

    def waves(at: Array, knots: int) -> Array:
        return np.interp(at, np.linspace(-1, 1, knots), random.uniform(-1, 1, knots))

    brushes = []
    for _ in range(BRUSHES):
        side = across + 0.07 * waves(2 * along - 1, 4)
        head = np.sqrt(np.clip(along / 0.14, 0, 1) * np.clip(2 - along / 0.14, 1, 2))
        half = 0.84 * np.minimum(head, 1) * (1 - 0.6 * along**2.2) * (1 + 0.06 * waves(2 * along - 1, 9))
        fibre = side / np.maximum(half, 0.05)
        reach = 0.86 + 0.12 * waves(fibre, 11) - 0.14 * np.minimum(fibre**2, 1)
        cover = np.clip((half - np.abs(side)) * 14, 0, 1) * np.clip((reach - along) * 14, 0, 1)
        light = (
            1
            + 0.15 * waves(fibre, 13)
            + 0.06 * waves(2 * along - 1, 7)
            + 0.1 * fibre.clip(-1, 1)
            - 0.26 * np.minimum(fibre**4, 1)
        )
        brushes.append(np.stack([0.93 * light] * 3 + [cover], axis=2))
    return np.round(np.concatenate(brushes).clip(0, 1) * 255).astype(np.uint8)


@functools.cache
def brush_mipmaps() -> Array:
    """The texture at each size, in the corner of a layer, as light above cover in 16 bits each."""
    level = brush_texture()[..., [0, 3]].astype(float)
    layers = np.zeros((MIPMAPS + 1, *level.shape[:2]), np.int64)
    for layer in layers:
        height, width, _ = level.shape
        layer[:height, :width] = np.round(level).astype(np.int64) @ [1 << 16, 1]
        level = level.reshape(height // 2, 2, width // 2, 2, 2).mean(axis=(1, 3))
    return layers
