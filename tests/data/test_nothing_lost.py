"""No row, column or value is dropped or changed in silence."""

import datetime
import json
import sqlite3
import struct
import subprocess
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

from astralview import Scene, sampling
from astralview.data.read_options import ReadOptions
from astralview.data.readers import open_files
from helpers import document, write_grid


def read(path, **options):
    return open_files([Path(path)], ReadOptions(**options)).read().to_pydict()


def text(contents, **options):
    Path("t.csv").write_text(contents, options.get("encoding", "utf-8"))
    return read("t.csv", **options)


def test_partition_columns(caplog):
    for folder in ("year=2023/zip=00501", "year=2024/zip=a%2Fb", "_temporary/0"):
        Path("t", folder).mkdir(parents=True)
        pq.write_table(pa.table({"x": [1]}), f"t/{folder}/part.parquet")
    assert read("t") == {"x": [1, 1], "year": [2023, 2024], "zip": ["00501", "a/b"]}
    assert "_temporary/0/part.parquet" in caplog.text


def test_groups_are_read_or_named(caplog):
    with netCDF4.Dataset(write_grid("a.nc", heat=np.ones((2, 3))), "a") as file:
        for name in ("heat", "moisture"):
            file.createVariable(f"soil/{name}", "f4", ("y", "x"))[:] = 2
    assert list(read("a.nc")) == ["y", "x", "heat", "soil_heat", "moisture"]
    with h5py.File("a.h5", "w") as file:
        file.update({"lat": [1, 2], "lon": [3, 4], "data/ozone": [5, 6], "data/cube": np.ones((3, 9, 9))})
    assert read("a.h5") == {"lat": [1, 2], "lon": [3, 4], "ozone": [5, 6]} and "data/cube" in caplog.text


def test_cells_of_several_numbers(caplog):
    Table({"x": [1], "cov": [[[1, 2], [3, 4]]], "spectrum": np.ones((1, 40))}).write("a.fits")
    assert read("a.fits") == {"x": [1], "cov_1_1": [1], "cov_1_2": [2], "cov_2_1": [3], "cov_2_2": [4]}
    assert "spectrum" in caplog.text
    pq.write_table(pa.table({"sensor": [{"gain": 1.5, "at": {"row": 2}}, None]}), "a.parquet")
    assert read("a.parquet") == {"sensor_gain": [1.5, None], "sensor_at_row": [2, None]}


@pytest.mark.parametrize("form", ["ascii", "binary_big_endian"])
def test_lists_on_vertices(form, caplog):
    header = (
        f"ply\nformat {form} 1.0\nelement vertex 2\nproperty float x\nproperty list uchar int views\nproperty float y\n"
    )
    body = b"1 2 7 8 2\n3 0 4\n" if form == "ascii" else struct.pack(">fBiiffBf", 1, 2, 7, 8, 2, 3, 0, 4)
    Path("a.ply").write_bytes(f"{header}end_header\n".encode() + body)
    assert read("a.ply") == {"x": [1, 3], "y": [2, 4]} and "views" in caplog.text


@pytest.mark.parametrize("form", ["fixed", "table"])
def test_pandas_hdf5(form):
    times = pd.to_datetime(["2024-01-01 12:00", None])
    frame = pd.DataFrame(
        {"lon": [1.5, 2], "name": pd.array(["é", None], object), "visits": [3, 4], "when": times, "ok": [True, False]}
    )
    if form == "table":
        frame["kind"] = pd.Categorical(["b", "a"])
    frame.index = pd.Index([10, 20], name="station")
    frame.to_hdf("a.h5", key="t", format=form)
    assert read("a.h5") == pa.table(frame).to_pydict()


def test_no_code_in_a_pickle_is_run(refusal):
    pd.DataFrame({"x": [1], "y": [2]}).to_hdf("a.h5", key="t", format="table")
    with h5py.File("a.h5", "a") as file:
        file["t"].attrs["non_index_axes"] = np.bytes_(b"cos\nmkdir\n(S'ran'\ntR.")
    assert "a.h5" in refusal("info", "a.h5") and not Path("ran").exists()


@pytest.mark.parametrize(
    ("ending", "last"),
    [("D,NA,NA\nSource: a survey", None), ("D,,\nSource: a survey", None), ("D,(4),(2)", -4), ("D,4 000,2 000", 4000)],
)
def test_the_row_above_a_footer(ending, last):
    assert text(f"site,x,y\nA,1,2\nB,2,3\nC,3,1\n{ending}\n")["x"] == [1, 2, 3, last]


def test_names_under_headings_of_groups():
    assert list(text("Details,Values,\nsite,x,y\nA,1,2\nB,2,3\nC,3,4\n")) == ["site", "x", "y"]


