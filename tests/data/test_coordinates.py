"""What a file declares of its coordinates and units decides where its rows are."""

import json
from pathlib import Path

import laspy
import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import rasterio
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, Table

from astralview import OptionError, Scene
from astralview.data.alignment import western_edge
from astralview.render.overlay.notes import distance_text
from helpers import document, lit, write_grid

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


@pytest.fixture
def info(cli):
    return lambda *arguments: json.loads(cli("info", *arguments, "--json"))


def column(facts, name):
    return next(each for each in facts["columns"] if each["name"] == name)


def square(path, crs, corner, side=100.0, height=10.0, step=0.01, keys=False, **fields):
    scan = laspy.create(point_format=3 if keys else 7, file_version="1.2" if keys else "1.4")
    if crs:
        scan.header.add_crs(pyproj.CRS(crs))
    scan.header.scales, scan.header.offsets = [step, step, 0.01], [*corner, 0]
    scan.x, scan.y = np.add(corner, side * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])).T
    scan.z = np.array([0, 0, 0, height])
    for name, values in fields.items():
        scan[name] = np.array(values)
    scan.write(path)
    return path


def raster(path, values, crs, transform=(10, 0, 5e5, 0, -10, 44e5), **options):
    values = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", dtype=values.dtype, crs=crs, transform=rasterio.Affine(*transform), **shape, **options
    ) as file:
        file.write(values)
    return path


@pytest.mark.parametrize(
    ("crs", "corner", "side", "step", "extent"),
    [
        ("EPSG:2227+5703", (6e6, 21e5), 1000, 0.01, (304.8006, 304.8006, 10)),
        ("EPSG:26910+6360", (5e5, 44e5), 100, 0.01, (100, 100, 3.048006)),
        ("EPSG:2994", (6e5, 8e5), 100, 0.01, (30.48, 30.48, 3.048)),
        ("EPSG:4326", (8, 59.999), 0.002, 1e-6, (111.32, 222.64, 10)),
    ],
)
def test_a_scan_has_its_true_shape(info, crs, corner, side, step, extent):
    facts = info(square("a.las", crs, corner, side, step=step))
    assert (facts["crs"], facts["layer"]) == (crs, "points") and facts["extent_m"] == pytest.approx(extent, 1e-5)
    sides = np.ptp(document("a.las").state.box, axis=0)
    assert sides / sides[0] == pytest.approx(np.divide(extent, extent[0]), 1e-4)


def test_the_ruler_measures_in_the_unit_of_x():
    state = document(square("a.las", "EPSG:2227+5703", (6e6, 21e5))).state
    assert distance_text(state, np.array([[0, 0, 0], [0, 0, 3.048006]])) == "10 ft"


def test_geotiff_keys_and_the_crs_option_give_a_system(info, refusal):
    assert info(square("keys.las", "EPSG:2994", (6e5, 8e5), keys=True))["extent_m"][0] == pytest.approx(30.48)
    assert info("keys.las", "--crs", "32610")["extent_m"] == [100, 100, 10]
    Path("t.csv").write_text("e,n\n0,0\n10,20\n")
    assert info("t.csv", "--x", "e", "--y", "n", "--crs", "EPSG:2994")["extent_m"] == pytest.approx([3.048, 6.096, 0])
    assert "crs must be a coordinate system" in refusal("info", "t.csv", "--crs", "EPSG:0")


@pytest.fixture
def neighbours():
    """The second starts where the first ends, but is in feet in another projection."""
    corner = pyproj.Transformer.from_crs(32610, 2994, always_xy=True).transform(500_100, 4_880_000)
    return square("a.las", "EPSG:32610", (5e5, 488e4)), square("b.las", "EPSG:2994+8228", corner, 1, 100)


