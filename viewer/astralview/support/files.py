"""Outputs appear whole or not at all."""

import contextlib
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import platformdirs

from astralview.errors import OutputError
from astralview.support.text import cause


def cache_folder() -> Path:
    return Path(os.environ.get("ASTRALVIEW_CACHE") or platformdirs.user_cache_dir("astralview", False))


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Fail now, before long work, if `path` plainly cannot be written or is one of `inputs`."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise OutputError(f"{path}: is an input, so it cannot also be the output")
    if path.is_dir():
        raise OutputError(f"{path}: is a folder")
    if not path.parent.is_dir():
        raise OutputError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise OutputError(f"{path}: the folder is not writable")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds."""
    check_writable(path)
    temporary = path.absolute().with_name(f".astralview-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OutputError(f"{path}: {cause(error)}") from error
    except (OutputError, RuntimeError) as error:
        # Encoders and compressors often hide why a write failed.
        if "space left" not in str(error) and shutil.disk_usage(temporary.parent).free == 0:
            told = error if isinstance(error, OutputError) else f"{path}: {cause(error)}"
            raise OutputError(f"{told}; there is no space left on its disk") from error
        raise
    finally:
        temporary.unlink(missing_ok=True)


def unused_name(stem: str, suffix: str) -> Path:
    """A name in the current folder that no file has, for outputs that the user did not name."""
    names = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def files_under(path: Path) -> list[Path]:
    """`path` itself, or every file in it if it is a folder, as a Zarr store is."""
    return sorted(inner for inner in path.rglob("*") if inner.is_file()) if path.is_dir() else [path]
