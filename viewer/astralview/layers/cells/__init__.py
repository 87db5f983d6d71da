"""A cloud as the cells of an octree, which divide where rows are many or varied."""

from astralview.layers.cells.settings import CellSettings
from astralview.scene.kinds import LayerKind, Lazy


class CellsKind(LayerKind):
    name, settings, abilities = "cells", CellSettings, ("rows", "time")
    source = Lazy("source.CellsSource")
    visual = Lazy("visual.CellsVisual")
    controls = Lazy("controls.CellsControls")


KINDS = (CellsKind(),)
