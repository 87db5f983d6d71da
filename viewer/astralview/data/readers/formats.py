"""Telling a file's format from its first bytes, or from its name if it has no signature."""

import codecs
import re
import zipfile
from pathlib import Path

from astralview.data.readers import text_stream
from astralview.data.source import reading
from astralview.errors import DataError

_STARTS = {
    rb"(?s)LASF.{373}copc\0": "octrees.CopcSource",
    rb"LASF": "las.LasSource",
    rb"PAR1": "parquet.open_parquet",
    rb"\x93NUMPY": "npy.open_npy",
    rb"glTF\x02|(?s:solid\b[^\n]*\s+facet\s+normal)": "models.ModelSource",
    rb"\0\0\x27\x0a|fgb\x03|(?s:SQLite format 3.{53}GP(KG|1[01]))": "vectors.OgrSource",
    rb"NRRD000": "cubes.NrrdSource",
    rb"(?s)\s*(<.{0,2000}?)?<VTKFile\b[^>]*\btype=.(PolyData|UnstructuredGrid)": "vtk_meshes.VtkMeshSource",
    rb"(?s)\s*(<.{0,2000}?)?<VTKFile\b[^>]*\btype=.ImageData": "cubes.VtiSource",
    rb"CDF[\x01\x02\x05]": "netcdf.NetcdfSource",
    rb"II[*+]\0|MM\0[*+]": "rasters.GeotiffSource",
    rb"(?i)\s*(ncols|nrows)\s+\d+\s+(ncols|nrows)\s": "rasters.EsriGridSource",
    rb"(?s)ply\s.{0,4000}?property uint packed_position": "splats.CompressedPlySource",
    rb"ply\s": "ply.PlySource",
    rb"# \.PCD|(#.*\n)*(VERSION [\d.]+\s+FIELDS|FIELDS .*\s+SIZE) ": "pcd.PcdSource",
    rb"ASTM-E57": "e57.E57Source",
    rb"ARROW1|\xff\xff\xff\xff": "arrow.ArrowSource",
    rb"(?s)GRIB...[\x01\x02]": "xarrays.GribSource",
    rb"(?s)(\0\x01\0\0.{256}\0\x01\0\0|\0\0\x01\0.{256}\0\0\x01\0)": "gadget.GadgetSource",
    rb"\x08\0\0\0HEAD|\0\0\0\x08HEAD": "gadget.GadgetSource",
}
"""The readers are imported when needed, so that one format does not pay for the libraries of the others."""
_UNPACKED_STARTS = {
    r"SIMPLE  =": "astronomy.open_fits",
    r"(?s)\s*(<.{0,2000}?)?<gpx\b": "gpx.GpxSource",
    r"NGSP[\x01-\x1f]\0": "splats.SpzSource",
    r"# %ECSV": "ecsv.EcsvSource",
    r"\\[\w ]|\|.*\|\s*\n\|\s*(int|long|double|float|real|char|date|[ildfrc])\s*\|": "astronomy.IpacSource",
    r"(?s)\s*<.*<(\w+:)?VOTABLE|\s*<(\w+:)?VOTABLE": "astronomy.VotableSource",
    r'[\s\x1e]*(\{\s*["}]|\[\s*[\[{\]])': "json_rows.JsonSource",
}
_BY_ENDING = {
    ".hgt": "rasters.SrtmSource",
    ".hgt.zip": "rasters.SrtmSource",
    ".dem": "rasters.UsgsDemSource",
    ".bin": "kitti.KittiSource",
    ".splat": "splats.SplatSource",
    **dict.fromkeys((".obj", ".stl", ".off", ".gltf"), "models.ModelSource"),
    ".grib": "xarrays.GribSource",
    ".grib2": "xarrays.GribSource",
    ".grb": "xarrays.GribSource",
    ".grb2": "xarrays.GribSource",
}
_BINARY_FORMS = {
    "LAS": ".las", "LAZ": ".laz", "Parquet": ".parquet .geoparquet", "NumPy": ".npy .npz", "NetCDF": ".nc .nc4 .cdf",
    "TIFF": ".tif .tiff", "PLY": ".ply", "PCD": ".pcd", "E57": ".e57", "Arrow": ".arrow .arrows .feather",
    "HDF5": ".h5 .hdf5 .h5ad", "FITS": ".fits .fit", "VOTable": ".vot .votable", "workbook": ".xlsx", "SPZ": ".spz",
    "glTF": ".glb", "VTK": ".vtp .vtu .vti", "GPX": ".gpx", "shapefile": ".shp", "GeoPackage": ".gpkg",
    "FlatGeobuf": ".fgb", "NIfTI": ".nii", "NRRD": ".nrrd .nhdr",
}  # fmt: skip
_FORM_OF = {suffix: form for form, suffixes in _BINARY_FORMS.items() for suffix in suffixes.split()}
_TEXT_ENDINGS = (".csv", ".tsv", ".xyz", ".pts", ".jsonl", ".ndjson", ".geojson", ".ecsv")
BUILT_IN_ENDINGS = (*_FORM_OF, *_TEXT_ENDINGS)
"""No plugin can take these over."""
FOLDER_ENDINGS = (*BUILT_IN_ENDINGS, ".asc", ".tbl", *(ending for ending in _BY_ENDING if ending != ".bin"))
"""A folder stands for the files in it that end so."""

