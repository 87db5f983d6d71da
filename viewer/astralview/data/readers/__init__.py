"""One reader per format, chosen by a file's first bytes."""

import codecs
import glob
import importlib
import re
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path

from astralview.data.readers import spool, text_stream
from astralview.data.source import Source, reading
from astralview.errors import DataError
from astralview.support.text import cause

_STARTS = {
    rb"LASF": "las.LasSource",
    rb"PAR1": "parquet.ParquetSource",
    rb"\x93NUMPY": "npy.NpySource",
    rb"CDF[\x01\x02\x05]": "netcdf.NetcdfSource",
    rb"II[*+]\0|MM\0[*+]": "geotiff.GeotiffSource",
    rb"ply\s": "ply.PlySource",
    rb"# \.PCD|(#.*\n)*(VERSION [\d.]+\s+FIELDS|FIELDS .*\s+SIZE) ": "pcd.PcdSource",
    rb"ASTM-E57": "e57.E57Source",
    rb"ARROW1|\xff\xff\xff\xff": "arrow.ArrowSource",
}
"""The readers are imported when needed, so that one format does not pay for the libraries of the others."""
_UNPACKED_STARTS = {
    r"SIMPLE  =": "astronomy.FitsSource",
    r"(?s)\s*<.*<(\w+:)?VOTABLE|\s*<(\w+:)?VOTABLE": "astronomy.VotableSource",
    r'[\s\x1e]*(\{\s*["}]|\[\s*[\[{\]])': "json_rows.JsonSource",
}
_BINARY_FORMS = {
    "LAS": ".las", "LAZ": ".laz", "Parquet": ".parquet .geoparquet", "NumPy": ".npy .npz", "NetCDF": ".nc .nc4 .cdf",
    "TIFF": ".tif .tiff", "PLY": ".ply", "PCD": ".pcd", "E57": ".e57", "Arrow": ".arrow .arrows .feather",
    "HDF5": ".h5 .hdf5", "FITS": ".fits .fit", "VOTable": ".vot .votable", "workbook": ".xlsx",
}  # fmt: skip
_FORM_OF = {suffix: form for form, suffixes in _BINARY_FORMS.items() for suffix in suffixes.split()}
_ENDINGS = (*_FORM_OF, ".csv", ".tsv", ".xyz", ".pts", ".jsonl", ".ndjson", ".geojson")


def _plugin_for(path: Path) -> str | None:
    if path.name.lower().removesuffix(".gz").endswith(_ENDINGS):
        return None
    from astralview.data.readers.plugins import readers

    return next((ending for ending in readers() if path.name.lower().endswith(ending)), None)


def _reader_for(path: Path, start: bytes) -> str:
    for pattern, reader in _STARTS.items():
        if re.match(pattern, start.removeprefix(codecs.BOM_UTF8)):
            return reader
    form = _FORM_OF.get(path.suffix.lower())
    if b"\x89HDF" in (start[at : at + 4] for at in (0, 512, 1024, 2048)):
        is_grid = form == "NetCDF" or (form != "HDF5" and b"_NCProperties" in start)
        return "netcdf.NetcdfSource" if is_grid else "bundles.Hdf5Source"
    if start.startswith((b"ASTRALVIEW", b"SQLite format 3")):
        raise DataError(f"{path}: a store or database must be opened on its own")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path}: an old or locked Excel file is not read; save it as .xlsx or CSV")
    with reading(path, "an archive"):
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                if "xl/workbook.xml" in (names := archive.namelist()):
                    return "sheets.SheetSource"
            if all(name.endswith(".npy") for name in names):
                from astralview.data.readers.npz_grid import holds_grid

                return "npz_grid.NpzGridSource" if holds_grid(path) else "bundles.NpzSource"
        with text_stream.open_bytes(path)[0] as stream:
            start = stream.read(4096)
    is_wide = start[:2] in (b"\xff\xfe", b"\xfe\xff")
    head = start.decode("utf-16" if is_wide else "utf-8-sig", errors="ignore")
    for start_pattern, reader in _UNPACKED_STARTS.items():
        if re.match(start_pattern, head):
            return reader
    if form:
        raise DataError(f"{path}: does not start as a {form} file does")
    return "json_rows.JsonSource" if path.suffix.lower() in (".json", ".jsonl", ".geojson") else "text.TextSource"


def open_file(path: Path) -> Source:
    """A reader for `path`. Only the header has been read."""
    try:
        with path.open("rb") as file:
            start = file.read(1 << 14)
    except OSError as error:
        raise DataError(f"{path}: {cause(error)}") from error
    if not start:
        raise DataError(f"{path}: the file is empty")
    if ending := _plugin_for(path):
        from astralview.data.readers.plugins import PluginSource

        return PluginSource(path, ending)
    module, _, name = _reader_for(path, start).partition(".")
    source: Source = getattr(importlib.import_module(f"{__name__}.{module}"), name)(path)
    return source


def _in_order(paths: Sequence[Path]) -> list[Path]:
    """2 comes before 10."""
    return sorted(paths, key=lambda path: [re.sub(r"\d+", lambda run: run[0].zfill(20), part) for part in path.parts])


def expanded(path: Path) -> list[Path]:
    """What a pattern matches, or a copy of standard input (`-`) or of a pipe; otherwise `path` itself."""
    if str(path) == "-":
        return [spool.spooled(sys.stdin.buffer, "standard input")]
    try:
        if path.is_fifo():
            with path.open("rb") as pipe:
                return [spool.spooled(pipe, path.name)]
        is_pattern = re.search(r"[*?\[]", str(path)) and not path.exists()
    except OSError as error:
        raise DataError(f"{path}: {cause(error)}") from error
    found = glob.glob(str(path), recursive=True) if is_pattern else []  # noqa: PTH207  (Path's takes no absolute pattern)
    if is_pattern and not found:
        raise DataError(f"{path}: no file matches")
    return _in_order([*map(Path, found)]) or [path]


def files_in(path: Path) -> list[Path]:
    """`path` itself, or the data files anywhere under it in order of name. Hidden ones are left out."""
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in path.rglob("*")
        if (file.name.lower().removesuffix(".gz").endswith(_ENDINGS) or _plugin_for(file))
        and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        and file.is_file()
    ]
    if not found:
        raise DataError(f"{path}: the folder holds no files whose names end as a known format's do")
    return _in_order(found)


def open_files(paths: Sequence[Path]) -> Source:
    """The rows of these files and folders, one after another."""
    from astralview.data.readers.chain import ChainSource

    sources = [open_file(file) for path in paths for file in files_in(path)]
    return sources[0] if len(sources) == 1 else ChainSource(sources)
