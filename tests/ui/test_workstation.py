"""The panels of the real window, driven with real mouse and key events."""

import json
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

from astralview import Scene
from desktop import viewer
from helpers import sensors, write_grid


def ids(condition, file="t.parquet"):
    return [row for (row,) in duckdb.sql(f"SELECT id FROM '{file}' WHERE {condition} ORDER BY id").fetchall()]


def between(clause):
    return " AND ".join(
        f"{clause['column']} {sign} {clause[end]}"
        for sign, end in ((">=", "low"), ("<=", "high"))
        if clause[end] is not None
    )


def inside(state, corners, ratio=1):
    """SQL for a clockwise convex outline on the screen, when the camera looks along y."""
    (left, _, width, height), (x, y, z) = state["viewport"], state["eye"]
    focal = height / 2 / np.tan(np.radians(20))
    u, v = (
        f"({left + width / 2} + {focal} * (x - {x}) / (y - {y}))",
        f"({height / 2} - {focal} * (z - {z}) / (y - {y}))",
    )
    points = np.array(corners) + 0.5 * ratio
    sides = zip(points, np.roll(points, -1, axis=0), strict=True)
    return " AND ".join([*(f"{b[0] - a[0]} * ({v} - {a[1]}) - {b[1] - a[1]} * ({u} - {a[0]}) > 0" for a, b in sides)])


def test_open_fly_lasso_brush_undo_save_and_reopen():
    pq.write_table(sensors(300_000), "t.parquet")
    Path("first.csv").write_text("x,y,z\n0,0,0\n1,1,1\n")
    Path("broken.laz").write_text("not a scan")
    Scene("t.parquet", color="kind").look(eye=(0, -50, 0), target=(0, 0, 0)).save("start.json")
    with viewer("first.csv") as window:
        window.click("Open…")
        assert "broken.laz" in window.enter("broken.laz")["message"]
        assert window.click("Open…", "file: start.json", "Choose")["layers"] == ["t.parquet"]
        assert "Chart: pie" in window.click("Chart")["places"]
        window.do("key Escape")
        assert "Chart: pie" not in window.settle()["places"]
        window.choose("Chart", "histogram")
        window.choose("chart 0 x", "heat")
        window.do("mousemove 600 500 keydown w sleep 0.3 keyup w")
        state = window.click("Select", "Lasso")
        assert state["eye"][1] > -50

        corners = [(450, 250), (720, 200), (760, 430), (520, 520)]
        lassoed, outline = window.trace(*(f"{u} {v}" for u, v in corners)), inside(state, corners)
        assert lassoed["count"] == [len(ids(outline)), True] and 1000 < lassoed["count"][0] < 290_000
        state = window.trace(
            window.spot("chart 0 plot", 0.3), window.spot("chart 0 plot", 0.5), window.spot("chart 0 plot", 0.7)
        )
        expected = ids(f"{outline} AND {between(state['settings']['highlight'][1])}")
        assert (
            state["count"] == [len(expected), True] and len(expected) < lassoed["count"][0] and not state["estimates"]
        )

        assert window.click("Undo")["count"] == lassoed["count"]
        window.do("key ctrl+y")
        window.settle()
        window.click("Export…")
        window.enter("chosen.csv")
        assert (
            csv.read_csv("chosen.csv").column_names == sensors(9).column_names and ids("true", "chosen.csv") == expected
        )
        window.click("Save…")
        window.enter("mine.json")
        assert not window.click("Clear", "chart 0 close")["settings"]["charts"]
        window.click("Open…")
        assert window.enter("mine.json")["settings"] == state["settings"] and window.settle()["count"] == state["count"]
    assert Scene.load("mine.json").selection()["id"].to_pylist() == expected


@pytest.mark.parametrize(("ratio", "how"), [(1.5, {"dpi": 144}), (2, {"PROBE_FRAMEBUFFER_RATIO": "2"})])
def test_panels_boxes_and_the_legend_line_up_on_dense_screens(ratio, how):
    pq.write_table(sensors(3000), "t.parquet")
    size = "1000x560" if "dpi" in how else "2000x1120"
    with viewer(
        "t.parquet", "--color", "kind", "--size", size, "--eye", "0,-40,0", "--target", "0,0,0", **how
    ) as window:
        state, (u0, v0, u1, v1) = window.click("Select", "Box"), (round(ratio * each) for each in (500, 200, 700, 330))
        box = inside(state, [(u0, v0), (u1, v0), (u1, v1), (u0, v1)], 1 if "dpi" in how else ratio)
        assert window.trace(f"{u0} {v0}", f"{u1} {v1}")["count"][0] == len(ids(box)) > 100
        for button, (place, _) in zip((1, 3), state["legend"], strict=False):
            u, v = round(state["viewport"][0] + ratio * (place[0] + 26)), round(ratio * (place[1] + 9))
            window.do(f"mousemove {u} {v} click {button}")
        state = window.settle()
        assert state["count"][0] == len(ids(f"{box} AND kind = 'p'")) and state["settings"]["hide"][0]["among"] == ["q"]


