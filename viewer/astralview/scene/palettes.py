"""Colour tables, chosen to read on a dark background."""

import colorsys
import functools
import re
import warnings
import zlib
from collections.abc import Sequence

import numpy as np

from astralview.support.resources import ASSETS
from astralview.support.types import Array

Color = tuple[float, float, float, float]
DARK: Color = (0.035, 0.043, 0.062, 1.0)
SLATE: Color = (0.27, 0.30, 0.35, 1.0)
"""Behind true colours that would be lost on `DARK`."""
MISSING = 0x787878
CATEGORIES = ("#4da3ff", "#ff9f40", "#4fd18b", "#ff5f6d", "#b78cff", "#f5e05a",
              "#45d6e0", "#ff8fd0", "#a9d84f", "#c9926b", "#7f86e8", "#d8dee9")  # fmt: skip

_STAR_VIVIDNESS = 0.7
"""0.5 would be true to the light."""
_OWN_MAPS = {
    "ember": ("#3b1f78", "#8b2981", "#d5476c", "#fa8657", "#fec67e", "#fcfdbf"),
    "coolwarm": ("#4a6fe3", "#9dbdff", "#e8e6e3", "#f7a889", "#d8403a"),
    "gray": ("#000000", "#ffffff"),
}
_DARK_ENDS = {"viridis": 0.12, "gray": 0.18}


def packed(rgb: Array) -> Array:
    """(…, 3) floats from 0 to 1 as uint32 with red in the low byte."""
    return np.round(np.clip(rgb, 0, 1) * 255).astype(np.uint32) @ np.array([1, 1 << 8, 1 << 16], np.uint32)


def packed_rgba(color: Sequence[float]) -> int:
    """As `packed`, for one colour, with its alpha in the high byte."""
    return int.from_bytes(bytes(round(255 * channel) for channel in color), "little")


def is_hex(text: str | None) -> bool:
    return bool(text and re.fullmatch("#[0-9a-fA-F]{6}", text))


def as_color(text: str) -> Color:
    red, green, blue = bytes.fromhex(text.removeprefix("#"))
    return red / 255, green / 255, blue / 255, 1.0


def is_light(color: Color) -> bool:
    """Whether it needs dark text."""
    return 0.3 * color[0] + 0.59 * color[1] + 0.11 * color[2] > 0.5


def from_hex(text: str) -> int:
    return int.from_bytes(bytes.fromhex(text.removeprefix("#")), "little")


def _stops(name: str) -> Array:
    """(colours, 3) from 0 to 1, evenly spaced along the map."""
    if name == "viridis":
        return np.asarray(np.load(ASSETS / "viridis.npy"))
    if name in _OWN_MAPS or "," in name:
        return np.array([list(bytes.fromhex(color[1:])) for color in _OWN_MAPS.get(name) or name.split(",")]) / 255
    import cmap

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of names that several collections have
        return np.asarray(cmap.Colormap(name)(np.linspace(0, 1, 256))[:, :3])


@functools.cache
def ramp(name: str | None) -> Array:
    """256 packed colours. Our own maps leave out their darkest end, as it would vanish into the background."""
    if name and name.endswith("_r"):
        return ramp(name.removesuffix("_r"))[::-1].copy()
    stops = _stops(name or "viridis")
    shares = np.linspace(_DARK_ENDS.get(name or "viridis", 0.0), 1, 256)
    return packed(np.column_stack([np.interp(shares, np.linspace(0, 1, len(stops)), channel) for channel in stops.T]))


def black_body(kelvin: Array) -> Array:
    """Packed colours of stars with these temperatures, at full brightness and a little more vivid than they are."""
    wavelengths = np.array([0.610, 0.550, 0.460])
    second_radiation_constant, white = 14_388.0, 6500.0  # in micrometre kelvins; in kelvins

    def radiance(temperature: Array | float) -> Array:
        return np.asarray(1 / np.expm1(second_radiation_constant / (wavelengths * temperature)))

    linear = radiance(kelvin.clip(1500, 40_000)[..., None]) / radiance(white)
    return packed((linear / linear.max(axis=-1, keepdims=True)) ** _STAR_VIVIDNESS)


def color_of_name(label: str) -> int:
    """A colour that depends on the label alone, for categories beyond the palette."""
    code = zlib.crc32(label.encode(errors="replace"))
    red, green, blue = colorsys.hsv_to_rgb(code % 360 / 360, 0.25 + (code >> 16) % 30 / 100, 0.55 + (code >> 24) / 900)
    return round(red * 255) | round(green * 255) << 8 | round(blue * 255) << 16
