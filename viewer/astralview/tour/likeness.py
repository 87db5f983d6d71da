"""How nearly a moving frame is the complete picture. Images are (height, width, 3) uint8."""

import numpy as np

from astralview.support.types import Array

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_BACKGROUND = 20
"""Out of 255. A pixel no brighter than this shows nothing."""
_WINDOW, _BLUR = 7, 4.0


def _filtered(image: Array, weights: Array) -> Array:
    """Down and then across, with the edges mirrored."""
    for _ in range(2):
        reach, length = len(weights) // 2, len(image)
        padded = np.pad(image, [(reach, reach)] + [(0, 0)] * (image.ndim - 1), "symmetric")
        image = np.zeros(image.shape, image.dtype)
        for at, weight in enumerate(weights.astype(image.dtype)):
            image += weight * padded[at : at + length]
        image = np.ascontiguousarray(image.swapaxes(0, 1))
    return image


def likeness(moving: Array, complete: Array) -> float:
    """The structural similarity (SSIM) of their luma, averaged where the complete picture shows anything."""
    a, b = ((image @ _LUMA).astype(float) for image in (moving, complete))
    window = np.full(_WINDOW, 1 / _WINDOW)
    mean_a, mean_b, squares, product = (_filtered(each, window) for each in (a, b, a * a + b * b, a * b))
    mean_squares, covariance = mean_a**2 + mean_b**2, product - mean_a * mean_b
    # The two constants are Wang and others' (2004), for values up to 255.
    similarity = (2 * mean_a * mean_b + 6.5) * (2 * covariance + 58.5)
    similarity /= (mean_squares + 6.5) * (squares - mean_squares + 58.5)
    is_shown = mean_b > _BACKGROUND
    return float(similarity[is_shown].mean() if is_shown.any() else similarity.mean())


def error(moving: Array, complete: Array) -> float:
    """Their RMS difference after a blur, as a share of the complete picture's RMS, where that shows anything."""
    weights = np.exp(-0.5 * (np.arange(-4 * _BLUR, 4 * _BLUR + 1) / _BLUR) ** 2)
    a, b = (_filtered(image.astype(np.float32), weights / weights.sum()) for image in (moving, complete))
    is_shown = b.max(axis=2) > _BACKGROUND
    if not is_shown.any():
        return float(np.sqrt(((a - b) ** 2).mean()) / _BACKGROUND)
    return float(np.sqrt(((a - b)[is_shown] ** 2).mean() / (b[is_shown] ** 2).mean()))
