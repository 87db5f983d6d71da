"""Measurements, the clipping box, the slab and exports."""

import laspy
import numpy as np
import plyfile
import pyarrow.parquet as pq
import pyproj
import pytest

from astralview import Scene
from helpers import blobs, lattice


def test_paths_and_areas_in_the_datas_units():
    mound = lattice(101, 101, z=lambda x, y: np.where(x < 50, 2.0, -1.0))
    path = {"kind": "path", "points": [[0, 0, 0], [3, 0, 4], [3, 12, 4]]}
    area = {"kind": "area", "points": [[10, 10, 0], [90, 10, 0], [90, 30, 0], [10, 30, 0]], "level": 0}
    Scene(mound, layer="points", measures=[path, area], notes=[{"at": [1, 1, 2], "text": "a%s"}]).save("s.json")
    along, inside = Scene.load("s.json").measurements()
    assert (along["length"], along["height"], *along["angles"]) == pytest.approx((17, 4, 90))
    assert inside["area"] == pytest.approx(1600)
    assert (inside["cut"], inside["fill"]) == pytest.approx((1600, 800), rel=0.06)


def test_a_turned_box_and_a_slab_keep_the_rows_inside(cli):
    rows = blobs(5000)
    pq.write_table(Scene(rows, highlight="true").selection(), "t.parquet")
    cli("export", "t.parquet", "--clip=-6,-2,-20,6,2,20", "--clip-turn", 45, "--slab", "z,1,8", "-o", "o.parquet")
    along, across = (rows["x"] + rows["y"]) / 2**0.5, (rows["y"] - rows["x"]) / 2**0.5
    expected = np.flatnonzero((abs(along) < 6) & (abs(across) < 2) & (abs(rows["z"] - 1) < 4)).tolist()
    assert expected and pq.read_table("o.parquet")["id"].to_pylist() == expected
    scene = Scene(rows, clip=(-6, -2, -20, 6, 2, 20), clip_turn=45, slab=("z", 1, 8), highlight="true")
    assert scene.selection()["id"].to_pylist() == expected


@pytest.mark.parametrize(("form", "version", "name"), [(3, "1.2", "o.las"), (8, "1.4", "o.laz")])
def test_from_las_to_las_everything_survives(cli, form, version, name):
    random, header = np.random.default_rng(0), laspy.LasHeader(point_format=form, version=version)
    header.add_extra_dim(laspy.ExtraBytesParams("echo", "i2", scales=np.array([0.1]), offsets=np.array([5.0])))
    header.scales, header.offsets = np.array([0.01, 0.001, 0.25]), np.array([5e5, 4e6, -7])
    header.add_crs(pyproj.CRS("EPSG:32610"))
    scan = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(900, header=header))
    scan.X, scan.Y, scan.Z = random.integers(0, 99_999, (3, 900))
    for dimension in scan.point_format.standard_dimensions:
        if dimension.name not in ("X", "Y", "Z", "withheld"):
            scan[dimension.name] = random.integers(0, min(dimension.max, 60_000) + 1, 900).astype(
                dimension.dtype or "u1"
            )
    scan.echo = random.integers(0, 99, 900)
    scan.write("s.las")
    cli("export", "s.las", "--where", "intensity > 30000", "-o", name)
    written = laspy.read(name)
    assert written.points.array.tobytes() == scan.points.array[scan.intensity > 30_000].tobytes()
    assert np.array_equal([written.header.scales, written.header.offsets], [scan.header.scales, scan.header.offsets])
    assert written.header.parse_crs().to_epsg() == 32610


def test_a_table_becomes_ply_and_las(cli, refusal):
    rows = blobs(300)
    pq.write_table(Scene(rows, highlight="true").selection(), "t.parquet")
    for name in ("o.ply", "o.las"):
        cli("export", "t.parquet", "--highlight", "id < 100", "-o", name)
    vertices, scan = plyfile.PlyData.read("o.ply")["vertex"], laspy.read("o.las")
    assert np.array_equal(vertices["x"], rows["x"][:100]) and np.array_equal(vertices["heat"], rows["heat"][:100])
    assert np.allclose(scan.z, rows["z"][:100], atol=1e-4) and np.array_equal(scan.heat, rows["heat"][:100])
    assert "t.parquet" in refusal("export", "t.parquet", "-o", "t.parquet")
