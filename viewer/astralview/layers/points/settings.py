"""The settings of points."""

from astralview.scene.settings import CloudSettings, Invalidates, Setting
from astralview.scene.settings.types import Column, Number


# fmt: off
class PointSettings(CloudSettings):
    point_size = Setting(Number(1, 126, "PIXELS", (1, 40)), None, "Look", Invalidates.DRAWING,
                         "The diameter of points, in pixels of a 1280×720 image.",
                         automatic="enough to close a surface's gaps, up to 52; otherwise larger for fewer rows")
    size_by = Setting(Column(is_numeric=True), None, "Look", Invalidates.COLORS,
                      "A column that sets the points' areas. The largest have the point size.")
# fmt: on
