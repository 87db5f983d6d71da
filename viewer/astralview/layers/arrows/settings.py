"""The settings of arrows."""

from typing import Any

from astralview.layers.settings import LineWidthSettings
from astralview.scene.settings import Blend, CloudSettings, GridSettings, Invalidates, Setting
from astralview.scene.settings.types import Custom, Flag, Number, require

_GROUP = "Arrows"


def _components(value: Any) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else value
    require(isinstance(names, list | tuple) and len(names) in (2, 3) and all(isinstance(name, str) for name in names))
    return tuple(name.strip() for name in names)


# fmt: off
class ArrowSettings(LineWidthSettings, CloudSettings, GridSettings):
    vector = Setting(Custom("two or three columns", _components, "U,V[,W]"), None, _GROUP, Invalidates.COLORS,
                     "The columns of an arrow. On a map they are east, north and up.", automatic="guessed")
    spacing = Setting(Number(4, 400, "PIXELS", (8, 80)), 18.0, _GROUP, Invalidates.DRAWING,
                      "The least gap between arrows, which is also the length of a long one.", blend=Blend.RATIO)
    streamlines = Setting(Flag(), False, _GROUP, Invalidates.STATE,
                          "Draw moving lines that follow the flow in x and y.")
# fmt: on
