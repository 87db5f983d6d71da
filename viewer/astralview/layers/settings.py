"""Settings that a few kinds share."""

from astralview.scene.settings import Blend, Invalidates, Setting, Settings
from astralview.scene.settings.types import Number


# fmt: off
class MergingSettings(Settings):
    cell_size = Setting(Number(1, 500, "PIXELS", (2, 100)), None, "Look", Invalidates.DRAWING,
                        "Cells that are smaller than this on screen merge.",
                        automatic="4 to 7 for pexels and strokes, 9 for an octree's", blend=Blend.RATIO)
# fmt: on
