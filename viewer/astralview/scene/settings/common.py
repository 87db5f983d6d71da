"""The settings that several kinds of layer have. A kind declares the rest in its own folder."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from astralview.data.read_options import ReadOptions
from astralview.scene import annotations, kinds, marks
from astralview.scene.settings.colors import CategoryColors, ColorMap, ColorValue
from astralview.scene.settings.declaration import Blend, Invalidates, Setting, SettingValues
from astralview.scene.settings.types import (
    Choice,
    Column,
    Count,
    Custom,
    Flag,
    Interval,
    Number,
    Numbers,
    PerColumn,
    Text,
    require,
)  # fmt: skip


class _KindName(Choice):
    @property
    def options(self) -> Sequence[str]:
        return kinds.names()


def _log_axes(value: Any) -> tuple[str, ...] | None:
    require(isinstance(value, str | list | tuple) and all(each in ("x", "y", "z", ",") for each in value))
    return tuple(axis for axis in "xyz" if axis in value) or None


def _checked_crs(value: Any) -> str:
    """A code may be a bare number, and a pyproj CRS gives its WKT."""
    from astralview.data import systems

    text = value.to_wkt() if hasattr(value, "to_wkt") else f"EPSG:{value}" if str(value).isdigit() else value
    require(isinstance(text, str) and systems.is_known(text))
    return str(text)


def _checked_encoding(value: Any) -> str:
    try:
        "".encode(value)
        b"a".decode(value, errors="ignore")
    except (LookupError, TypeError) as error:
        raise ValueError from error
    return str(value)


CONTEXTS = ("coast", "borders", "earth", "graticule", "constellations")


def _checked_context(value: Any) -> tuple[str, ...] | None:
    names = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    require(isinstance(names, list | tuple) and all(name in (*CONTEXTS, "auto", "none") for name in names))
    if "auto" in names:
        return CONTEXTS if "earth" in names else None
    return tuple(name for name in CONTEXTS if name in names) or ("none",)


def _checked_sheet(value: Any) -> str:
    require(isinstance(value, str | int))
    return str(value)


def checked_graph(value: Any) -> Mapping[str, Any]:
    require(isinstance(value, Mapping))
    return dict(marks.plain(value))


_CLAUSES = Custom("an SQL condition or a list of clauses", marks.clauses_of, "SQL")
_TWO_POINTS = Numbers("X,Y,Z,X,Y,Z", "six numbers: x, y and z at one end, and at the other")
UP_AXES = ("x", "y", "z", "-x", "-y", "-z")
_AXES = ("x", "y", "z", "log", "layout", "sky", "frame")
"""Changing any of these moves the rows from under what was marked among them."""


# fmt: off
class Settings(SettingValues):
    layer = Setting(_KindName(), None, "Look", Invalidates.KIND, "The kind of layer.",
                    automatic="what suits the data", label="Show as", reset_by=("astral",))
    opacity = Setting(Number(0, 1, "0..1"), 1.0, "Look", Invalidates.OVERLAY, "Of the whole layer.")
    background = Setting(ColorValue(), None, "Look", Invalidates.OVERLAY, "The colour behind the data.",
                         automatic="dark, or black if plain", is_shared=True)
    labels = Setting(Column(), None, "Look", Invalidates.OVERLAY, "Label as many rows as there is room for.")

    x = Setting(Column(), None, "Position", Invalidates.SOURCE, "The x axis.", automatic="guessed", label="x")
    y = Setting(Column(), None, "Position", Invalidates.SOURCE, "The y axis.", automatic="guessed", label="y")
    z = Setting(Column(), None, "Position", Invalidates.SOURCE, "The z axis.", automatic="guessed", label="z")
    axes = Setting(Choice("auto", "equal", "fit"), "auto", "Position", Invalidates.SOURCE,
                   "One unit for all axes, or each fitted to the same length.", label="Scale")
    log = Setting(Custom("some of x, y and z", _log_axes, "x,y,z"), None, "Position", Invalidates.SOURCE,
                  "Make these axes logarithmic. A value of 0 or less then has no position.")
    flat = Setting(Flag(), False, "Position", Invalidates.STATE, "Look straight down at x and y, with no perspective.")
    up = Setting(Choice(*UP_AXES), None, "Position", Invalidates.STATE, "The axis that points up.",
                 automatic="the format's own, or z", is_shared=True)
    globe = Setting(Flag(), False, "Position", Invalidates.KIND, "Put longitude and latitude on a globe.",
                    is_shared=True)
    sky = Setting(Choice("inside", "aitoff", "none"), None, "Position", Invalidates.SOURCE,
                  "The sky from the observer, or as an all-sky map.", is_shared=True,
                  automatic="the map, for a wide catalogue with no distances")
    frame = Setting(Choice("icrs", "galactic"), "icrs", "Position", Invalidates.SOURCE,
                    "The sky's coordinates: equatorial or galactic.", is_shared=True)
    context = Setting(Custom(f"auto, none, or some of {', '.join(CONTEXTS)}", _checked_context, "A,B,…"), None, "Look",
                      Invalidates.OVERLAY, f"What is drawn round the data: none, or some of {', '.join(CONTEXTS)}.",
                      automatic="all that suit the data, but earth", is_shared=True, blend=Blend.CROSS_FADE)
    exaggeration = Setting(Number(1e-3, 1e4, "FACTOR", (0.2, 200)), None, "Position", Invalidates.STATE,
                           "Of heights, on the ground or a globe.", automatic="1, or on a wide map enough to see",
                           blend=Blend.RATIO, is_shared=True)

    ortho = Setting(Flag(), False, "Camera", Invalidates.DRAWING, "No perspective: sizes do not change with depth.",
                    is_shared=True, label="Orthographic")
    view = Setting(Choice("top", "bottom", "north", "south", "east", "west"), None, "Camera", Invalidates.OVERLAY,
                   "The side that the first view looks from.", is_shared=True)
    viewpoints: Setting[Mapping[str, Any]] = Setting(
        Custom("a mapping of names to an eye and a target", annotations.checked_viewpoints, "JSON"), {}, "Camera",
        Invalidates.OVERLAY, "Saved places to look from.", is_shared=True, blend=Blend.UNRECORDED, has_option=False)
    viewpoint = Setting(Text("NAME"), None, "Camera", Invalidates.OVERLAY, "Start from this saved viewpoint.",
                        is_shared=True)
    find = Setting(Text("TEXT"), None, "Camera", Invalidates.OVERLAY, "The first view is of the row with this name.")

    color = Setting(Column(), None, "Colour", Invalidates.COLORS, "A column, rgb or #rrggbb.",
                    automatic="guessed", label="Column")
    color_scale = Setting(Choice("auto", "linear", "log", "quantile", "category"), "auto", "Colour",
                          Invalidates.COLORS, "How values map to colours.", label="Colour scale", reset_by=("color",))
    color_range = Setting(Interval(), None, "Colour", Invalidates.COLORS, "The ends of the colour scale.",
                          automatic="the bulk of the values", reset_by=("color",))
    color_center = Setting(Number(-1e300, 1e300, "VALUE"), None, "Colour", Invalidates.COLORS,
                           "The value at the middle of a diverging map.", reset_by=("color",), label="Centre")
    colors: Setting[Mapping[str, str]] = Setting(CategoryColors(), {}, "Colour", Invalidates.COLORS,
                                                 "Colours for some categories.", reset_by=("color",),
                                                 blend=Blend.CROSS_FADE)
    colormap = Setting(ColorMap(), None, "Colour", Invalidates.COLORS,
                       "The colours for numbers.", automatic="viridis, or the kind's own", label="Colour map")

    where = Setting(Text("SQL"), None, "Filter", Invalidates.STATE,
                    "Keep only the rows that meet this condition.", label="Keep rows", blend=Blend.SQL)
    derive: Setting[Mapping[str, str]] = Setting(PerColumn(Text("SQL"), "SQL expressions", "NAME=SQL"), {}, "Filter",
                                                 Invalidates.STATE, "Add a computed column.", label="New column")

    highlight = Setting(_CLAUSES, (), "Selection", Invalidates.OVERLAY, "Select these rows, and dim the rest.",
                        reset_by=("layout",))
    hide = Setting(_CLAUSES, (), "Selection", Invalidates.STATE, "Leave out the rows that meet any of these.",
                   has_option=False)
    clip = Setting(_TWO_POINTS, None, "Selection", Invalidates.STATE,
                   "Keep only the rows in this box: its low corner, then its high one.", reset_by=_AXES)
    clip_turn = Setting(Number(-360, 360, "DEGREES", (-180, 180)), 0.0, "Selection", Invalidates.STATE,
                        "Turn the box, anticlockwise about its middle.", reset_by=_AXES, label="Turn")
    slab = Setting(Custom("an axis, a place on it, and a thickness", annotations.checked_slab, "AXIS,AT,THICK"), None,
                   "Selection", Invalidates.STATE, "Keep only the rows in a thin slice.", reset_by=_AXES)
    measures = Setting(Custom("a list of paths and areas", annotations.checked_measures, "JSON"), (), "Selection",
                       Invalidates.OVERLAY, "What has been measured.", reset_by=_AXES, blend=Blend.CROSS_FADE)
    notes = Setting(Custom("a list of places with text", annotations.checked_notes, "JSON"), (), "Selection",
                    Invalidates.OVERLAY, "Words that are pinned to places.", reset_by=_AXES, blend=Blend.CROSS_FADE)
    ruler = Setting(_TWO_POINTS, None, "Selection", Invalidates.OVERLAY, "The ends of a line that is measured.",
                    reset_by=_AXES, has_option=False)
    transect = Setting(_TWO_POINTS, None, "Selection", Invalidates.OVERLAY, "The ends of the cross-section's line.",
                       reset_by=_AXES, has_option=False)
    charts = Setting(Custom("a list of up to 12 charts", marks.charts_of), (), "Selection", Invalidates.OVERLAY,
                     "The charts beside the view.", blend=Blend.UNRECORDED, has_option=False)
    graph = Setting(Custom("a pipeline", checked_graph), None, "Selection", Invalidates.OVERLAY,
                    "What is in the pipeline editor.", blend=Blend.UNRECORDED, has_option=False)

    time = Setting(Column(), None, "Time", Invalidates.SOURCE,
                   "The column that plays, or `file` for a numbered series of files.", label="Time column")
    years = Setting(Number(-1e8, 1e8, "YEARS", (-1e5, 1e5)), 0.0, "Time", Invalidates.SOURCE,
                    "Move stars by their proper motions for this long.")
    step = Setting(Number(0, 1e9, "N"), 0.0, "Time", Invalidates.DRAWING,
                   "The time step, from 0. On a grid, a fraction is interpolated.", reset_by=("time",))
    play = Setting(Flag(), False, "Time", Invalidates.DRAWING, "Play the time steps.",
                   blend=Blend.UNRECORDED, reset_by=("time", "step"))
    speed = Setting(Number(0.01, 100, "FACTOR", (0.1, 10)), 1.0, "Time", Invalidates.DRAWING, "Of playing.",
                    blend=Blend.UNRECORDED)
    trail = Setting(Count(0, 10**6, "STEPS", (0, 50)), 0, "Time", Invalidates.DRAWING,
                    "Also show the rows of this many earlier steps.")

    crs = Setting(Custom("a coordinate system, such as EPSG:32610, or its WKT", _checked_crs, "CRS"), None, "Reading",
                  Invalidates.SOURCE, "The data's coordinate system, if the file does not say, or says it wrongly.",
                  automatic="the file's own", label="Coordinates")
    encoding = Setting(Custom("a text encoding, such as cp1251", _checked_encoding, "NAME"), None, "Reading",
                       Invalidates.SOURCE, "Of a text file.", automatic="UTF-8, 16 or 32, or else Windows-1252")
    date_order = Setting(Choice("dmy", "mdy", "ymd"), None, "Reading", Invalidates.SOURCE,
                         "Of the day, month and year in dates such as 01/02/2024.", automatic="what fits, day first")
    sheet = Setting(Custom("a sheet's name or number", _checked_sheet, "NAME"), None, "Reading", Invalidates.SOURCE,
                    "Of a workbook, or a GeoPackage's layer, by name or by number from 1.",
                    automatic="the first visible one with a table")

    watch = Setting(Flag(), False, "Reading", Invalidates.OVERLAY, "In the window, reread a file that changes.",
                    blend=Blend.UNRECORDED, label="Follow changes")

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.crs, self.encoding, self.date_order, self.sheet)


class CloudSettings(Settings):
    """Of kinds that draw indexed rows."""

    sample = Setting(Count(0, math.inf), 0, "Sampling", Invalidates.STATE,
                     "The reality check: another number gives an independent sample.", blend=Blend.CROSS_FADE)
    clusters = Setting(Count(1, 4096, "K", (1, 300)), 24, "Clusters", Invalidates.DRAWING,
                       "How many to find, for drawing or for a tour.", blend=Blend.CROSS_FADE, short_option="-k")


class GridSettings(Settings):
    """Of kinds that draw a grid."""

    cells = Setting(Count(1, 8000), None, "Grids", Invalidates.SOURCE, "Bin rows into about this many cells across.",
                    automatic="their own lattice, or about three rows to a cell", blend=Blend.CROSS_FADE)
    level = Setting(Number(-1e300, 1e300, "VALUE"), None, "Grids", Invalidates.SOURCE,
                    "The nearest value of one more dimension, such as pressure.", automatic="the one at the surface")
# fmt: on