def test_codes_keep_their_zeros_and_letters():
    assert text("zip,month,basin\n00501,01,NA\n90210,12,EP\n") == {
        "zip": ["00501", "90210"],
        "month": [1, 12],
        "basin": ["NA", "EP"],
    }
    Path("t.csv").write_text("zip,x\n" + "90210,1\n" * 9000 + "00501,1\n" + "90210,1\n" * 9000)
    source = open_files([Path("t.csv")])
    source.batch_bytes = 1 << 15
    assert source.read()["zip"][9000].as_py() == "00501"


@pytest.mark.parametrize(
    ("zone", "hour"), [("UTC", 12), ("EDT", 16), ("Europe/Paris", 10), ("UTC+02:00", 10), ("-0300", 15)]
)
def test_time_zones(zone, hour):
    assert text(f"x,t\n1,2024-07-15 12:00:00 {zone}\n")["t"] == [
        datetime.datetime(2024, 7, 15, hour, tzinfo=datetime.UTC)
    ]


def test_what_is_in_doubt_names_its_option(caplog):
    assert text("x,t\n1,2024-07-15 12:00:00 IST\n")["t"] == ["2024-07-15 12:00:00 IST"] and "in doubt" in caplog.text
    assert text("x,t\n1,01/02/2024\n")["t"][0].month == 2 and "--date-order" in caplog.text
    assert text("x,t\n1,01/02/2024\n", date_order="mdy")["t"][0].month == 1
    assert text("x,t\n1,24/02/03\n", date_order="ymd")["t"][0].year == 2024
    assert text("x,city\n1,Омск\n", encoding="cp1251")["city"] == ["Омск"]
    assert read("t.csv")["city"] != ["Омск"] and "--encoding" in caplog.text


def test_sheets(caplog, refusal):
    book = openpyxl.Workbook()
    for at, sheet in enumerate([book.active, book.create_sheet("north"), book.create_sheet("south")]):
        for row in (["x", "y"], [at, 1], [at, 2]):
            sheet.append(row)
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    book.worksheets[0]["ALL49000"] = "a stray note"
    book.save("a.xlsx")
    assert read("a.xlsx")["x"] == [1, 1] and "--sheet" in caplog.text
    assert read("a.xlsx", sheet="south")["x"] == read("a.xlsx", sheet="3")["x"] == [2, 2]
    assert "south" in refusal("info", "a.xlsx", "--sheet", "soth")
    assert "over the limit" in refusal("info", "a.xlsx", "--sheet", "1")
    scene = Scene("a.xlsx").update(sheet="south")
    scene.save("a.json")
    assert document("a.json").state.sample["x"].to_pylist() == [2, 2]


def test_a_mistyped_column_in_sqlite(cli, refusal):
    with sqlite3.connect("a.sqlite") as database:
        database.executescript("""CREATE TABLE t (price, note); INSERT INTO t VALUES (10, '"a"'), (40, 'b')""")
    command = "sample", "a.sqlite", "--fraction", 1, "-o", "t.csv", "--where"
    assert "no such column: prise" in refusal(*command, '"prise" > 35')
    cli(*command, """"price" < 35 AND note = '"a"'""")
    assert read("t.csv")["price"] == [10]


def test_python_objects():
    masked = np.ma.masked_equal([[0, 0, 1], [1, 1, -9999]], -9999)
    assert sampling.sample(masked, probability=1)["z"].to_pylist() == [1, None]
    frame = pd.DataFrame(
        {
            "x": [1, 2, 3],
            "y": [1, 2, 3],
            "wait": pd.to_timedelta([1, 2, 3], unit="h"),
            "band": pd.cut([1, 2, 3], [0, 2, 4]),
        }
    )
    ramp = document(frame, color="wait").state.coloring
    assert (ramp.low, ramp.high, ramp.title) == (1, 3, "wait (hours)")
    assert [label for label, _ in document(frame, color="band").state.coloring.entries] == ["(0, 2]", "(2, 4]"]


def test_long_lines_and_many_columns(cli):
    assert len(text("x,y,note\n1,2,a\n2,3," + "b" * 2**23 + "\n3,1,c\n")["note"][1]) == 2**23
    assert len(text("x,y,note\n1,2,a\n2,3," + "b" * 200_000 + "\n3,1,c\n")["note"]) == 3
    Path("t.csv").write_text("\n".join(",".join(f"{lead}{at}" for at in range(4000)) for lead in "c123"))
    assert len(json.loads(cli("info", "t.csv", "--json"))["columns"]) == 4000


FORKING = """
import multiprocessing, astralview
def draw(_):
    return astralview.Scene({"x": [0, 1], "y": [0, 1]}).render((64, 48)).shape
draw(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.map(draw, [1])
"""


def test_a_forked_child_that_draws_fails_at_once():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True, timeout=100)
    assert "GraphicsError" in done.stderr and 'get_context("spawn")' in done.stderr