def test_rows_are_clicked_measured_cut_and_clipped():
    Path("m.csv").write_text("x,y,z,name\n0,0,0,middle\n3,0,4,high\n-4,0,-1,low\n0,5,-3,far\n")
    with viewer("m.csv", "--eye", "0,-20,0", "--target", "0,0,0") as window:
        middle, high = "786 360", f"{round(786 + 989 * 0.15)} {round(360 - 989 * 0.2)}"
        window.click("Select", "Box")
        window.do(f"mousemove {high} click 1")
        assert window.until(lambda state: "The row" in state["places"])["count"] == [1, True]
        window.click("Clear", "Ruler")
        assert window.trace(middle, high)["settings"]["ruler"] == [0, 0, 0, 3, 0, 4]
        window.click("Transect")
        assert window.trace(middle, high)["settings"]["charts"] == [{"kind": "section"}]
        window.click("Clipping box")
        state = window.trace(window.spot("clip x", 0.02, 0.7), window.spot("clip x", 0.4, 0.7))
        assert state["status"].split("·")[1].split()[0] == "3"
        window.click("Layers", "Position", "Filter", "Keep rows")
        assert "did you mean" in window.enter("nam = 'w'")["message"] and window.settle()["eye"] == state["eye"]
        assert window.click("Hide")["viewport"] == [0, 0, 1280, 720] != window.click("Panels")["viewport"]


def test_the_advisor_asks_and_its_mappings_show_with_a_click():
    noise = np.random.default_rng(0).normal(size=(4, 30, 40))
    write_grid(
        "g.nc",
        coordinates={"y": np.arange(30), "x": np.arange(40)},
        **dict(zip("abcd", noise.cumsum(axis=2), strict=True)),
    )
    with viewer("g.nc") as window:
        state, questions = window.click("Advisor"), 0
        while "Yes" in window.until(lambda state: {"Yes", "mapping 1"} & state["places"].keys())["places"]:
            state, questions = window.click("Yes"), questions + 1
        settings = window.click("mapping 1")["settings"]
        assert questions and settings["discretise"] and settings != state["settings"]
        assert window.click("Layers") and window.choose("Height", "d")["settings"]["height"] == "d"


@pytest.mark.extra
def test_saturated_readings_light_up_in_a_pipeline_built_by_hand():
    """The story of the HIVE paper."""
    random = np.random.default_rng(0)
    readings = random.normal(size=(900, 2)) @ random.normal(size=(2, 6)) / 4 + 5
    readings[400:412, 2:] = 12
    pq.write_table(pa.table({f"par{at}": values for at, values in enumerate(readings.T)}), "t.parquet")
    with viewer("t.parquet") as window:
        window.click("Pipeline")
        window.trace(window.spot("palette Springs"), window.spot("graph", 0.4, 0.4), window.spot("graph", 0.45, 0.45))
        refused = window.trace(
            window.spot("port table.out"), window.spot("graph", 0.4, 0.2), window.spot("port springs.go")
        )
        assert "polarity" in refused["message"] and not refused["settings"]["graph"]["links"]
        window.trace(window.spot("port table.out"), window.spot("graph", 0.4, 0.2), window.spot("port springs.data"))
        state = window.click("node springs", "Add a view", "Add a view", "Undo")
        assert state["settings"]["graph"]["links"] == [
            ["table.out", "springs.data"],
            ["springs.out", "view.data"],
            ["view.select", "scene.select"],
        ]
        window.until(lambda state: state["lit"].get("view") == 900)

        window.choose("Chart", "histogram")
        window.choose("chart 0 x", "par3")
        assert window.trace(window.spot("chart 0 plot", 0.8), window.spot("chart 0 plot", 1.02))["lit"]["view"] == 12
        window.click("Show in 3D", "Select")
        assert window.until(lambda state: not state["activity"] and state["is_still"])["count"] == [12, True]
        v, u = np.nonzero(window.screen()[270:620, 300:925].max(axis=2) > 120)
        assert len(u) > 20 and max(np.ptp(u), np.ptp(v)) < 130
        window.click("Save…")
        window.enter("story.json")

        window.click("Clear", "Pipeline", "Recipe", "Views only")
        window.until(lambda state: state["is_still"] and state["lit"]["view"] == 900)
        state = window.trace(window.spot("view view", 0.01, 0.01), window.spot("view view", 0.3, 0.99))
        assert 0 < state["lit"]["view"] < 900 and "rows" in state["settings"]["highlight"][0]
    assert json.loads(Path("story.json").read_text())["layers"][0]["settings"]["stage"] == "springs"
    assert np.array_equal(Scene.load("story.json").selection()["par0"], readings[400:412, 0])
