"""The settings of pexels and strokes."""

from collections.abc import Mapping
from typing import Any

from astralview.layers.settings import MergingSettings
from astralview.scene.settings import Blend, GridSettings, Invalidates, Setting
from astralview.scene.settings.types import Column, Count, Custom, Flag, Number, PerColumn, Text, comma_list, require

FEATURES = ("color", "luminance", "height", "density", "regularity")
"""In the legend's order. Orientation comes after them."""
_GROUP, _COLORS = "Pexels and strokes", Invalidates.COLORS
_TASKS: Custom[Any] = Custom("", lambda tasks: require(isinstance(tasks, list | tuple)), parse=comma_list)


# fmt: off
class FieldSettings(MergingSettings, GridSettings):
    luminance = Setting(Column(), None, _GROUP, _COLORS, "How light they are.")
    height = Setting(Column(), None, _GROUP, _COLORS, "How tall pexels are, or how large strokes.")
    density = Setting(Column(), None, _GROUP, _COLORS, "How many a cell has: 1, 2, 4 or 9.")
    regularity = Setting(Column(), None, _GROUP, _COLORS, "How far they stray from their rows.")
    orientation = Setting(Text("ANGLE|U,V"), None, _GROUP, _COLORS, "Where they point.")
    colorblind = Setting(Flag(), False, _GROUP, _COLORS, "Colours from blue to yellow, for red-green colour blindness.",
                         label="Safe for colour blindness")
    discretise: Setting[Mapping[str, int]] = Setting(
        PerColumn(Count(2, 12), "whole numbers from 2 to 12", "COLUMN=N"), {}, _GROUP, _COLORS,
        "Show a column in N steps that hold about equal numbers of cells.", blend=Blend.CROSS_FADE)
    importance: Setting[Mapping[str, float]] = Setting(
        PerColumn(Number(0, 1, ""), "numbers from 0 to 1", "COLUMN=0..1"), {}, _GROUP, _COLORS,
        "How much a column matters, for the advisor.", automatic="0.5")
    tasks: Setting[Mapping[str, list[str]]] = Setting(
        PerColumn(_TASKS, "lists of tasks", "COLUMN=A,B"), {}, _GROUP, _COLORS,
        "What a column is for, for the advisor: search, boundary, estimate or track.")
# fmt: on
