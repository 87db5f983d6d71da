"""Every format gives the same table, whole or in small batches, and every sample file opens as its README says."""

import gzip
import json
import math
import os
import re
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import plyfile
import pyarrow as pa
import pyarrow.parquet as pq
import pye57
import pypcd4
import pytest
from astropy.table import MaskedColumn, Table
from pyarrow import feather

from astralview import Scene
from astralview.data import columns
from astralview.data.readers import open_file, open_files, plugins
from astralview.support.images import write_image
from helpers import lit

ROWS = 700
XYZ = np.random.default_rng(0).integers(0, 4000, (ROWS, 3)) / 4 + [0, 5_644_724, 0]
TABLE = dict(zip("xyz", XYZ.T.copy(), strict=True)) | {"heat": np.arange(ROWS) / 2}
RECORDS = np.rec.fromarrays(TABLE.values(), names=list(TABLE))
OBJECTS = [dict(zip(TABLE, row, strict=True)) for row in RECORDS.tolist()]


def lines(mark, head=True):
    return "\n".join(mark.join(map(str, row)) for row in [[*TABLE]] * head + RECORDS.tolist()) + "\n"


def ply(path, **how):
    faces = plyfile.PlyElement.describe(np.array([([0, 1, 2],)], [("vertex_indices", "i4", 3)]), "face")
    plyfile.PlyData([plyfile.PlyElement.describe(np.asarray(RECORDS), "vertex"), faces], **how).write(path)


def pcd(path, encoding):
    pypcd4.PointCloud.from_points(list(TABLE.values()), list(TABLE), [np.float64] * 4).save(
        path, pypcd4.Encoding(encoding)
    )


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file["Header/sizes"] = [1, 2]
        for name, values in arrays.items():
            file[name] = values


def workbook(path):
    book = openpyxl.Workbook()
    for row in [
        [None, "A survey"],
        [None, "by us", None, "in May"],
        [],
        *([None, *row] for row in [[*TABLE], *RECORDS.tolist()]),
        [],
        [None, "Source: us"],
    ]:
        book.active.append(row)
    book.save(path)


def stream(path):
    with pa.ipc.new_stream(str(path), (table := pa.table(TABLE)).schema) as writer:
        writer.write_table(table, 100)


def packed(path, **column):
    pq.write_table(pa.table(column | {"heat": TABLE["heat"]}), path, row_group_size=100)


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.txt", lines("   "))


def geojson(path):
    features = [
        {"type": "Feature", "properties": {"heat": row[3]}, "geometry": {"type": "Point", "coordinates": row[:3]}}
        for row in RECORDS.tolist()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}, indent=1))


