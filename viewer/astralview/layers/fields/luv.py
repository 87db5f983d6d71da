"""Palettes built in CIE LUV, where equal distances look about equally different. Hues are degrees."""

import functools

import numpy as np

from astralview.scene.palettes import packed
from astralview.support.types import Array

ISOLUMINANT = 70.0
DARKEST, LIGHTEST = 42.0, 90.0

_WHITE_U, _WHITE_V = 0.19783, 0.46832
_XYZ_TO_RGB = np.array([[3.24097, -1.53738, -0.49861], [-0.96924, 1.87597, 0.04156], [0.05563, -0.20398, 1.05697]])
_BLUE, _SWEEP = 258.0, -250.0
"""Scales start at blue, and pass green and yellow on the way to red."""


def _linear_rgb(lightness: Array, chroma: Array, hue: Array) -> Array:
    """For a lightness above 8."""
    u = chroma * np.cos(np.radians(hue)) / (13 * lightness) + _WHITE_U
    v = chroma * np.sin(np.radians(hue)) / (13 * lightness) + _WHITE_V
    y = np.broadcast_to(((lightness + 16) / 116) ** 3, u.shape)
    return np.stack([y * 9 * u / (4 * v), y, y * (12 - 3 * u - 20 * v) / (4 * v)], axis=-1) @ _XYZ_TO_RGB.T


def _colors(lightness: Array, chroma: Array, hue: Array) -> Array:
    linear = _linear_rgb(lightness, chroma, hue).clip(0, 1)
    return packed(np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear))


def _most_chroma(lightness: Array, hue: Array) -> Array:
    """The edge of what a screen can show."""
    chroma = np.zeros(np.broadcast_shapes(lightness.shape, hue.shape))
    for step in 64 / 2.0 ** np.arange(10):
        linear = _linear_rgb(lightness, chroma + step, hue)
        chroma += step * ((linear >= 0) & (linear <= 1)).all(axis=-1)
    return chroma


@functools.cache
def palette(hues: int | None, has_luminance: bool, is_safe: bool) -> Array:
    """Packed colours, with a column for each hue and, if `has_luminance`, 64 rows from dark to light.

    Some hues lie at equal steps round a circle of one lightness, so a straight line parts each from the rest.
    None gives 256 for continuous values: a spiral that lightens as it turns, unless luminance is in use. 0 is grey.
    `is_safe` keeps to the line from blue to yellow, which people with red-green colour blindness see.
    """
    count = 256 if hues is None else max(hues, 1)
    along = np.linspace(0, 1, count) if count > 1 else np.zeros(1)
    if has_luminance:
        lightness = np.linspace(DARKEST, LIGHTEST, 64)[:, None]
    elif is_safe and count > 1:
        lightness = (DARKEST - 4 + (LIGHTEST - DARKEST + 6) * along)[None]
    else:
        lightness = (DARKEST + 33 * along)[None] if hues is None else np.array([[ISOLUMINANT]])
    if hues == 0:
        return _colors(lightness, np.zeros(1), np.zeros(1))
    if is_safe:
        hue = np.where(along < 0.5, _BLUE, _BLUE - 180)
        most = _most_chroma(lightness, hue)
        reach = most.min(axis=1, keepdims=True) if has_luminance else np.minimum(most, 95)
        return _colors(lightness, np.abs(2 * along - 1) * reach, hue)
    hue = _BLUE + (_SWEEP * along if hues is None else -360 * np.arange(count) / count)
    if hues is None and not has_luminance:
        # Smoothed, or the corners of the screen's gamut would show as bands.
        edge = np.pad(np.minimum(_most_chroma(lightness, hue)[0], 80), 20, "edge")
        return _colors(lightness, 0.96 * np.convolve(edge, np.ones(41) / 41, "valid"), hue)
    return _colors(lightness, _most_chroma(lightness, hue[:: 1 + count // 32]).min(axis=1, keepdims=True), hue)