_UNREAD_STARTS = {
    rb"%PDF": "PDF",
    rb"\x89PNG": "PNG",
    rb"\xff\xd8\xff": "JPEG",
    rb"GIF8[79]a": "GIF",
    rb"(?s)RIFF....(WEBP|WAVE|AVI )": "RIFF media",
    rb"glTF\x01": "glTF 1",
    rb"# vtk DataFile": "legacy VTK",
    rb"(?s).{128}DICM": "DICOM",
    rb"MATLAB \d": "MATLAB",
    rb"ORC\x11|ORC\0|ORC\n": "ORC",
    rb"Obj\x01": "Avro",
    rb"\x80[\x02-\x05]": "Python pickle",
    rb"\x0e\x03\x13\x01": "HDF4",
    rb"BZh\d1AY": "bzip2",
    rb"\xfd7zXZ": "xz",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"7z\xbc\xaf": "7-Zip",
    rb"Rar!\x1a": "RAR",
    rb"(?s).{257}ustar": "tar",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "R data",
    rb"<stata_dta>": "Stata",
    rb"\$FL[23]@": "SPSS",
    rb"root\0": "ROOT",
    rb"BUFR": "BUFR",
    rb"ISO-10303-21": "STEP or IFC",
    rb"Kaydara FBX": "FBX",
    rb"DRACO": "Draco",
    rb"#ROSBAG": "ROS bag",
    rb"(?s).{8}DUCK": "DuckDB",
    rb"\$MeshFormat": "Gmsh",
    rb"DSAA\s|DSBB|DSRB": "Surfer grid",
    rb"ITEM: TIMESTEP": "LAMMPS dump",
    rb"%%MatrixMarket": "Matrix Market",
    rb"\s*0\s+SECTION\s": "DXF",
    rb"C?N?OFF\s+\d+\s+\d+": "OFF",
    rb"(?is)\s*<(!doctype html|html)": "HTML",
    rb"(?s)\s*<.{0,2000}?\bVTKFile\b": "VTK",
    rb"(?s)\s*(<.{0,2000})?<kml\b": "KML",
    rb"\s*<\?xml": "XML",
}
_UNREAD_ENDINGS = {
    "Material": ".mtl",
    "A shapefile's side": ".dbf .shx .prj",
    "KMZ": ".kmz",
    "OpenDocument": ".ods .odt",
    "Word": ".docx",
    "PowerPoint": ".pptx",
    "binary Excel": ".xlsb",
    "SAS": ".sas7bdat",
    "Stata": ".dta",
    "PDB": ".pdb .cif",
    "PTX": ".ptx",
    "SEG-Y": ".sgy .segy",
    "TopoJSON": ".topojson",
    "YAML": ".yaml .yml",
    "TOML": ".toml",
    "USD": ".usd .usda .usdz",
    "Jupyter notebook": ".ipynb",
    "VRML": ".wrl",
    "MetaImage": ".mha .mhd",
    "video": ".mp4 .mov .mkv .webm",
}
_UNREAD_FORM_OF = {suffix: form for form, suffixes in _UNREAD_ENDINGS.items() for suffix in suffixes.split()}
ZARR_MARKS = (".zgroup", ".zarray", ".zmetadata", "zarr.json")


EPT = "ept.json"
COMPANIONS = (".prj", ".tfw", ".aux.xml", ".ovr", ".lax", ".crc", ".idx", ".mtl", ".dbf", ".shx", ".cpg")
"""Files that belong to another, and hold no rows."""
BY_RANGES = ("octrees.CopcSource", "parquet.open_parquet", "rasters.GeotiffSource")
"""The readers that fetch what they need of a file at a URL. For any other, it is downloaded first."""


