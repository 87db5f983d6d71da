"""Formats are read as what they are, or refused by name."""

import gzip
import json
import shutil
import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

from astralview import Scene
from astralview.data.readers import open_file
from helpers import document


def read(path):
    return open_file(Path(path)).read().to_pydict()


def kind(data):
    return document(data).state.kind.name


def test_old_formats_of_heights():
    Path("a.asc").write_text(
        "ncols 2\nnrows 2\nxllcorner 500\nyllcorner 900\ncellsize 10\nNODATA_value -9\n1 2\n3 -9\n"
    )
    assert read("a.asc") == {"y": [915, 915, 905, 905], "x": [505, 515] * 2, "elevation": [1, 2, 3, None]}
    np.arange(1201**2, dtype=">i4").astype(">i2").clip(0).tofile("S01W002.hgt")
    assert document("S01W002.hgt").state.relief.box == pytest.approx(np.array([[-2, -1], [-1, 0]]))
    assert kind("a.asc") == kind("S01W002.hgt") == "terrain"


@pytest.mark.parametrize("width", [4, 5])
def test_kitti_and_nuscenes(width, refusal):
    values = np.random.default_rng(0).uniform([-9, -9, -2, 0, 0], [9, 9, 2, 1, 31], (20, 5)).astype("<f4")[:, :width]
    values.tofile("a.bin")
    assert read("a.bin")["reflectance"] == values[:, 3].tolist()
    Path("b.bin").write_bytes(np.random.default_rng(0).bytes(1600))
    assert "KITTI" in refusal("info", "b.bin")


def write_gadget(path, order="<", has_labels=False):
    header = struct.pack(f"{order}6I", 1, 2, 0, 0, 0, 0).ljust(256, b"\0")
    blocks = [
        header,
        *(np.arange(size, dtype=order + code).tobytes() for size, code in ((9, "f4"), (9, "f4"), (3, "u4"))),
    ]
    labelled = [part for block in blocks for part in ([b"HEAD\0\0\0\0", block] if has_labels else [block])]
    Path(path).write_bytes(b"".join((mark := struct.pack(f"{order}I", len(each))) + each + mark for each in labelled))


@pytest.mark.parametrize("form", ["hdf5", "1", "2"])
def test_gadget_snapshots_are_stars_by_type(form):
    if form == "hdf5":
        with h5py.File("snap", "w") as file:
            file.update({"PartType0/Coordinates": [[0.0, 1, 2]], "PartType1/Coordinates": [[3.0, 4, 5], [6, 7, 8]]})
    else:
        write_gadget("snap", "<>"[form == "2"], form == "2")
    state = document("snap").state
    assert (state.kind.name, state.color) == ("stars", "type")
    assert read("snap")["type"] == ["gas", "dark matter", "dark matter"] and read("snap")["Coordinates_z"] == [2, 5, 8]


def test_anndata_is_placed_by_its_embedding():
    with h5py.File("a.h5ad", "w") as file:
        file.update(
            {"obsm/X_pca": np.ones((3, 9)), "obsm/X_umap": [[0, 1], [2, 3], [4, 5.0]], "obs/_index": [b"a", b"b", b"c"]}
        )
        file.update({"obs/cell/codes": [1, -1, 0], "obs/cell/categories": [b"B", b"T"]})
    state = document("a.h5ad").state
    assert state.placement.columns == ("umap_1", "umap_2") and state.sample["cell"].to_pylist() == ["T", None, "B"]


@pytest.mark.parametrize("form", ["object", "array", "zarr", "zip"])
def test_xarray_and_zarr_are_grids(form):
    values = np.where(np.arange(24) == 5, np.nan, np.arange(24.0)).reshape(2, 3, 4)
    axes = {"time": pd.to_datetime(["2024-01-01", "2024-01-02"]), "lat": [1, 2, 3], "lon": [4, 5, 6, 7]}
    data = xr.Dataset({"rain": (tuple(axes), values)}, axes)
    if form in ("zarr", "zip"):
        data.to_zarr("a.zarr", consolidated=False)
    data = (
        {"object": data, "array": data.rain, "zarr": "a.zarr"}.get(form)
        if form != "zip"
        else shutil.make_archive("a", "zip", ".", "a.zarr")
    )
    Scene(data, step=1).save("a.json")
    state = document("a.json").state
    assert (state.kind.name, state.moment) == ("pexels", "2024-01-02")
    np.testing.assert_array_equal(state.grid.values(state.grid.variables["rain"], 0), values[0])


def test_grib():
    import eccodes

    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    eccodes.codes_set_values(message, values := np.arange(float(eccodes.codes_get(message, "numberOfPoints"))))
    Path("a.grib").write_bytes(eccodes.codes_get_message(message))
    assert read("a.grib")["t"] == values.tolist() and kind("a.grib") == "pexels"
    assert [path.name for path in Path().glob("a.*")] == ["a.grib"]


