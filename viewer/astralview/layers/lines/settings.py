"""The settings of lines and polygons."""

from astralview.layers.settings import LineWidthSettings
from astralview.scene.settings import Blend, CloudSettings, Invalidates, Setting
from astralview.scene.settings.types import Column, Number

_GROUP = "Lines"


# fmt: off
class LineSettings(LineWidthSettings, CloudSettings):
    track = Setting(Column(), None, _GROUP, Invalidates.SOURCE,
                    "Join the rows with one value into a line, in time order or else in row order.")
    fill = Setting(Number(0, 1, "0..1"), 1.0, _GROUP, Invalidates.STATE,
                   "The opacity of polygons. At 0 they are outlines.")
    extrude = Setting(Column(is_numeric=True), None, _GROUP, Invalidates.STATE, "Raise polygons to these heights.")
    extrude_scale = Setting(Number(1e-12, 1e12, "FACTOR", (0.01, 1000)), None, _GROUP, Invalidates.STATE,
                            "The metres, or the data's lengths, in 1 of that column.", reset_by=("extrude",),
                            automatic="1 for a column named as a height, or else enough to see", blend=Blend.RATIO)
# fmt: on
