"""NetCDF, binning rows into cells, and the statistics that merge them."""

import json
import sys
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from astralview import DataError, OptionError, Scene
from astralview.kernels.backends import working_kernels
from astralview.sampling import sample
from astralview.sampling.origin import Origin
from astralview.scene.opening import open_document
from helpers import document, waves, write_grid

HEAT = np.arange(2 * 3 * 4 * 5).reshape(2, 3, 4, 5) / 4 + 250
COORDINATES = {
    "t": ([0, 6], {"units": "hours since 2020-02-28 21:00"}),
    "p": ([250, 500, 1000], {"units": "hPa"}),
    "φ": ([60, 50, 40, 30], {"units": "degrees_north"}),
    "λ": ([340, 350, 0, 10, 20], {"units": "degrees_east"}),
}
PACKED = {"type": "i2", "fill": -999, "scale_factor": 0.25, "add_offset": 250.0, "units": "K"}


def cells(opened, name, step=0):
    grid = opened.state.grid
    return grid.values(grid.variables[name], step)


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4"])
def weather(request):
    flags = {"type": "i1", "flag_values": np.array([1, 2], "i1"), "flag_meanings": "land sea"}
    heat, cover = (np.ma.masked_equal(HEAT, 265), PACKED), (np.eye(4, 5) + 1, flags)
    return write_grid("wéather 100%.nc", request.param, COORDINATES, heat=heat, cover=cover)


def test_packing_fills_units_times_and_levels(weather):
    opened = document(weather, color="HEAT", step=1)
    grid = opened.state.grid
    assert (opened.state.kind.name, grid.is_geographic, grid.notes) == ("pexels", True, ["p 1000 hPa"])
    assert grid.x.points.tolist() == [340, 350, 360, 370, 380] and grid.y.points.tolist() == [30, 40, 50, 60]
    assert (cells(opened, "heat", 1) == HEAT[1, 2, ::-1]).all() and opened.state.moment == "2020-02-29 03:00"
    assert opened.state.describe(0, 0, 3) == {"λ": "340", "φ": "60", "heat": "275 K", "cover": "sea"}
    opened.update({"level": 300})
    assert np.argwhere(np.isnan(cells(opened, "heat", 1))).tolist() == [[3, 0]]
    opened.update({"x": "φ", "y": "p", "level": 0, "step": 0})
    assert (cells(opened, "heat") == HEAT[0, :, ::-1, 2]).all()


def test_a_grid_is_also_a_table(cli, weather):
    facts = json.loads(cli("info", weather, "--json"))
    assert (facts["rows"], facts["position"]) == (120, ["λ", "φ"])
    assert facts["columns"][4] == {"name": "heat", "kind": "number", "missing": 1, "min": 250, "max": 279.75}
    table = sample(weather, probability=1)
    assert table["heat"].fill_null(265).to_pylist() == HEAT.ravel().tolist() and table["p"][20].as_py() == 500


def test_filters_and_derived_variables_on_a_grid(weather):
    opened = document(weather, derive={"celsius": "heat - 273"}, color="celsius", where="cover = 'sea' AND φ < 55")
    assert np.array_equal(
        cells(opened, "celsius"), np.where(np.diag([0, 1, 1, 1, 0])[:4], HEAT[0, 2] - 273, np.nan)[::-1], equal_nan=True
    )


def test_a_cut_file_is_refused(refusal, weather):
    Path("cut.nc").write_bytes(
        Path(weather).read_bytes()[: -8 if "CDF" in str(Path(weather).read_bytes()[:3]) else 900]
    )
    assert "cut.nc" in refusal("info", "cut.nc")