def test_files_line_up_and_keep_their_own_values(info, cli, neighbours):
    facts = info(*neighbours)
    assert facts["position"] == ["x", "y", "z"] and facts["crs"] == "EPSG:32610"
    assert facts["bounds"][1] == pytest.approx([500_100.3, 4_880_100, 30.48], abs=0.05)
    cli("sample", *neighbours, "--fraction", 1, "--where", "z > 50", "-o", "high.parquet")
    assert pq.read_table("high.parquet")["x"].to_pylist() == pytest.approx([laspy.read("b.las").x[3]], abs=1e-6)
    cli("index", *neighbours, "-o", "both.astral")
    assert info("both.astral") == facts


def test_layers_line_up(neighbours):
    opened = Scene("a.las").add("b.las")._document
    _, second = opened.shown()
    corner = second.state.box[1] * second.ratios
    assert corner == pytest.approx([500_100.3, 4_880_000.3, 30.48], abs=0.05)
    Path("degrees.csv").write_text("lon,lat\n-123,44\n-123,44.1\n")
    assert Scene("a.las").add("degrees.csv")._document.state.box[:, 0] == pytest.approx([5e5, 5e5])
    with pytest.raises(OptionError, match="--crs"):
        Scene({"x": [0, 1], "y": [0, 1]}).add("degrees.csv")


@pytest.mark.parametrize("layer", ["points", "terrain"])
def test_a_rasters_heights_have_their_unit_in_any_layer(layer):
    raster("a.tif", np.linspace(0, 100, 121, dtype="f4").reshape(11, 11), "EPSG:26910+6360")
    assert np.ptp(document("a.tif", layer=layer).state.box, axis=0) == pytest.approx([100, 100, 30.48], 1e-3)


@pytest.mark.parametrize(
    ("angles", "span"),
    [
        ([179, -179], 2),
        ([359, 1], 2),
        ([350, 351, -9.5], 1),
        ([120, 179, -80], 160),
        (range(-180, 180, 20), 340),
        ([0, 9], 9),
    ],
)
def test_angles_stay_in_one_piece(angles, span):
    angles = np.array(angles, float)
    west = western_edge(angles)
    assert np.ptp(angles if west is None else (angles - west) % 360) == pytest.approx(span)


def test_a_map_across_the_date_line_keeps_its_values(info):
    Path("t.csv").write_text("lon,lat\n179,0\n-179,1\n")
    facts = info("t.csv")
    assert facts["extent_m"][0] == pytest.approx(222_640, 1e-3) and column(facts, "lon")["min"] == -179
    layers = Scene({"lon": [350, 351], "lat": [0, 1]}).add({"lon": [-10, -9], "lat": [0, 1]})._document.layers
    assert layers[0].state.box == pytest.approx(layers[1].state.box)


@pytest.mark.parametrize("names", [("ra", "dec"), ("glon", "glat")])
def test_east_is_to_the_left_on_the_sky(names):
    rows = Scene(dict(zip(names, ([359, 0, 1], [2, 3, 2]), strict=True))).buffers((200, 120), plain=True).rows
    west, middle, east = (np.nonzero(rows == row)[1].mean() for row in range(3))
    assert east < middle < west


def distances(data):
    return np.linalg.norm(document(data).state.sample_positions, axis=0)


def test_a_distance_is_chosen_by_its_unit_and_its_values():
    stars = Table({"ra": [10, 11, 12], "dec": [5, 6, 7], "parallax": [8, 5, 10] * u.mas})
    for name, other in [
        ("dist", [0.2, 0.1, 0.3] * u.deg),
        ("dist", [0.2, 0.1, 0.3]),
        ("distance", MaskedColumn([1, 1, 1], mask=True)),
    ]:
        assert distances(Table({**stars.columns, name: other})) == pytest.approx([125, 200, 100])
    assert distances(Table({**stars.columns, "distance": [1, 2, 3] * u.kpc})) == pytest.approx([1, 2, 3])
    assert distances(
        Table({"c": SkyCoord([1, 2] * u.deg, [-3, 4] * u.deg, [5, 6] * u.pc, frame="galactic")})
    ) == pytest.approx([5, 6])


