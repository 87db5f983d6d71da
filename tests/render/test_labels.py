"""Colour scales, and the legend, ticks and scale bar that explain them."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import OptionError, Scene
from astralview.render.overlay import ticks
from astralview.render.overlay.bearings import scale_bar
from astralview.render.overlay.captions import row_captions
from astralview.render.overlay.legend import legend_entries, ramp_marks
from astralview.scene import palettes
from helpers import document, hills


def coloring_of(values, **settings):
    return document(hills(len(values)) | {"c": values}, color="c", **settings).state.coloring


@pytest.mark.parametrize(
    ("scale", "steps"),
    [("linear", [0, 0, 2, 25, 255]), ("log", [0, 64, 128, 192, 255]), ("quantile", [0, 64, 128, 192, 255])],
)
def test_number_scales(scale, steps):
    values = np.array([1, 10, 100, 1000, 10_000, np.nan])
    coloring = coloring_of(values, color_scale=scale)
    colors = coloring.colors(pa.record_batch({"c": values * (1 + 1e-9)}))
    assert colors.tolist() == [*coloring.ramp[steps], palettes.MISSING]


def test_the_legend_marks_where_values_really_fall():
    marks = {label: share for share, label in ramp_marks(coloring_of(np.array([1.0, 10_000]), color_scale="log"))}
    assert marks == pytest.approx({"1": 0, "10": 0.25, "100": 0.5, "1000": 0.75, "10,000": 1})


def test_outliers_do_not_stretch_the_colour_range():
    assert coloring_of(np.append(np.linspace(0, 1, 500), [30, 31])).high == 1


def test_log_needs_positive_values():
    with pytest.raises(OptionError, match="above 0"):
        coloring_of(np.array([-1.0, 0]), color_scale="log")


def test_colours_do_not_depend_on_how_row_groups_encode_categories():
    table = pa.table(hills(4) | {"kind": ["a", "b", "b", "c"]})
    groups = [table.slice(at, 2) for at in (0, 2)]
    groups = [group.set_column(3, "kind", group["kind"].combine_chunks().dictionary_encode()) for group in groups]
    with pq.ParquetWriter("t.parquet", groups[0].schema) as writer:
        for group in groups:
            writer.write_table(group)
    assert np.array_equal(
        *(Scene(data, color="kind").render((90, 60), plain=True) for data in (table, Path("t.parquet")))
    )


def test_five_thousand_categories_fit_the_legend():
    entries = legend_entries(coloring_of([f"kind {at % 5000}" for at in range(10_000)]), 8)
    assert len(entries) == 8 and entries[-1][0] == "and 4,993 more"


@pytest.mark.parametrize("name", ["größe \"%s\" 'é'", "a##b", "温度", "line\nbreak" + "x" * 5000])
def test_any_column_name_is_drawn_as_text(name):
    images = [Scene(hills(50) | {text: np.arange(50.0)}, color=text).render((480, 270)) for text in (name, name[:1])]
    assert not np.array_equal(*images)


def test_tick_labels():
    def labels(*arguments):
        return [label for _, label in ticks.linear_ticks(*arguments)]

    assert labels(-0.3, 0.45, 4) == ["−0.2", "0", "0.2", "0.4"]
    assert labels(5_644_724, 5_644_724.02, 2) == ["5,644,724.00", "5,644,724.01", "5,644,724.02"]
    assert labels(0, 3 * 365.25 * 86_400, 4, True) == ["1970", "1971", "1972"]
    assert labels(-3600, 3600, 2, True) == ["23:00", "1970-01-01", "01:00"]


def test_the_scale_bar_is_as_long_as_it_says():
    opened = document({"x (m)": [0, 5000], "y (m)": [0, 3000]})
    view = opened.view((1280, 720))
    pixels, label = scale_bar(opened.state, view, 720)
    start, stop = view.project(np.array([[0, 0, 0], [500.0, 0, 0]]))
    assert (label, pixels) == ("500 m", pytest.approx(stop[0] - start[0]))


def test_degrees_and_metres_get_true_proportions():
    stretch = document({"lon": [10, 10.01], "lat": [60, 60.01], "elevation": [0, 50]}).state.placement.stretch
    assert stretch == pytest.approx((55_660, 111_320, 1), rel=1e-3)


def test_unplaced_rows_are_reported():
    opened = document({"x": [1, np.nan, 3], "y": [1, 2, 3], "z": [0, 0, 1]})
    assert "1 with no position" in row_captions(opened.state)[0][0]
