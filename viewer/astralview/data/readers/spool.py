"""Temporary files for data that can be read only once, or that must be converted. They go when the program ends."""

import atexit
import functools
import shutil
import tempfile
from pathlib import Path
from typing import IO

from astralview.errors import DataError
from astralview.support.text import cause

_PREFIX = "astralview-spool-"


@functools.cache
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def spooled_name(name: str) -> Path:
    return Path(tempfile.mkdtemp(dir=_folder())) / name


def is_spooled(path: Path) -> bool:
    return path.parent.parent.name.startswith(_PREFIX)


def spooled(stream: IO[bytes], name: str) -> Path:
    try:
        with (path := spooled_name(name)).open("wb") as file:
            shutil.copyfileobj(stream, file, 1 << 20)
    except OSError as error:
        raise DataError(f"{name}: cannot keep a copy: {cause(error)}; set TMPDIR to a folder with room") from error
    return path