def ply(path, **elements):
    header = ["ply", "format binary_little_endian 1.0"]
    for name, (kind, columns) in elements.items():
        header += [f"element {name} 1", *(f"property {kind} {each}" for each in columns)]
    body = b"".join(
        np.array([*columns.values()], "<f4" if kind == "float" else "<u4").tobytes()
        for kind, columns in elements.values()
    )
    Path(path).write_bytes("\n".join([*header, "end_header\n"]).encode() + body)


def write_splat(path):
    """One orange splat at (1, -2, 0.5)."""
    if path == "a.ply":
        ply(path, vertex=("float", {"x": 1, "y": -2, "z": 0.5, "f_dc_0": 1.7725, "f_dc_1": 0.007, "f_dc_2": -1.7725}))
    elif path == "compressed.ply":
        ends = {"x": (0, 1), "y": (-2, 0), "z": (0, 0.5)} | {f"scale_{axis}": (0, 1) for axis in "xyz"}
        chunk = {f"{end}_{name}": pair[at] for name, pair in ends.items() for at, end in enumerate(("min", "max"))}
        packed = {"packed_position": 0xFFE007FF, "packed_rotation": 0, "packed_scale": 0, "packed_color": 0xFF8000FF}
        ply(path, chunk=("float", chunk), vertex=("uint", packed))
    elif path == "a.splat":
        Path(path).write_bytes(struct.pack("<6f8B", 1, -2, 0.5, 1, 1, 1, 255, 128, 0, 255, 0, 0, 0, 0))
    else:
        place = b"".join(round(value * 4096).to_bytes(3, "little", signed=True) for value in (1, -2, 0.5))
        streams, version = [place, b"\xff", bytes([196, 128, 59]), bytes(3), bytes(4)], int(path[0])
        header = struct.pack("<4sIIBBBB", b"NGSP", version, 1, 0, 12, 0, 5 * (version == 4))
        packed = [pa.compress(each, "zstd", asbytes=True) for each in streams]
        table = b"".join(struct.pack("<QQ", len(each), len(plain)) for each, plain in zip(packed, streams, strict=True))
        split = header + struct.pack("<I12x", 32) + table + b"".join(packed)
        Path(path).write_bytes(split if version == 4 else gzip.compress(header + b"".join(streams)))


@pytest.mark.parametrize(
    ("name", "up"), [("a.ply", "-y"), ("compressed.ply", "-y"), ("a.splat", "-y"), ("3.spz", "y"), ("4.spz", "y")]
)
def test_splats_are_upright_points_in_their_true_colours(name, up):
    write_splat(name)
    found = read(name)
    assert [found[each][0] for each in ("x", "y", "z", "red", "green", "blue")] == [1, -2, 0.5, 255, 128, 0]
    assert document(name).home((16, 9)).up_axis == up


@pytest.mark.parametrize(
    ("name", "start", "form"),
    [
        ("a.dat", b"%PDF-1.4\n1 0 obj\n2 0 obj\n", "PDF"),
        ("a.csv", b"<!DOCTYPE html>\n<p>1,2\n3,4", "HTML"),
        ("a.pdb", b"ATOM 1 2 3\nATOM 4 5 6\n", "PDB"),
        ("a.kml", b"<?xml?>\n<kml>1,2\n3,4", "KML"),
        ("a", b"\x89PNG\r\n", "PNG"),
    ],
)
def test_other_formats_are_refused_by_name(refusal, name, start, form):
    Path(name).write_bytes(start)
    assert f"{name}: {form} files are not read" in refusal("info", name)


@pytest.mark.parametrize(
    ("name", "rows", "layer", "bounds"),
    [
        ("dem/SainteHelens.dem", 327 * 468, "terrain", (682, 2543)),
        ("weather/era5-2mt-2019-03-uk.grib", 744 * 33 * 49, "pexels", (50, 58)),
        ("formats/zarr/north_sea_colour.zarr.zip", 625_000, "pexels", (50.00875, 52.49875)),
        ("formats/h5ad/10x_pbmc68k_reduced.h5ad", 700, "points", (-10.04092, 9.936121)),
        ("formats/hdf5/earthquakes_pandas.h5", 1707, "points", (-2.79, 573.76)),
        ("splats/guitar.compressed.ply", 90_854, "points", (-0.5275885, 0.9246817)),
        ("splats/plant.spz", 113_648, "points", (-0.3049316, 0.3049316)),
        ("lidar/kitti_000008.bin", 17_238, "points", (-3.607, 2.866)),
        ("stars/g32_randB_withVP.hdf5", 32_768, "stars", (0.0001827909, 6.283096)),
    ],
)
def test_real_files(cli, data, name, rows, layer, bounds):
    facts = json.loads(cli("info", data.parent / "more-data" / name, "--json"))
    assert (facts["rows"], facts["layer"]) == (rows, layer)
    assert [corner[-1] for corner in facts["bounds"]] == pytest.approx(bounds, 1e-5)
