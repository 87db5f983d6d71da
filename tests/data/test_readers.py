import gzip
import json
import struct
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import DataError, Scene
from astralview.data.columns import unpacked
from astralview.data.readers import open_file, open_files, text
from helpers import blobs, document, write_las

CLEAN = {"x": [1.5, 4.25, -7.0], "y": [2.5, None, 8.0], "z": [3.5, 6.0, 9.0]}
XYZ = np.random.default_rng(0).uniform(0, 50, (3000, 3)).round(2) + np.array([500_000, 5_644_724, 0])


def read(path):
    return unpacked(open_file(Path(path)).read()).to_pydict()


def written(name, contents):
    Path(name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return name


@pytest.mark.parametrize(
    "contents",
    [
        "x,y,z\n1.5,2.5,3.5\n4.25,,6\n-7,8,9\n",
        "1.5,2.5,3.5\n4.25,,6\n-7,8,9",
        "x,y,z\nm,m,(ft)\n1.5,2.5,3.5\n4.25,#DIV/0!,6\n-7,8,9\n",
        "//x;y;z\r\n1,5;2,5;3,5\r\n4,25;;6\r\n-7;8;9\r\n",
        "# made by a scanner\nx y z\n 1.5  2.5 3.5\n4.25 NA 6\n\n-7 8 9\n",
        "Survey of 2024,,\nx,y,z\n1.5,2.5,3.5\n,,\n4.25,NA,6\n−7,8,9\n",
        "x\ty\tz\n1.5\t2.5\t3.5\n4.25\t\t6\n-7\t8\t9\n".encode("utf-16"),
        '"x", "y", "z"\r"1.5", "2.5", "3.5"\r4.25, , 6\r-7, 8, 9\r'.encode("utf-8-sig"),
        gzip.compress(b"x,y,z\n1.5,2.5,3.5\n4.25,,6\n-7,8,9\n", mtime=0),
    ],
)
def test_text_as_people_save_it(contents):
    assert read(written("t.csv", contents)) == CLEAN


def test_text_keeps_exact_values_and_a_category_named_none():
    table = read(
        written("t.csv", "x,y,t,id,kind\n1,2,1747227542.467,9007199254740993,None\n3,4,0.5,1,\n5,6,7,8,Gale\n")
    )
    assert (table["t"][0], table["id"][0], table["kind"]) == (1747227542.467, 2**53 + 1, ["None", None, "Gale"])


@pytest.mark.parametrize(
    "day", ["31/01/2024", "1/31/2024", "31.01.2024 00:00", "2024/1/31", "31 Jan 2024", "January 31, 2024"]
)
def test_spellings_of_a_date(day):
    assert str(read(written("t.csv", f"x;y;day\n1;2;{day}\n"))["day"][0]) == "2024-01-31 00:00:00"


def test_an_ambiguous_date_is_not_guessed_silently(caplog):
    assert read(written("t.csv", "x,y,day\n1,2,01/02/2024\n"))["day"][0].month == 2
    assert "day first" in caplog.text


def test_points_group_thousands_where_commas_are_decimal():
    assert read(written("t.csv", "x;mass\n1,5;1.500\n2,25;12\n"))["mass"] == [1500, 12]


def test_a_late_value_widens_its_column(monkeypatch, caplog):
    monkeypatch.setattr(text.TextSource, "batch_bytes", 400)
    table = read(written("t.csv", "x,y,note\n" + "1,2,3\n" * 500 + "1.5,2,broken\n"))
    assert (table["x"][-2:], table["note"][-2:], len(table["x"])) == ([1, 1.5], ["3", "broken"], 501)
    assert "row 501 holds 'broken'" in caplog.text


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_las_bounds_come_from_the_points(cli, suffix):
    path = write_las(Path(f"scan.{suffix}"), XYZ)
    contents = bytearray(path.read_bytes())
    contents[179:227] = bytes(48)
    facts = json.loads(cli("info", written(path.name, contents), "--json"))
    np.testing.assert_allclose(facts["bounds"], [XYZ.min(axis=0), XYZ.max(axis=0)], rtol=0, atol=1e-6)


def test_las_colour_depth_does_not_matter():
    rgb = np.random.default_rng(1).integers(0, 256, (3000, 3))
    rgb[:1500] = 0
    images = [Scene(write_las(Path(f"{n}.las"), XYZ, rgb * n)).render((200, 150), plain=True) for n in (1, 256, 257)]
    assert images[0].max() > 240
    assert np.array_equal(images[0], images[1]) and np.array_equal(images[0], images[2])


def test_las_with_black_rgb_falls_back():
    assert document(write_las(Path("a.las"), XYZ, intensity=np.arange(3000))).state.color == "intensity"
    assert document(write_las(Path("b.las"), XYZ)).state.color == "z"


def damaged_files():
    pq.write_table(pa.table(blobs(3000)), "t.parquet")
    np.save("t.npy", XYZ)
    for path in (write_las(Path("t.las"), XYZ), write_las(Path("t.laz"), XYZ), Path("t.parquet"), Path("t.npy")):
        whole = path.read_bytes()
        for length in (0, 3, 60, len(whole) // 2):
            yield written(f"cut{length}{path.suffix}", whole[:length])
    for suffix in ("las", "laz"):
        laspy.convert(laspy.read("t.las"), point_format_id=6, file_version="1.4").write(f"big.{suffix}")
        contents = bytearray(Path(f"big.{suffix}").read_bytes())
        struct.pack_into("<Q", contents, 247, 10**12)
        yield written(f"big.{suffix}", contents)
    yield written("big.npy", Path("t.npy").read_bytes().replace(b"(3000, 3), }         ", b"(1000000000000, 3), }"))
    np.save("pickle.npy", np.array([{}, {}]), allow_pickle=True)
    yield from ("pickle.npy", "absent.csv", written("noise.csv", bytes(range(256))), written("bare.csv", "x,y,z\n"))
    yield written("words.csv", "a,b\nc,d\ne,f\n")


def test_damaged_files_get_one_line_that_names_them(refusal):
    for name in damaged_files():
        assert name in refusal("render", name, "-o", "out.png")
    assert not Path("out.png").exists()


def test_a_ragged_line_is_named(refusal):
    assert "line 4 has 2 cells" in refusal("info", written("t.csv", "x,y,z\n1,2,3\n4,5,6\n7,8\n1,1,1\n"))


def test_every_kind_of_table_gives_the_same_image():
    columns = {name: values for name, values in blobs(2000).items() if name in "xyz"}
    array = np.column_stack(list(columns.values()))
    np.save("t.npy", array)
    np.save("big-endian.npy", np.asfortranarray(array.astype(">f8")))
    pq.write_table(pa.table(columns), "t.parquet")
    pd.DataFrame(columns).to_csv("t.csv", index=False)
    expected = Scene(columns).render((160, 90), plain=True)
    frames = [pd.DataFrame(columns), pl.DataFrame(columns), pa.table(columns), pd.DataFrame(columns).to_records(False)]
    for data in (array, array.tolist(), *frames, "t.npy", "big-endian.npy", Path("t.parquet"), "t.csv"):
        assert np.array_equal(Scene(data).render((160, 90), plain=True), expected), type(data)


@pytest.mark.parametrize("data", [42, np.zeros(5), np.zeros((2, 2, 2, 2, 2)), {"x": [1, 2], "y": [1]}, {}, []])
def test_objects_that_are_not_tables(data):
    with pytest.raises(DataError):
        Scene(data)


def test_several_files_join_by_column_name():
    paths = [Path(written("a.csv", "x,y,z\n1,2,3\n")), Path(written("b.csv", "y,x,z,w\n5,4.5,6,7\n"))]
    assert open_files(paths).read().to_pydict() == {"x": [1, 4.5], "y": [2, 5], "z": [3, 6], "w": [None, 7]}


def test_real_scans_match_laspy(data):
    for path in sorted((data / "lidar").iterdir()):
        if path.stat().st_size < 5e6:
            table, scan = unpacked(open_file(path).read()), laspy.read(path)
            for name in ("x", "y", "z", "intensity"):
                np.testing.assert_allclose(table[name], np.asarray(scan[name]), rtol=1e-14, err_msg=path.name)


@pytest.mark.parametrize(
    ("name", "position", "color", "look"),
    [
        ("stars/hyg_stars.csv", ("x", "y", "z"), "rgb", "stars"),
        ("tables/earthquakes.csv", ("longitude", "latitude", "depth_km"), "mag", "points"),
        (
            "tables/penguins-raw.csv",
            ("Culmen Length (mm)", "Culmen Depth (mm)", "Flipper Length (mm)"),
            "Species",
            "points",
        ),
        ("lidar/lone-star.copc.laz", ("x", "y", "z"), "z", "points"),
    ],
)
def test_guesses_for_real_files(data, name, position, color, look):
    layer = document(data / name).state
    assert (layer.placement.columns, layer.color, layer.kind.name) == (position, color, look)


@pytest.mark.parametrize("sizes", ["3,3,a,b", "3,4", "3,3,a,b,c"])
def test_a_first_line_of_sizes_is_no_header(sizes):
    Path("t.csv").write_text(f"{sizes}\n1.5,2,3,0\n4,5,6,1\n7,8,9,1\n")
    assert open_file(Path("t.csv")).read().column("x").to_pylist() == [1.5, 4, 7]


def test_a_short_first_row_is_not_taken_for_sizes(refusal):
    Path("t.csv").write_text("9,3\n1,2,3,0\n4,5,6,1\n7,8,9,1\n")
    assert "line 1" in refusal("info", "t.csv")