def test_a_missing_extra_says_what_to_install(weather, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(DataError, match=r"astralview\[netcdf\]"):
        Scene(weather)


def test_real_grids(cli, data):
    facts = json.loads(cli("info", data / "weather/coads_climatology.nc", "--json"))
    sea = next(column for column in facts["columns"] if column["name"] == "SST")
    assert (facts["bounds"], sea["missing"], sea["min"]) == ([[21, -89], [379, 89]], 89622, -2.6)
    layer = document(data / "weather/coads_climatology.nc", step=11.5).state
    assert (layer.moment, len(layer.mapping.scales), layer.mapping.settings.orientation) == (
        "December → January",
        5,
        "UWND,VWND",
    )
    assert document(data / "weather/era5_surface_merged.nc", step=13.5).state.moment == "2020-01-01 13:30"
    assert document(data / "weather/nc4uvt.nc", level=480).state.grid.notes == ["lev 500 hPa"]


@given(st.integers(0, 99), st.sampled_from([40, 3000, 60_000]), st.sampled_from(["cpu", "gl"]))
def test_cells_hold_what_sql_says(seed, rows, backend):
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(2, rows))
    table = pa.table({"x": x, "y": y, "a": np.where(x > 1, np.nan, x * y), "kind": random.choice(list("pqr"), rows)})
    settings = {"layer": "pexels", "color": "kind"}
    opened = open_document(Origin.of(table), settings, lambda: working_kernels(backend))
    grid = opened.state.grid
    across, up = np.digitize(x, grid.x.edges) - 1, np.digitize(y, grid.y.edges) - 1
    table = table.append_column("i", [across]).append_column("j", [up])
    inside = f"FROM table_ WHERE i BETWEEN 0 AND {len(grid.x) - 1} AND j BETWEEN 0 AND {len(grid.y) - 1} GROUP BY i, j"
    votes = ", ".join(f"count_if(kind = '{kind}')" for kind in "pqr")
    query = f"SELECT i, j, count(*), coalesce(avg(a) FILTER (NOT isnan(a)), 'nan'::DOUBLE), {votes} {inside}"
    i, j, count, mean, *tallies = np.array(duckdb.from_arrow(table).query("table_", query).fetchall(), float).T
    at = j.astype(int), i.astype(int)
    assert count.sum() > 0.9 * rows and np.isfinite(cells(opened, "kind")).sum() == len(count)
    assert (cells(opened, "rows")[at] == count).all() and (
        cells(opened, "kind")[at] == np.argmax(tallies, axis=0)
    ).all()
    assert np.allclose(cells(opened, "a")[at], mean, equal_nan=True)


def test_times_and_categories_as_axes():
    times = np.datetime64("2024-03-01T00", "s") + np.array([0, 3600, 3600, 10_800])
    opened = document(
        {"when": times, "agent": ["b", "a", "a", "None"], "bid": [1, 2, 4, 8]}, x="when", y="agent", height="bid"
    )
    assert opened.state.grid.y.labels == ["None", "a", "b"]
    assert np.nan_to_num(cells(opened, "bid")).tolist() == [[0, 0, 0, 8], [0, 3, 0, 0], [1, 0, 0, 0]]
    assert opened.state.describe(0, 1, 1) == {"when": "2024-03-01 01:00", "agent": "a", "bid": "3", "rows": "2"}


def test_a_grid_written_as_rows_is_recognised():
    month, y, x = np.indices((12, 6, 7)).reshape(3, -1)
    opened = document({"lon": x * 0.1, "lat": y * 0.1, "month": month + 1, "a": np.sqrt(x + month)}, layer="strokes")
    assert (opened.state.moment, opened.state.grid.candidates) == ("January", ["a"])
    assert np.allclose(cells(opened, "a", 5), np.sqrt(np.arange(7) + 5) + np.zeros((6, 1)))


