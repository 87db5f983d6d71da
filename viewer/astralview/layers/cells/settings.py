"""The settings of cells."""

import math

from astralview.layers.overview.settings import OverviewSettings
from astralview.layers.settings import MergingSettings, WireframeSettings
from astralview.scene.settings import Blend, Invalidates, Setting
from astralview.scene.settings.types import Column, Count, Number


# fmt: off
class CellSettings(MergingSettings, WireframeSettings, OverviewSettings):
    split_count = Setting(Count(1, math.inf, "ROWS"), None, "Cells", Invalidates.DRAWING,
                          "Cells with more rows are divided.", automatic="a 1,500th of the rows",
                          label="Split above", blend=Blend.RATIO)
    split_variance = Setting(Number(0, 1e300, "VALUE"), None, "Cells", Invalidates.DRAWING,
                             "Only if a column's variance in them is more than this.", reset_by=("variance_of",))
    variance_of = Setting(Column(is_numeric=True), None, "Cells", Invalidates.DRAWING, "That column.",
                          automatic="the colour")
    depth = Setting(Count(1, 20, "LEVELS"), None, "Cells", Invalidates.DRAWING, "The deepest that cells are divided.",
                    automatic="20")
# fmt: on
