"""The settings of a layout."""

from collections.abc import Mapping
from typing import Any

from astralview.scene.settings import Blend, Invalidates, Setting, Settings
from astralview.scene.settings.common import checked_graph
from astralview.scene.settings.types import Choice, Count, Custom, FilePath, Flag, Number, Text, comma_list, require

_METHODS = ("auto", "kmeans", "sample", "springs", "full", "chalmers", "pca", "som", "random", "neighbours")


def _columns(value: Any) -> tuple[str, ...]:
    require(isinstance(value, list | tuple) and value and all(isinstance(each, str) for each in value))
    return tuple(value)


def _thresholds(value: Any) -> tuple[int, ...]:
    require(isinstance(value, list | tuple) and len(value) == 4 and all(isinstance(each, int) for each in value))
    return tuple(value)


def _selection(value: Any) -> str:
    from astralview.support.rowsets import packed

    return value if isinstance(value, str) else packed(value)


def _pipeline(value: Any) -> str | Mapping[str, Any]:
    return checked_graph(value) if isinstance(value, Mapping) else FilePath("FILE").checked(value)


_PIPELINE = Custom("a pipeline or the name of its file", _pipeline, "FILE")
_PIPELINE.is_path = True
_THRESHOLDS = Custom("four whole numbers", _thresholds, "N,N,D,D", lambda text: list(map(int, comma_list(text))))


# fmt: off
class LayoutSettings(Settings):
    layout = Setting(Flag(), False, "Layout", Invalidates.KIND, "Put similar rows near each other.",
                     label="Lay out by similarity")
    columns = Setting(Custom("a list of column names", _columns, "A,B,...", comma_list), None, "Layout",
                      Invalidates.SOURCE, "What distances use.", automatic="all but ids, free text and constants")
    scale = Setting(Choice("standard", "none"), "standard", "Layout", Invalidates.SOURCE,
                    "Give those columns equal weight, or take numbers as they are and dates in days.")
    metric = Setting(Choice("euclidean", "cosine"), "euclidean", "Layout", Invalidates.SOURCE,
                     "Compare rows by the distance between them, or by the angle.")
    dimensions = Setting(Count(2, 3, "2|3"), 3, "Layout", Invalidates.SOURCE, "Of the layout.", blend=Blend.CROSS_FADE)
    method = Setting(Choice(*_METHODS), "auto", "Layout", Invalidates.STATE,
                     "How to lay out. neighbours shows groups; auto keeps distances, in a way that suits the size.")
    locality = Setting(Number(0, 1, "0..1"), 1.0, "Layout", Invalidates.STATE,
                       "With the method neighbours: from global distances, at 0, to local groups.",
                       label="Global to local")
    thresholds = Setting(_THRESHOLDS, None, "Layout", Invalidates.SOURCE,
                         "The least and most rows, and then columns, that are moderate.",
                         automatic="1000,25000,3,100", blend=Blend.CROSS_FADE)
    seed = Setting(Count(0, 2**31 - 1), 0, "Layout", Invalidates.SOURCE,
                   "The same seed gives the same layout, to within rounding.", blend=Blend.CROSS_FADE)
    pipeline = Setting(_PIPELINE, None, "Layout", Invalidates.SOURCE, "A saved pipeline, in place of the method auto.",
                       reset_by=("layout", "method"))
    stage = Setting(Text("NAME"), None, "Layout", Invalidates.STATE, "Show the result of this component.",
                    automatic="the last", reset_by=("layout", "method"))
    selection = Setting(Custom("some row numbers", _selection), None, "Layout", Invalidates.SOURCE,
                        "Lay out only these rows, given as numbers or a mask.", reset_by=("layout",), has_option=False)
    morph = Setting(Number(0, 1, "0..1"), 0.0, "Layout", Invalidates.STATE, "How far the rows have moved to morph_to.",
                    label="Morph to axes")
    morph_to = Setting(Choice("axes", *_METHODS), "axes", "Layout", Invalidates.STATE,
                       "The data's own axes, or another method's layout.")
    paused = Setting(Flag(), False, "Layout", Invalidates.STATE, "Stop the layout in the window.",
                     label="Pause", blend=Blend.UNRECORDED, has_option=False)
    pace = Setting(Number(0.1, 1e6, "STEPS"), None, "Layout", Invalidates.STATE,
                   "At most this many steps a second, to watch them.", automatic="as fast as the budget allows")
    # fmt: on

    @property
    def is_laid_out(self) -> bool:
        return self.layout or bool(self.pipeline)