def test_a_table_too_large_for_memory_is_sampled_fairly():
    x = np.sort(np.random.default_rng(0).random(400_000))
    pq.write_table(pa.table({"x": x, "y": np.arange(len(x)) % 997 / 997, "a": 3 * x}), "big.parquet")
    opened = open_document(
        Origin.of("big.parquet"), {"height": "a", "cells": 10}, lambda: working_kernels("cpu"), 4 << 20
    )
    assert "fair sample" in opened.state.grid.notes[-1]
    assert np.allclose(cells(opened, "a"), 0.15 + 0.3 * np.arange(10), atol=0.03)


@given(st.integers(1, 21), st.integers(1, 21), st.integers(0, 9))
def test_merged_cells_hold_the_statistics_of_their_block(width, height, seed):
    random = np.random.default_rng(seed)
    y, x = np.indices((height, width))
    a, kind = random.normal(size=x.shape), random.integers(0, 3, x.shape)
    a[random.random(x.shape) < 0.3] = np.nan
    table = {"x": x.ravel(), "y": y.ravel(), "a": a.ravel(), "kind": kind.astype(str).ravel()}
    layer = document(table, color="kind", height="a").state
    (counts, values), codes = layer.moments[0], np.unique(kind, return_inverse=True)[1].reshape(x.shape)
    for level, (across, up, first) in enumerate(layer.mapping.pyramids.levels):
        for node in range(across * up):
            inside = (x >> level == node % across) & (y >> level == node // across) & np.isfinite(a)
            assert counts[first + node] == inside.sum()
            if inside.any():
                assert values[:, first + node] == pytest.approx([np.bincount(codes[inside]).argmax(), a[inside].mean()])


def test_angles_merge_the_short_way_round():
    layer = document({"x": [0, 1], "y": [0, 0], "angle": [350, 30]}, color="#ffffff", orientation="angle").state
    assert layer.describe(1, 0, 0)["orientation"] == "10.0° from +x"
    layer = document({"x": [0, 1], "y": [0, 0], "heading": [80, 100]}, color="#ffffff", orientation="heading").state
    assert layer.mapping.styles(layer.values(np.array([2]))[0]).directions[0] == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"height": "haet"}, "did you mean 'heat'"),
        ({"globe": True}, "needs longitude and latitude"),
        ({"height": "heat", "step": 1}, "no step 1"),
        ({"height": "heat", "level": 1}, "no levels"),
        ({"orientation": "kind"}, "needs numbers"),
        ({"layer": "pexels", "tasks": {"heat": ["look"]}}, "no task 'look'"),
        ({"layer": "pexels", "discretise": {"heat": 1}}, "from 2 to 12"),
        ({"layer": "pexels", "astral": True}, "draws stars"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(OptionError, match=words):
        Scene({"x": [0, 1, 2], "y": [0, 1, 1], "heat": [1.5, 2, 3], "kind": list("aab")}, **settings)


@pytest.mark.parametrize("layer", ["pexels", "strokes"])
@pytest.mark.parametrize(
    "table",
    [
        {"x": [3.0], "y": [4.0]},
        {"x": [1, 1, 1], "y": [0.1, 0.25, 0.9], "a": [5, 5, 5]},
        {"x": [0, 1, np.nan, np.inf], "y": [0, 1, 2, 3], "a": [np.nan] * 4, "b": [-1, -2, -3, -4]},
        {
            "x": 5e6 + np.random.default_rng(0).random(500) / 100,
            "y": np.append(np.arange(499) / 49e3, 1e9),
            "a": np.arange(500) * 1e200,
        },
    ],
    ids=["one row", "constant", "missing", "far"],
)
def test_awkward_tables_draw_something(table, layer):
    assert Scene(table, layer=layer).render((160, 120), plain=True).any()


def test_a_nearly_constant_variable_is_not_suggested_and_a_tiny_image_works():
    table = waves(20, 20) | {"flag": np.arange(400) == 7}
    assert "flag" not in [
        scale.variable.name for scale in document(table, layer="pexels").state.mapping.scales.values()
    ]
    assert Scene(table, layer="pexels").render((1, 1)).shape == (1, 1, 3)
