"""From a URL to the local paths that stand for it: one object, or those of a prefix or pattern."""

import contextlib
import fnmatch
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from astralview import errors
from astralview.data.omissions import tell_left_out
from astralview.data.readers import formats, in_order
from astralview.data.readers.spool import spooled_name
from astralview.data.remote.client import Client, Missing
from astralview.data.remote.mirror import AT_ONCE, Mirror
from astralview.data.remote.url import Url
from astralview.errors import DataError

_MOST_FOLDERS = 2000
_SIDE_FILES = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".asc": (".prj",)}
ZARR_STORES: dict[Path, Url] = {}
"""Each remote Zarr store has an empty folder that stands for it."""


def _under(prefix: Url) -> list[str]:
    found, waiting = list[str](), [prefix.path]
    for _ in range(_MOST_FOLDERS):
        if not waiting:
            return found
        for path in Client(prefix.at(waiting.pop())).listed():
            (waiting if path.endswith("/") and prefix.is_web else found).append(path)
    raise DataError(f"{prefix}: it has more than {_MOST_FOLDERS:,} folders")


def _matches(parts: list[str], pattern: list[str]) -> bool:
    if pattern[:1] == ["**"]:
        return any(_matches(parts[at:], pattern[1:]) for at in range(len(parts) + 1))
    if not (parts and pattern):
        return not (parts or pattern)
    return fnmatch.fnmatchcase(parts[0], pattern[0]) and _matches(parts[1:], pattern[1:])


def _matching(pattern: Url) -> list[str]:
    prefix = re.sub(r"[^/]*[*?\[].*", "", pattern.path)
    found = [path for path in _under(pattern.at(prefix)) if _matches(path.split("/"), pattern.path.split("/"))]
    if not found:
        raise DataError(f"{pattern}: no file matches")
    return found


def _data_among(folder: Url, paths: list[str]) -> list[str]:
    """By the rules for a local folder."""
    shown = [path for path in paths if not re.search(r"(^|/)(\.|_[^/=]*(/|$))", path.removeprefix(folder.path))]
    found = [path for path in shown if path.lower().removesuffix(".gz").endswith(formats.FOLDER_ENDINGS)]
    if not found:
        raise DataError(f"{folder}: " + ("no name in it ends as a known format's does" if paths else "not found"))
    others = [path.removeprefix(folder.path) for path in shown if not path.lower().endswith(formats.COMPANIONS)]
    others = sorted(set(others) - {path.removeprefix(folder.path) for path in found})
    tell_left_out(Path(folder.name), others, "having names that end as no known format's do")
    return found


def _mirrored(url: Url, root: Url) -> Path:
    path = Mirror(url, root).path
    for ending in _SIDE_FILES.get(path.suffix.lower(), ()):
        with contextlib.suppress(Missing):
            side = Mirror(url.beside(Path(url.name).with_suffix(ending).name), root).complete()
            shutil.copyfile(side, path.with_suffix(ending))
    return path


def _zarr_stand_in(folder: Url) -> Path:
    (path := spooled_name(re.sub(r"[^\w.-]", "_", folder.name))).mkdir()
    (path / formats.ZARR_MARKS[0]).touch()
    ZARR_STORES[path], errors.SHOWN_AS[str(path)] = folder, str(folder)
    return path


def _in_folder(folder: Url) -> list[Path]:
    if folder.name.lower().endswith(".zarr"):
        return [_zarr_stand_in(folder)]
    with contextlib.suppress(DataError):  # which spares listing its many tiles
        return [Mirror(folder.at(folder.path + formats.EPT)).path]
    paths = _under(folder)
    if any(folder.path + mark in paths for mark in formats.ZARR_MARKS):
        return [_zarr_stand_in(folder)]
    return _all_mirrored(folder, _data_among(folder, paths))


def _all_mirrored(root: Url, paths: list[str]) -> list[Path]:
    ordered = [path.as_posix() for path in in_order([*map(Path, paths)])]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(lambda path: _mirrored(root.at(path), root), ordered))


def local_paths(url: Url) -> list[Path]:
    folder = url.at(url.path.rstrip("/") + "/" * bool(url.path))
    is_pattern = bool(re.search(r"[*?\[]", url.path))
    if "*" in url.path:
        return _all_mirrored(url, _matching(url))
    if url == folder or url.name.lower().endswith(".zarr"):
        return _in_folder(folder)
    try:
        return [_mirrored(url, url)]
    except Missing:
        if url.is_web and not is_pattern:
            raise
    return _all_mirrored(url, _matching(url)) if is_pattern else _in_folder(folder)