@pytest.mark.parametrize(
    "spelling", ["05:30:00.0,-00:30:00", "05 30 00,-00 30 00", "5h30m00s,-0°30'00″", "082:30:00,-00:30"]
)
def test_sexagesimal_angles(info, spelling):
    Path("t.csv").write_text(f"ra,dec\n{spelling}\n", "utf-8")
    assert info("t.csv")["bounds"][0] == [82.5, -0.5]


@pytest.mark.parametrize(("name", "form"), [("t.ecsv", "ascii.ecsv"), ("t.tbl", "ascii.ipac"), ("t.vot", "votable")])
def test_astronomers_tables_keep_units_and_masks(name, form):
    table = Table(
        {"x": [1, 2] * u.pc, "y": [3, 4] * u.pc, "flux": MaskedColumn([1.5, 0], mask=[0, 1]), "id": ["007", "a  b"]}
    )
    table.write(name, format=form)
    sample = document(name).state.sample
    assert sample.to_pydict() == {"x": [1, 2], "y": [3, 4], "flux": [1.5, None], "id": ["007", "a  b"]}
    assert sample.field("x").metadata[b"unit"] == b"pc"


def test_a_curvilinear_grid_lies_on_its_coordinates():
    j, i = np.indices((8, 10))
    east, north, value = (175 + i + 0.5 * j + 180) % 360 - 180, 10 + j - 0.3 * i, 10.0 * j + i
    write_grid("a.nc", nav_lon=(east, EAST), nav_lat=(north, NORTH), sst=(value, {"coordinates": "nav_lon nav_lat"}))
    grid = document("a.nc").state.grid
    assert grid.candidates == ["sst"] and np.ptp(grid.x.edges) < 15
    cells = (
        np.searchsorted(grid.y.edges, north) - 1,
        np.searchsorted(grid.x.edges, (east - grid.x.edges[0]) % 360 + grid.x.edges[0]) - 1,
    )
    assert np.array_equal(grid.values(grid.variables["sst"], 0)[cells], value)


@pytest.mark.parametrize("attributes", [{"units": "m", "positive": "down"}, {"units": "hPa", "positive": "down"}])
def test_depths_go_down(attributes):
    axes = {"k": ([0, 500], attributes), "lat": ([50, 50.01], NORTH), "lon": ([4, 4.01], EAST)}
    state = document(write_grid("a.nc", coordinates=axes, heat=np.ones((2, 2, 2))), layer="points").state
    assert state.placement.columns[2] == "k" and state.box[0, 2] < state.box[1, 2] == 0


def model_run(path, since, calendar="noleap", unit="K"):
    axes = {"time": ([0, 1], {"units": since, "calendar": calendar}), "lat": ([0, 1], NORTH), "lon": ([0, 1], EAST)}
    return write_grid(path, coordinates=axes, tas=(np.ones((2, 2, 2)), {"units": unit}))


def test_joined_grids_agree_or_are_refused(info, refusal):
    first = model_run("a.nc", "days since 2000-01-01")
    assert column(info(first, model_run("b.nc", "hours since 2001-01-01", "365_day", "kelvin")), "time")[
        "max"
    ] == pytest.approx(365 + 1 / 24)
    assert "360_day calendar, and in the noleap" in refusal(
        "info", first, model_run("c.nc", "days since 2000-01-01", "360_day")
    )
    assert "in degC, and in K" in refusal("info", first, model_run("d.nc", "days since 2000-01-01", unit="degC"))


def test_a_projected_grid_in_kilometres(info):
    write_grid(
        "a.nc",
        coordinates={"y": ([4400, 4401], {"units": "km"}), "x": ([500, 502], {"units": "km"})},
        rain=(np.ones((2, 2)), {"grid_mapping": "crs"}),
    )
    with netCDF4.Dataset("a.nc", "a") as file:
        file.createVariable("crs", "i4").setncatts(pyproj.CRS(32610).to_cf())
    assert info("a.nc")["extent_m"] == [2000, 1000, 0]
    state = Scene({"lon": [-123, -123.1], "lat": [39, 40]}).add("a.nc", layer="points")._document.state
    assert state.placement.to_data(state.box[0])[0] == pytest.approx(-123)