WRITERS = {
    "text.ply": lambda path: ply(path, text=True),
    "big.ply": lambda path: ply(path, byte_order=">"),
    "text.pcd": lambda path: pcd(path, "ascii"),
    "binary.pcd": lambda path: pcd(path, "binary"),
    "packed.pcd": lambda path: pcd(path, "binary_compressed"),
    "t.pts": lambda path: path.write_text(f"{ROWS}\n" + lines(" ", False)),
    "t.tsv.gz": lambda path: path.write_bytes(gzip.compress(lines("\t").encode())),
    "t.zip": zipped,
    "footer.csv": lambda path: path.write_text(lines(",") + "Total,1,2,3\n\nSource: us\n(700 rows)\n"),
    "t.xlsx": workbook,
    "t.jsonl": lambda path: path.write_text("\r\n".join(map(json.dumps, OBJECTS))),
    "t.json": lambda path: path.write_text(json.dumps(OBJECTS), encoding="utf-16"),
    "strings.jsonl": lambda path: path.write_text(
        "".join(json.dumps({k: str(v) for k, v in row.items()}) for row in OBJECTS)
    ),
    "t.geojson": geojson,
    "t.feather": lambda path: feather.write_feather(pa.table(TABLE), path, chunksize=100),
    "t.arrows": stream,
    "columns.npz": lambda path: np.savez_compressed(path, **TABLE, other=np.eye(3)),
    "wide.npz": lambda path: np.savez(path, np.asfortranarray(np.column_stack(list(TABLE.values())))),
    "columns.h5": lambda path: hdf5(path, **{f"scan/{name}": TABLE[name] for name in TABLE}),
    "records.h5": lambda path: hdf5(path, rows=RECORDS),
    "snapshot.hdf5": lambda path: hdf5(
        path,
        **{
            "PartType0/Coordinates": XYZ[:300],
            "PartType1/Coordinates": XYZ[300:],
            "PartType0/Acceleration": XYZ[:300] * 0,
        },
        **{"PartType0/heat": TABLE["heat"][:300], "PartType1/heat": TABLE["heat"][300:]},
    ),
    "t.fits": lambda path: Table(TABLE).write(path),
    "t.fits.gz": lambda path: Table(TABLE).write(path),
    "t.vot": lambda path: Table(TABLE).write(path, format="votable"),
    "list.parquet": lambda path: packed(path, xyz=XYZ.tolist()),
    "wkb.parquet": lambda path: packed(path, geometry=[struct.pack("<BI3d", 1, 1001, *row) for row in XYZ]),
    "ewkb.parquet": lambda path: packed(path, geom=[struct.pack(">BII3d", 0, 0xA0000001, 4326, *row) for row in XYZ]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_streams_the_same_rows(cli, name):
    WRITERS[name](path := Path(f"é 100% '{name}"))
    (source := open_file(path)).batch_bytes = 6000
    batches = list(source.batches())
    assert len(batches) > 1 and len(source.glimpse(50))
    table = pa.Table.from_batches(batches)
    position = json.loads(cli("info", path, "--json"))["position"]
    assert np.array_equal(np.column_stack([table[axis] for axis in position]), XYZ)
    assert np.array_equal(table["heat" if "heat" in table.schema.names else "column_4"], TABLE["heat"])


def test_scans_are_moved_by_their_poses():
    with pye57.E57("t.e57", "w") as file:
        points = {"cartesianX": np.array([1.0, 2]), "cartesianY": np.zeros(2), "cartesianZ": np.zeros(2)}
        file.write_scan_raw(points)
        file.write_scan_raw(points, rotation=np.array([1, 0, 0, 1]) / 2**0.5, translation=np.array([0, 0, 5.0]))
    table = open_file(Path("t.e57")).read()
    assert np.allclose([table[axis] for axis in "xyz"], [[1, 2, 0, 0], [0, 0, 1, 2], [0, 0, 5, 5]])


def test_ply_colours_in_any_order_under_a_crlf_header():
    names = [f"float {axis}" for axis in "xyz"] + [f"uchar diffuse_{channel}" for channel in ("blue", "red", "green")]
    head = [
        "ply",
        "format binary_big_endian 1.0",
        "element vertex 1",
        *(f"property {name}" for name in names),
        "end_header",
        "",
    ]
    Path("t.ply").write_bytes("\r\n".join(head).encode() + struct.pack(">3f3B", 1, 2, 3, 10, 250, 13))
    image = Scene("t.ply").render((40, 30), plain=True)
    assert (image[lit(image)] == [250, 13, 10]).all() and lit(image).any()


def test_packed_colours_as_numbers_or_floats():
    head = "VERSION .7\nFIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F F\nPOINTS 2\nDATA ascii\n"
    Path("t.pcd").write_text("\ufeff" + head + f"0 0 0 {0x102030}\n1 1 1 {np.uint32(0x405060).view('f4'):.9g}\n")
    assert open_file(Path("t.pcd")).read().select(["red", "blue"]).to_pydict() == {"red": [16, 64], "blue": [48, 96]}


def test_late_changes_in_json_lose_nothing(caplog):
    rows = [{"x": 1, "y": 2, "when": "2024-01-02", "day": "2024-01-02", "a": {"b": 3}}] * 200
    rows += [{"x": 1.5, "y": 2, "when": "soon", "a": {"b": "three"}, "new": True}]
    Path("t.jsonl").write_text("\n".join(map(json.dumps, rows)))
    (source := open_file(Path("t.jsonl"))).batch_bytes = 6000
    first, *_, last = source.read().to_pylist()
    assert last == {"x": 1.5, "y": 2, "when": "soon", "day": None, "a_b": "three", "new": True}
    assert (first["a_b"], first["day"].year, first["new"]) == ("3", 2024, None) and "'a_b'" in caplog.text


def test_a_short_last_row_is_no_footer_and_a_late_word_is_kept(refusal, caplog):
    Path("t.csv").write_text(lines(",") + "1,2\n")
    assert "line 702" in refusal("info", "t.csv")
    Path("t.csv").write_text(lines(",") + "1,2,3,hot\n")
    (source := open_file(Path("t.csv"))).batch_bytes = 6000
    assert source.read()["heat"][-1].as_py() == "hot" and "row 701" in caplog.text
    Path("t.csv").write_text('x,y\n(1.5),"(1,200)"\n２,3-\n', encoding="utf-8")
    assert open_file(Path("t.csv")).read().to_pydict() == {"x": [-1.5, 2], "y": [-1200, -3]}


def test_patterns_folders_and_standard_input(cli, refusal):
    Path("d/e").mkdir(parents=True)
    for number in (10, 9):
        Path(f"d/e/{number}.csv").write_text(f"x,y\n{number},0\n")
    assert open_files([Path("d")]).read()["x"].to_pylist() == [9, 10]
    assert json.loads(cli("info", "d/**/*.csv", "--json"))["rows"] == 2 and "no file matches" in refusal(
        "info", "*.laz"
    )
    script = "import astralview as av; av.Scene('-').save('s.json')"
    subprocess.run([sys.executable, "-c", script], input=lines(",").encode(), check=True)
    assert json.loads(cli("info", "s.json", "--json"))["rows"] == ROWS


def test_another_package_adds_a_reader(monkeypatch):
    Path("site/mine-1.dist-info").mkdir(parents=True)
    Path("site/mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("site/mine-1.dist-info/entry_points.txt").write_text("[astralview.readers]\ndots = mine_reader:read\n")
    Path("site/mine_reader.py").write_text(
        "def read(path):\n    for byte in path.read_bytes():\n        yield {'x': [byte], 'y': [0]}\n"
    )
    Path("a.dots").write_bytes(b"\0\7")
    monkeypatch.syspath_prepend(Path("site").absolute())
    plugins.readers.cache_clear()
    assert open_file(Path("a.dots")).read()["x"].to_pylist() == [0, 7]
    plugins.readers.cache_clear()


def world(scene):
    return scene._document.state.sample_positions.T


def test_the_sky(cli, caplog):
    stars = Table(
        {"RA_ICRS": [0, 90, 0, 5.0], "DE_ICRS": [0, 0, 90, 5.0], "Plx": MaskedColumn([100, 50, 10, -1.0], unit="mas")}
    )
    stars.write("s.fits")
    assert np.allclose(world(Scene("s.fits")), np.diag([10, 20, 100]))
    cli("index", "s.fits", "-o", "s.astral")
    cli("render", "s.astral", "-o", "a.png", "--size", "64x36")
    assert "placed by RA_ICRS, DE_ICRS, Plx, in the sky" in caplog.text
    assert json.loads(cli("info", "s.astral", "--json"))["unplaced"] == 1
    assert np.allclose(world(Scene({"ra (h)": [6.0], "dec": [0.0], "dist_kpc": [2.0]})), [[0, 2, 0]])
    assert np.ptp(world(Scene("s.fits", axes="fit")), axis=0).max() < 2


def test_logarithms_categories_and_units(cli):
    table = {"mass": 10.0 ** np.arange(4), "kind": list("baba"), "w (mm)": [0, 1, 2, 4.0], "h (mm)": [0, 2, 4, 8.0]}
    pq.write_table(pa.table(table), "t.parquet")
    scene = Scene("t.parquet", x="mass", y="kind", log="x")
    steps = np.diff(world(scene), axis=0)
    assert np.allclose(steps[:, 0], steps[0, 0]) and np.sign(steps[:, 1]).tolist() == [-1, 1, -1]
    assert scene._document.state.axis(1)[1][:2] == ["a", "b"]
    cli("index", "t.parquet", "--x", "mass", "--y", "kind", "--log", "x", "-o", "t.astral")
    assert np.array_equal(Scene("t.astral").render((200, 120), plain=True), scene.render((200, 120), plain=True))
    assert np.allclose(np.ptp(world(Scene(table, x="w (mm)", y="h (mm)", z="mass")), axis=0), [0.5, 1, 1], atol=0.02)


def promised(data):
    """Each file's rows, and its columns' bounds, as the folder's README gives them."""
    for name, told in re.findall(r"### (\S+).*?- Read: ([^\n]*)", (data / "README.md").read_text(), re.S):
        rows = re.findall(r"([\d,]+) (?:points|rows|vertex|features)|\((\d+),\)", told)
        counts = [int("".join(each).replace(",", "")) for each in rows]
        if sides := re.match(r"xarray: (\{.*?\})|rasterio: (\d+ x \d+)", told):
            counts = [math.prod(map(int, re.findall(r"(?<![\w'])\d+", sides[1] or sides[2])))]
        bounds = {
            column: (float(low), float(high))
            for column, low, high in re.findall(
                r"(\w+)(?:\(\d+,\))? (-?[\d.]+(?:e-\d+)?)\.\.(-?\d+(?:\.\d+)?(?:e-\d+)?)", told
            )
        }
        yield data / name, sum(counts) if name.endswith("e57") else counts[0], bounds


@pytest.mark.extra
def test_every_sample_file_opens_as_its_readme_says(data, refusal):
    unplaceable = {
        "no-points.las": "no rows",
        "int32_decimal.parquet": "two numeric columns",
        "Chinook_Sqlite.sqlite": "--table",
    }
    compared = 0
    for path, rows, bounds in promised(data):
        if path.name in unplaceable:
            assert unplaceable[path.name] in refusal("render", path, "-o", "a.png")
        elif path.stat().st_size < 20e6 or os.environ.get("ASTRALVIEW_CONTACT_SHEET"):
            table = open_file(path).read()
            assert len(table) == {"deaths.xlsx": 10}.get(path.name, rows), path
            for name in bounds.keys() & table.schema.names if path.suffix != ".nc" else ():
                # astropy reads this column's null as 0.
                if columns.is_number(table.field(name)) and (path.name, name) != ("ascii.fits", "b"):
                    values, compared = columns.numbers(table, name), compared + 1
                    assert np.allclose([np.nanmin(values), np.nanmax(values)], bounds[name], rtol=1e-6), (path, name)
            is_sheet = "ASTRALVIEW_CONTACT_SHEET" in os.environ
            image = Scene(path).render((640, 360) if is_sheet else (96, 54), plain=not is_sheet)
            assert lit(image).any(), path
            write_image(Path(f"{path.parent.name}-{path.name}.png"), image)
    assert compared > 250
