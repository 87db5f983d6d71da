"""The settings of points."""

from astralview.scene.settings import CloudSettings, Invalidates, Setting
from astralview.scene.settings.types import Number


# fmt: off
class PointSettings(CloudSettings):
    point_size = Setting(Number(1, 126, "PIXELS", (1, 40)), None, "Look", Invalidates.DRAWING,
                         "The diameter of points, in pixels of a 1280×720 image.",
                         automatic="enough to close a surface's gaps, up to 52; otherwise larger for fewer rows")
# fmt: on