def test_withheld_points_and_no_data(info, caplog):
    scan = laspy.read(square("a.las", None, (0, 0), withheld=[0, 0, 0, 1]))
    scan.add_extra_dim(
        laspy.ExtraBytesParams("echo", "i2", scales=np.array([0.5]), offsets=np.array([1.0]), no_data=[-99])
    )
    scan.echo = np.array([2, 3, -48.5, 4])
    scan.write("a.las")
    facts = info("a.las")
    assert (facts["unplaced"], facts["bounds"][1][2]) == (
        1,
        0,
    ) and "1 of its points are marked as withheld" in caplog.text
    assert column(facts, "echo") == {"name": "echo", "kind": "number", "missing": 1, "min": 2, "max": 3}
    assert set(np.unique(Scene("a.las").buffers((200, 120), plain=True).rows)) == {-1, 0, 1, 2}


def test_colours_of_two_depths_match():
    for name, corner, scale in (("a.las", (0, 0), 1), ("b.las", (200, 0), 257)):
        square(name, None, corner, red=[200 * scale] * 4, green=[120 * scale] * 4, blue=[40 * scale] * 4)
    image = Scene(["a.las", "b.las"]).render((200, 120), plain=True)
    assert np.unique(image[lit(image)], axis=0).tolist() == [[200, 120, 40]]


def test_pictures_lie_flat_in_their_own_colours(info):
    photo = np.zeros((3, 20, 20), np.uint8)
    photo[:, :10], photo[2, 10:, :10] = np.reshape([255, 128, 0], (3, 1, 1)), 255
    raster("photo.tif", photo, "EPSG:32610", photometric="RGB", nodata=0)
    with rasterio.open(
        raster("classes.tif", np.repeat(np.uint8([10, 90]), 200).reshape(20, 20), "EPSG:32610"), "r+"
    ) as file:
        file.write_colormap(1, {10: (0, 160, 0, 255), 90: (255, 0, 0, 255)})
    image = Scene("photo.tif").render((200, 200), plain=True)
    assert [image[y, x].tolist() for y, x in ((70, 70), (130, 70), (130, 130))] == [
        [255, 128, 0],
        [0, 0, 255],
        [0, 0, 0],
    ]
    image = Scene("classes.tif").render((200, 200), plain=True)
    assert [image[y, 100].tolist() for y in (70, 130)] == [[0, 160, 0], [255, 0, 0]]
    raster("dem.tif", np.arange(400, dtype="f4").reshape(20, 20) / 10, "EPSG:32610")
    assert (Scene("dem.tif", drape="classes.tif").render((200, 200), plain=True) == [0, 160, 0]).all(axis=2).sum() > 500


def test_codes_for_missing_values(info):
    write_grid("a.nc", rain=(np.float32([[1, -999.9], [2, 3]]), {"type": "f4"}))
    with netCDF4.Dataset("a.nc", "a") as file:
        file["rain"].setncattr("missing_value", np.float64(-999.9))
    assert column(info("a.nc"), "rain")["min"] == 1
    assert column(info(raster("a.tif", np.float32([[1, -3.4e38], [2, 3]]), "EPSG:32610")), "elevation")["missing"] == 1


def test_geoparquet_is_placed_by_its_primary_column(info):
    def points(x, y):
        return [b"\1\1\0\0\0" + np.array([x + at, y + at], "<f8").tobytes() for at in (0, 1)]

    described = {"geometry": {}, "end": {"crs": pyproj.CRS(2994).to_json_dict()}}
    table = pa.table({"geometry": points(2, 48), "end": points(6e5, 8e5)})
    pq.write_table(
        table.replace_schema_metadata({"geo": json.dumps({"primary_column": "end", "columns": described})}), "a.parquet"
    )
    facts = info("a.parquet")
    assert (facts["crs"], facts["bounds"][0]) == ("EPSG:2994", [6e5, 8e5])
