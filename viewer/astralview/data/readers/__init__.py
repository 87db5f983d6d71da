"""Opening files and folders. There is one reader for each format, which `formats` chooses."""

import glob
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from astralview.data.omissions import tell_left_out
from astralview.data.read_options import AS_DECLARED, ReadOptions
from astralview.data.readers import formats, spool
from astralview.data.remote import mirror
from astralview.data.source import Source
from astralview.errors import DataError, OptionError
from astralview.support.text import cause


def _plugin_for(path: Path) -> str | None:
    if path.name.lower().removesuffix(".gz").endswith(formats.BUILT_IN_ENDINGS):
        return None
    from astralview.data.readers.plugins import readers

    return next((ending for ending in readers() if path.name.lower().endswith(ending)), None)


def _start_of(path: Path) -> bytes:
    try:
        with mirror.open_input(path) as file:
            start = file.read(1 << 14)
    except OSError as error:
        raise DataError(f"{path}: {cause(error)}") from error
    if not start:
        raise DataError(f"{path}: the file is empty")
    return start


def open_file(path: Path, options: ReadOptions = AS_DECLARED) -> Source:
    """A reader for `path`. Only the header has been read."""
    source: Source
    start = b"" if formats.is_zarr_folder(path) else _start_of(path)
    ending = _plugin_for(path) if start else None
    if mirror.is_partial(path) and (ending or formats.reader_by_start(start) not in formats.BY_RANGES):
        mirror.complete(path)
    if ending:
        from astralview.data.readers.plugins import PluginSource

        source = PluginSource(path, ending)
    else:
        module, _, name = (formats.reader_for(path, start) if start else "xarrays.ZarrSource").partition(".")
        source = getattr(importlib.import_module(f"{__name__}.{module}"), name)(path, options)
    source.options = options
    return source


def in_order(paths: Sequence[Path]) -> list[Path]:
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
    return in_order([*map(Path, found)]) or [path]


def _entries(folder: Path) -> list[Path]:
    """The files anywhere under `folder` that are not hidden. A Zarr store counts as one."""
    try:
        inside = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise DataError(f"{folder}: {cause(error)}") from error
    found = [path for path in inside if path.is_file() or formats.is_zarr_folder(path)]
    folders = (path for path in inside if path.is_dir() and not path.is_symlink() and not formats.is_zarr_folder(path))
    return found + [path for each in folders for path in _entries(each)]


def files_in(path: Path) -> list[Path]:
    """`path` itself, or the data files anywhere under it in order of name."""
    if not path.is_dir() or formats.is_zarr_folder(path):
        return [path]
    if (path / formats.EPT).is_file():
        return [path / formats.EPT]
    found, unknown, unfinished = [], [], []
    for file in in_order(_entries(path)):
        name, inside = file.name.lower().removesuffix(".gz"), file.relative_to(path)
        is_data = name.endswith(formats.FOLDER_ENDINGS) or file.is_dir() or _plugin_for(file)
        if any(part.startswith("_") and "=" not in part for part in inside.parts):  # as Spark and Hive mark their own
            unfinished += [inside.as_posix()] * bool(is_data)
        elif is_data:
            found.append(file)
        elif not name.endswith(formats.COMPANIONS):
            unknown.append(inside.as_posix())
    if not found:
        raise DataError(f"{path}: the folder holds no files whose names end as a known format's do")
    tell_left_out(path, unfinished, "having names that start with _")
    tell_left_out(path, unknown, "having names that end as no known format's do")
    return found


def open_files(paths: Sequence[Path], options: ReadOptions = AS_DECLARED) -> Source:
    """The rows of these files and folders, one after another."""
    files = [file for path in paths for file in files_in(path)]
    sources = [open_file(file, options) for file in files]
    if options.sheet and not any(source.has_sheets for source in sources):
        raise OptionError(f"{sources[0].name}: --sheet goes with a workbook")
    if len(sources) == 1 and (files == list(paths) or "=" not in files[0].parent.name):
        return sources[0]
    from astralview.data.readers.agreement import adapters_for
    from astralview.data.readers.chain import ChainSource
    from astralview.data.readers.partitions import partition_adapters

    adapters = zip(adapters_for(sources, bool(options.crs)), partition_adapters(files), strict=True)
    return ChainSource(sources, [agreeing + partitions for agreeing, partitions in adapters])