def reader_by_start(start: bytes) -> str | None:
    found = (reader for pattern, reader in _STARTS.items() if re.match(pattern, start.removeprefix(codecs.BOM_UTF8)))
    return next(found, None)


def is_zarr_folder(path: Path) -> bool:
    return any((path / mark).is_file() for mark in ZARR_MARKS)


def _refuse_unread(path: Path, form: str | None) -> None:
    if form:
        raise DataError(f"{path}: {form} files are not read; docs/formats.md lists the formats that are")


def _zip_reader(path: Path) -> str | None:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "sheets.SheetSource"
    if any(name.rpartition("/")[2] in ZARR_MARKS for name in names):
        return "xarrays.ZarrSource"
    if all(name.endswith(".npy") for name in names):
        from astralview.data.readers.npz_grid import holds_grid

        return "npz_grid.NpzGridSource" if holds_grid(path) else "bundles.NpzSource"
    return None


def _hdf5_reader(path: Path, start: bytes) -> str:
    form = _FORM_OF.get(path.suffix.lower())
    is_grid = form == "NetCDF" or (form != "HDF5" and b"_NCProperties" in start)
    return "netcdf.NetcdfSource" if is_grid else "hdf5.open_hdf5"


def _holds_shapes(path: Path, is_wide: bool) -> bool:
    """Whether JSON starts with at least as many lines and polygons as points."""
    with reading(path, "JSON"), text_stream.open_bytes(path)[0] as stream:
        head = stream.read(4 << 20).decode("utf-16" if is_wide else "utf-8", errors="ignore")
    kinds = re.findall(r'"type"\s*:\s*"(Point|MultiPoint|(?:Multi)?(?:LineString|Polygon))"', head)
    is_geojson = re.search(r'"type"\s*:\s*"Feature', head) or (len(kinds) == 1 and head.count("{") == 1)
    return bool(is_geojson and kinds and '"coordinates"' in head) and 2 * kinds.count("Point") <= len(kinds)


def reader_for(path: Path, start: bytes) -> str:
    """A module of this package and a name in it. Raises `DataError` for a format that is known not to be read."""
    if known := reader_by_start(start):
        return known
    if path.name == EPT:
        return "octrees.EptSource"
    if b"\x89HDF" in (start[at : at + 4] for at in (0, 512, 1024, 2048)):
        return _hdf5_reader(path, start)
    if start.startswith((b"ASTRALVIEW", b"SQLite format 3")):
        raise DataError(f"{path}: a store or database must be opened on its own")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path}: an old or locked Excel file is not read; save it as .xlsx or CSV")
    for ending, reader in _BY_ENDING.items():
        if path.name.lower().endswith(ending):
            return reader
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    _refuse_unread(path, _UNREAD_FORM_OF.get(suffix))
    with reading(path, "an archive"):
        if start.startswith(b"PK\x03\x04") and (zipped := _zip_reader(path)):
            return zipped
        with text_stream.open_bytes(path)[0] as stream:
            start = stream.read(1 << 14)
    if re.match(rb"(?s).{344}n\+1\0|....n\+2\0", start):
        return "cubes.NiftiSource"
    is_wide = start[:2] in (b"\xff\xfe", b"\xfe\xff")
    head = start.decode("utf-16" if is_wide else "utf-8-sig", errors="ignore")
    is_json = head.lstrip().startswith(("{", "[", "\x1e")) or suffix in (".json", ".geojson")
    if is_json and _holds_shapes(path, is_wide):
        return "vectors.GeojsonSource"
    for start_pattern, reader in _UNPACKED_STARTS.items():
        if re.match(start_pattern, head):
            return reader
    # A table may start with any word, so its name is believed unless it holds bytes that text does not.
    if suffix not in _TEXT_ENDINGS or b"\0" in start or head.lstrip().startswith(("<!", "<?", "<html", "%PDF")):
        start = start.removeprefix(codecs.BOM_UTF8)
        _refuse_unread(path, next((form for pattern, form in _UNREAD_STARTS.items() if re.match(pattern, start)), None))
    if form := _FORM_OF.get(path.suffix.lower()):
        raise DataError(f"{path}: does not start as a {form} file does")
    return "json_rows.JsonSource" if suffix in (".json", ".jsonl", ".geojson") else "text.TextSource"
