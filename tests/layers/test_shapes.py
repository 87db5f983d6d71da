"""Meshes, lines, arrows and volumes from their files and objects, and the Earth and sky around them."""

import json
from pathlib import Path

import geopandas
import nibabel
import nrrd
import numpy as np
import pytest
import pyvista
import shapely
import trimesh
from astropy.io import fits
from PIL import Image

from astralview import Scene
from helpers import lattice, lit, write_grid

SIZE = (200, 160)
SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl m\nf 1/1 2/2 3/3 4/4\n"


def info(cli, *words):
    return json.loads(cli("info", *words, "--json"))


def from_above(scene):
    return scene.update(view="top", ortho=True).render(SIZE, plain=True)


def extent(image):
    """The width and height of what is lit."""
    return np.ptp(np.nonzero(lit(image)), axis=1)[::-1] + 1


def ball(side=24):
    return np.linalg.norm(np.indices((side,) * 3) - (side - 1) / 2, axis=0).astype("f4")


@pytest.mark.parametrize("ending", ["obj", "stl", "glb", "ply", "off", "vtp", "vtu"])
def test_a_mesh_opens_as_one_from_each_format(cli, ending):
    box = trimesh.creation.box((2, 2, 2))
    if ending in ("vtp", "vtu"):
        made = pyvista.wrap(box)
        (made if ending == "vtp" else made.cast_to_unstructured_grid()).save(f"m.{ending}")
    else:
        box.export(f"m.{ending}")
    facts = info(cli, f"m.{ending}")
    assert (facts["layer"], facts["faces"]) == ("mesh", 12)
    image = from_above(Scene(f"m.{ending}"))
    assert lit(image).sum() == pytest.approx(extent(image).prod(), rel=0.03), "a filled square"


def test_objects_of_trimesh_and_pyvista_and_a_wireframe():
    solid, wires = (from_above(Scene(trimesh.creation.box(), wireframe=each)) for each in (False, True))
    assert lit(wires).sum() < 0.3 * lit(solid).sum()
    sphere = pyvista.Sphere()
    sphere["heat"] = sphere.points[:, 0]
    image = from_above(Scene(sphere, color="heat", colormap="#ff0000,#0000ff")).astype(int)
    redness = image[80, :, 0] - image[80, :, 2]
    assert redness[:90].max() > 50 and redness[110:].min() < -50


def test_a_texture_comes_only_from_the_models_own_folder(caplog):
    Path("model").mkdir()
    Path("model/m.obj").write_text("mtllib m.mtl\n" + SQUARE)
    for place in ("model/red.png", "outside.png"):
        Image.new("RGB", (4, 4), "red").save(place)

    def redness(texture):
        caplog.clear()
        Path("model/m.mtl").write_text(f"newmtl m\nKd 1 1 1\nmap_Kd {texture}\n")
        red, green, _ = from_above(Scene("model/m.obj", up="z"))[80, 100].astype(int)
        return red - green

    assert redness("red.png") > 100
    for elsewhere in ("../outside.png", Path("outside.png").absolute(), "http://127.0.0.1:9/a.png", "missing.png"):
        assert redness(elsewhere) < 30 and ".png" in caplog.text


def test_a_broken_face_is_refused(refusal):
    Path("m.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nf 1 2 9\n")
    header = "ply\nformat ascii 1.0\nelement vertex 3\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    Path("m.ply").write_text(
        header + "element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n1 0 0\n1 1 0\n3 0 1 7\n"
    )
    for name in ("m.obj", "m.ply"):
        line = refusal("render", name, "-o", "o.png")
        assert name in line and "face" in line


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "parquet", None])
def test_a_polygon_keeps_its_hole(cli, ending):
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    data = frame = geopandas.GeoDataFrame({"v": [1.0]}, geometry=[ring], crs=4326)
    if ending:
        (frame.to_parquet if ending == "parquet" else frame.to_file)(data := f"p.{ending}")
        assert info(cli, data)["layer"] == "lines"
    image = from_above(Scene(data))
    assert lit(image).sum() / extent(image).prod() == pytest.approx(8 / 9, abs=0.04) and not image[80, 100].any()


def test_untidy_geojson_and_obj_are_read_or_refused(cli, refusal):
    line = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}

    def collection(**feature):
        return json.dumps({"type": "FeatureCollection", "features": [feature]})

    for text in ("// exported\n" + collection(type="Feature", geometry=line), collection(geometry=line)):
        Path("t.geojson").write_text(text)
        assert [info(cli, "t.geojson")[key] for key in ("rows", "lines")] == [2, 1]
    Path("t.geojson").write_text(collection(type="Feature", geometry=line)[:-2] + ', {"geometry": {"type": "Arc"}}]}')
    assert "feature 2 has the geometry 'Arc'" in refusal("info", "t.geojson")
    Path("t.obj").write_bytes(b"v 0 0 0\rv 1 0 0\rv 0 1 0\rf 1 2 3\r")
    assert info(cli, "t.obj")["faces"] == 1


def test_a_track_crosses_the_date_line_without_a_streak():
    longitudes = [-170, -100, 0, 100, 170, 175, -175, -170]
    rows = {"lon": longitudes, "lat": [-50] * 4 + [40] * 4, "storm": list("abcdeeee")}
    image = from_above(Scene(rows, track="storm"))
    assert 0 < lit(image[:80]).any(axis=0).sum() < 30


