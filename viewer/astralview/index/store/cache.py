"""The stores that Astralview builds unasked, kept in the user's cache folder under a size cap."""

import contextlib
import hashlib
import os
import shutil
import time
from pathlib import Path
from typing import Any

import filelock

from astralview.data.remote import mirror
from astralview.data.source import Source
from astralview.errors import AstralviewError, OptionError, OutputError
from astralview.index.spec import IndexSpec
from astralview.index.store import layout, writing
from astralview.index.store.reader import Store
from astralview.support.files import cache_folder, files_under
from astralview.support.text import byte_count, cause

_STORES = "[0-9a-f]" * 24 + ".[ar][se][tl][ri][ae][lf]"
"""The ending is .astral, or .relief for terrain. Only names that the cache gave are ever listed or removed."""
_FETCHED = f"remote/{'[0-9a-f]' * 16}/url"
_PAUSE_SECONDS = 7 * 86_400
"""How long a paused build is kept."""


def folder() -> Path:
    return cache_folder()


def limit() -> int:
    try:
        return byte_count(os.environ.get("ASTRALVIEW_CACHE_LIMIT", "50GB"))
    except ValueError as error:
        raise OptionError(f"ASTRALVIEW_CACHE_LIMIT: {error}") from error


def path_for(source: Source, spec: IndexSpec) -> Path:
    key = repr(([str(file.resolve()) for file in source.files], source.options, spec, layout.VERSION))
    return folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.astral"


def find(source: Source, spec: IndexSpec) -> Store | None:
    """The cached store, unless it is missing, damaged or older than its source."""
    try:
        path = path_for(source, spec)
        store = Store(path)
    except AstralviewError:
        return None
    if store.manifest.get("fingerprint") != writing.fingerprint(source.files):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return store


def build(source: Source, spec: IndexSpec, memory: int, **callbacks: Any) -> Path:
    """Make sure that the cache has a fresh store. It stays even if it alone is over the cap."""
    path = path_for(source, spec)
    try:
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError as error:
        raise OutputError(f"{folder()}: {cause(error)}; set ASTRALVIEW_CACHE to another folder") from error
    shrink(limit(), path)
    writing.write_store(source, spec, memory, path, lambda: not find(source, spec), may_pause=True, **callbacks)
    shrink(limit(), path)
    return path


def entries() -> list[dict[str, Any]]:
    """The most recently used first."""
    found: list[dict[str, Any]] = []
    for path in folder().glob(_STORES):
        with contextlib.suppress(OSError):
            status = path.stat()
            found.append(
                {"store": str(path), "bytes": status.st_size, "used": status.st_mtime, "rows": None, "files": []}
            )
            if path.suffix == ".relief":
                found[-1] |= {"rows": status.st_size * 3 // 16, "files": ["terrain tiles"]}
            with contextlib.suppress(AstralviewError, ValueError, LookupError, TypeError):
                manifest = layout.read_manifest(path)
                found[-1] |= {"rows": manifest["rows"], "files": [file for file, _ in manifest["origins"]]}
    for note in folder().glob(_FETCHED):
        with contextlib.suppress(OSError):
            statuses = [file.stat() for file in files_under(note.parent)]
            size = sum(512 * each.st_blocks if hasattr(each, "st_blocks") else each.st_size for each in statuses)
            facts = {"store": str(note.parent), "bytes": size, "used": note.stat().st_mtime, "rows": None}
            found.append(facts | {"files": [note.read_text("utf-8")]})
    return sorted(found, key=lambda entry: -entry["used"])


def shrink(size: int, keep: Path | None = None) -> None:
    """Remove what killed builds left, then the least recently used stores until the rest fit in `size`."""
    for abandoned in folder().glob(_STORES + writing.BUILDING):
        with contextlib.suppress(OSError):
            if size and writing.paused_build(abandoned) and time.time() - abandoned.stat().st_mtime < _PAUSE_SECONDS:
                continue
        with (
            contextlib.suppress(filelock.Timeout, OSError),
            writing.workshop(abandoned.with_suffix(""), may_wait=False),
        ):
            pass
    stores, kept = entries(), {keep, *(mirror.folder_for(each.root) for each in mirror.in_use() if size)}
    total = sum(entry["bytes"] for entry in stores)
    for entry in reversed(stores):
        if total > size and (path := Path(entry["store"])) not in kept:
            with contextlib.suppress(OSError):  # Windows keeps a file that a viewer has open
                shutil.rmtree(path) if path.is_dir() else path.unlink()
                total -= entry["bytes"]
