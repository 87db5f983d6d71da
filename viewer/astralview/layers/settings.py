"""Settings that a few kinds share."""

from astralview.scene.settings import Blend, Invalidates, Setting, Settings
from astralview.scene.settings.types import Flag, Number


# fmt: off
class MergingSettings(Settings):
    cell_size = Setting(Number(1, 500, "PIXELS", (2, 100)), None, "Look", Invalidates.DRAWING,
                        "Cells that are smaller than this on screen merge.",
                        automatic="4 to 7 for pexels and strokes, 9 for an octree's", blend=Blend.RATIO)


class WireframeSettings(Settings):
    wireframe = Setting(Flag(), False, "Look", Invalidates.DRAWING, "Draw only the edges of cells or triangles.")


class LineWidthSettings(Settings):
    line_width = Setting(Number(0.1, 60, "PIXELS", (0.5, 12)), None, "Look", Invalidates.DRAWING,
                         "Of lines and arrows, in pixels of a 1280×720 image.", automatic="finer for more lines",
                         blend=Blend.RATIO)
# fmt: on