def test_a_track_follows_time_and_grows_with_it():
    rows = {"x": [0, 2, 1, 3], "y": [0, 0, 0, 0], "z": [0] * 4, "day": [0, 2, 1, 3], "id": [1] * 4}
    scene = Scene(rows, track="id", time="day", line_width=6)
    (early, _), (late, width) = (extent(from_above(scene.update(step=step))) for step in (1, 3))
    assert late / early == pytest.approx(3, rel=0.2) and width <= 6


def test_gpx_segments_are_lines_of_their_own(cli):
    segment = '<trkseg><trkpt lat="{0}" lon="7"><ele>9</ele></trkpt><trkpt lat="{0}" lon="7.1"/></trkseg>'
    Path("t.gpx").write_text(f'<gpx version="1.1"><trk>{segment.format(45)}{segment.format(45.1)}</trk></gpx>')
    facts = info(cli, "t.gpx")
    assert (facts["layer"], facts["rows"]) == ("lines", 4)
    assert not from_above(Scene("t.gpx"))[70:90].any()


def test_arrows_point_along_their_vectors_and_keep_their_density():
    def picture(side, vector):
        rows = lattice(side, side, one=lambda x, y: 1.0 + 0 * x, none=lambda x, y: 0.0 * x)
        return lit(from_above(Scene(rows, vector=vector, spacing=25)))

    east, north, dense = picture(40, "one,none"), picture(40, "none,one"), picture(200, "one,none")
    for image, axis in ((east, 1), (north, 0)):
        assert (image & np.roll(image, 5, axis)).sum() > 2 * (image & np.roll(image, 5, 1 - axis)).sum()
    assert dense.sum() == pytest.approx(east.sum(), rel=0.35)


def test_streamlines_follow_a_gridded_wind():
    grid = {"y": np.arange(20), "x": np.arange(20)}
    write_grid("w.nc", coordinates=grid, u=np.ones((20, 20)), v=np.zeros((20, 20)))
    image = lit(from_above(Scene("w.nc", streamlines=True)))
    assert (image & np.roll(image, 4, 1)).sum() > 1.5 * (image & np.roll(image, 4, 0)).sum() > 0


@pytest.mark.parametrize("ending", ["nii.gz", "nrrd", "vti"])
def test_a_volume_has_its_true_spacing(cli, ending):
    values, name = ball(), f"v.{ending}"
    if ending == "nrrd":
        nrrd.write(name, values, {"spacings": [2, 1, 1]})
    elif ending == "vti":
        made = pyvista.ImageData(dimensions=values.shape, spacing=(2, 1, 1))
        made["value"] = values.ravel()
        made.save(name)
    else:
        nibabel.save(nibabel.Nifti1Image(values, np.diag([2, 1, 1, 1])), name)
    assert info(cli, name)["layer"] == "volume"
    width, height = extent(from_above(Scene(name, isovalue=9)))
    assert width / height == pytest.approx(2, rel=0.05)


def test_a_cube_shows_its_brightest_cell_and_a_slice_misses_it(cli):
    values = np.zeros((16, 16, 16), "f4")
    values[2:5, 10:13, 10:13] = 1
    fits.writeto("c.fits", values)
    assert info(cli, "c.fits")["layer"] == "volume"
    looks = {"colormap": "#000000,#ffffff", "color_range": (0, 1)}
    image = from_above(Scene("c.fits", rendering="maximum", **looks)).sum(axis=2)
    down, across = np.mean(np.nonzero(image > 0.8 * image.max()), axis=1)
    assert down < 75 and across > 105
    through, beside = (from_above(Scene("c.fits", slice=("z", at), **looks)).max() for at in (3.5, 12))
    assert through > 200 > 4 * int(beside)


def test_the_nearer_kind_hides_the_farther():
    point = {"x": [0.0, 0.1], "y": [0.0, 0.1]}
    for height, is_seen in ((2.0, True), (-2.0, False)):
        scene = Scene(trimesh.creation.box(), up="z")
        scene.add(point | {"z": [height] * 2}, layer="points", color="#ff0000", point_size=9, axes="equal")
        red, green, _ = scene.look(eye=(0, -0.01, 9), target=(0, 0, 0)).render(SIZE, plain=True)[80, 100].astype(int)
        assert (red - green > 100) == is_seen


@pytest.mark.parametrize("globe", [False, True])
def test_coasts_come_by_default_and_never_in_a_plain_picture(globe):
    scene = Scene({"lon": [-10.0, 30, 5], "lat": [35.0, 60, 50]}, globe=globe)
    pictures = [scene.update(context=each).render((400, 300)) for each in (None, "none", "earth")]
    assert (pictures[0] != pictures[1]).any(axis=2).mean() > 0.01
    assert (pictures[2] != pictures[1]).any(axis=2).mean() > 0.2
    assert np.array_equal(scene.render(SIZE, plain=True), scene.update(context="none").render(SIZE, plain=True))


def test_the_all_sky_map_has_the_galactic_centre_in_its_middle():
    stars = {"ra": [266.405, 192.859, 12.859, 86.0, 90.0], "dec": [-28.936, 27.128, -27.128, 28.9, 20.0]}
    rows = (
        Scene(stars, sky="aitoff", frame="galactic", layer="points", point_size=5).buffers((400, 200), plain=True).rows
    )
    centre, north, south = (np.mean(np.nonzero(rows == row), axis=1) for row in range(3))
    assert centre == pytest.approx((north + south) / 2, abs=2) and north[0] < centre[0] - 50
