"""The settings of volumes."""

import math
from typing import Any

from astralview.layers.mesh.settings import MeshSettings
from astralview.scene.settings import Blend, GridSettings, Invalidates, Setting
from astralview.scene.settings.types import Choice, Column, Custom, Number, require

_GROUP = "Volumes"


def _checked_transfer(value: Any) -> tuple[tuple[float, float], ...]:
    pairs = [pair.split(":") for pair in value.split(",")] if isinstance(value, str) else value
    try:
        points = sorted((float(place), float(opacity)) for place, opacity in pairs)
    except TypeError as error:
        raise ValueError from error
    require(0 < len(points) <= 64 and all(0 <= number <= 1 for point in points for number in point))
    return tuple(points)


def _checked_slice(value: Any) -> tuple[str, float]:
    parts = value.split(",") if isinstance(value, str) else value
    require(isinstance(parts, list | tuple) and len(parts) == 2 and parts[0] in ("x", "y", "z"))
    require(isinstance(parts[1], str | int | float) and math.isfinite(float(parts[1])))
    return parts[0], float(parts[1])


# fmt: off
class VolumeSettings(MeshSettings, GridSettings):
    variable = Setting(Column(is_numeric=True), None, _GROUP, Invalidates.STATE, "What fills the volume.",
                       automatic="the colour's column, or the first that is 3D")
    rendering = Setting(Choice("emission", "maximum"), "emission", _GROUP, Invalidates.DRAWING,
                        "Cells glow and hide what is behind them, or each pixel shows its ray's greatest value.")
    transfer = Setting(Custom("pairs of a place on the colour scale and an opacity, each from 0 to 1",
                              _checked_transfer, "AT:OPACITY,…"), None, _GROUP, Invalidates.DRAWING,
                       "The transfer function: the opacity at some places on the colour scale.",
                       automatic="clear at the commonest values", blend=Blend.CROSS_FADE, reset_by=("variable",))
    absorption = Setting(Number(1e-3, 1e3, "FACTOR", (0.05, 20)), 1.0, _GROUP, Invalidates.DRAWING,
                         "Make the whole volume thicker or thinner.", blend=Blend.RATIO)
    slice = Setting(Custom("an axis and a place on it", _checked_slice, "AXIS,AT"), None, _GROUP, Invalidates.DRAWING,
                    "Show the values on this plane.")
    isovalue = Setting(Number(-1e300, 1e300, "VALUE"), None, _GROUP, Invalidates.KIND,
                       "Show the surface that has this value, as a mesh.", reset_by=("variable", "layer"))
# fmt: on
