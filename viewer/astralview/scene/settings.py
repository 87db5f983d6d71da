"""Every choice about how a table is drawn. None means "work it out from the data"."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from astralview.errors import OptionError
from astralview.support.text import suggestion

CHOICES = {
    "layer": ("points", "stars"),
    "axes": ("auto", "equal", "fit"),
    "color_scale": ("auto", "linear", "log", "quantile", "category"),
    "colormap": ("viridis", "ember", "coolwarm", "gray"),
    "sampling": ("uniform", "density", "category"),
}
LIMITS = {"exposure": (1e-3, 1e3), "point_size": (1.0, 126.0), "aperture": (10.0, 1e7)}


@dataclass(frozen=True)
class Settings:
    """docs/settings.md describes each field."""

    x: str | None = None
    y: str | None = None
    z: str | None = None
    axes: str = "auto"
    flat: bool = False
    layer: str | None = None
    color: str | None = None
    color_scale: str = "auto"
    color_range: tuple[float, float] | None = None
    colormap: str = "viridis"
    point_size: float | None = None
    brightness: str | None = None
    exposure: float = 1.0
    where: str | None = None
    derive: Mapping[str, str] = field(default_factory=dict)
    astral: bool = False
    aperture: float = 5000.0
    sampling: str = "uniform"
    sample: int = 0
    shimmer: bool = False

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """These settings with `changes`, each checked."""
        defaults = dataclasses.asdict(Settings())
        checked = {}
        for name, value in changes.items():
            if name not in defaults:
                raise OptionError(f"no setting {name!r}; {suggestion(name, defaults)}")
            checked[name] = defaults[name] if value is None else _checked(name, value, defaults[name])
        return dataclasses.replace(self, **checked)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value < 1e308 and not value <= -1e308


def _checked(name: str, value: Any, default: Any) -> Any:
    if name in CHOICES:
        if not isinstance(value, str) or value not in CHOICES[name]:
            raise OptionError(f"no {name} {value!r}; {suggestion(str(value), CHOICES[name])}")
        return value
    if name in LIMITS:
        low, high = LIMITS[name]
        if _is_number(value) and low <= value <= high:
            return float(value)
        wanted = f"a number from {low:g} to {high:g}"
    elif name == "color_range":
        is_pair = isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))
        if is_pair and 0 < value[1] - value[0] < math.inf:
            return float(value[0]), float(value[1])
        wanted = "two numbers, the lesser first"
    elif name == "derive":
        if isinstance(value, Mapping) and all(isinstance(text, str) and text for text in (*value, *value.values())):
            return dict(value)
        wanted = "a mapping of column names to SQL expressions"
    elif name == "sample":
        if isinstance(value, Integral) and int(value) >= 0:
            return int(value)
        wanted = "a whole number, 0 or more"
    else:
        kind, wanted = (bool, "true or false") if isinstance(default, bool) else (str, "text")
        if isinstance(value, kind):
            return value
    raise OptionError(f"{name} must be {wanted}, not {value!r}")
