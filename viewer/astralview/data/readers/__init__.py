"""One reader per format, chosen by a file's first bytes."""

from collections.abc import Sequence
from pathlib import Path

from astralview.data.source import Source
from astralview.errors import DataError
from astralview.support.text import cause

_BINARY_SUFFIXES = {
    ".las": "LAS",
    ".laz": "LAZ",
    ".parquet": "Parquet",
    ".npy": "NumPy",
    ".nc": "NetCDF",
    ".tif": "TIFF",
    ".tiff": "TIFF",
}
_TEXT_SUFFIXES = (".csv", ".tsv", ".xyz")
_UNSUPPORTED = {
    b"ply\n": "PLY",
    b"ply\r": "PLY",
    b"# .PCD": "PCD",
    b"ASTM-E57": "E57",
    b"SIMPLE  =": "FITS",
    b'{"': "JSON",
}


def open_file(path: Path) -> Source:
    """A reader for `path`. Only the header has been read."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise DataError(f"{path}: {cause(error)}") from error
    if not start:
        raise DataError(f"{path}: the file is empty")
    # Imported here so that opening one format does not pay for the libraries of the others.
    if start.startswith(b"LASF"):
        from astralview.data.readers.las import LasSource

        return LasSource(path)
    if start.startswith(b"PAR1"):
        from astralview.data.readers.parquet import ParquetSource

        return ParquetSource(path)
    if start.startswith(b"\x93NUMPY"):
        from astralview.data.readers.npy import NpySource

        return NpySource(path)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        from astralview.data.readers.netcdf import NetcdfSource

        return NetcdfSource(path)
    if start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        from astralview.data.readers.geotiff import GeotiffSource

        return GeotiffSource(path)
    if form := _BINARY_SUFFIXES.get(path.suffix.lower()):
        raise DataError(f"{path}: does not start as a {form} file does")
    if start.startswith((b"ASTRALVIEW", b"SQLite format 3")):
        raise DataError(f"{path}: a store or database must be opened on its own")
    for magic, form in _UNSUPPORTED.items():
        if start.startswith(magic):
            raise DataError(f"{path}: {form} is not supported; use LAS, LAZ, CSV, Parquet, NetCDF or .npy")
    from astralview.data.readers.text import TextSource

    return TextSource(path)


def files_in(path: Path) -> list[Path]:
    """`path` itself, or the data files anywhere under it in order of name. Hidden ones are left out."""
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if file.name.lower().removesuffix(".gz").endswith((*_BINARY_SUFFIXES, *_TEXT_SUFFIXES))
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
        and file.is_file()
    ]
    if not found:
        raise DataError(f"{path}: the folder holds no LAS, LAZ, CSV, Parquet, NetCDF or .npy files")
    return found


def open_files(paths: Sequence[Path]) -> Source:
    """The rows of these files and folders, one after another."""
    from astralview.data.readers.chain import ChainSource

    sources = [open_file(file) for path in paths for file in files_in(path)]
    return sources[0] if len(sources) == 1 else ChainSource(sources)
