"""Put a new store in place safely: under a lock, in a folder of its own, and with one rename at the end."""

import contextlib
import hashlib
import logging
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock

from astralview.data.remote import mirror
from astralview.data.source import Source
from astralview.errors import DataError, OutputError
from astralview.index.spec import IndexSpec
from astralview.index.store import pausing
from astralview.index.store.builder import Builder
from astralview.support.files import files_under
from astralview.support.progress import progress
from astralview.support.text import cause
from astralview.support.workers import Workers

BUILDING = ".building"
"""The suffix of the folder that a build works in. One left by a killed build is removed by the next."""
_PROBE_BYTES = 1 << 16


def fingerprint(files: Sequence[Path]) -> str:
    """Changes when a file's size, time, start or end does."""
    digest = hashlib.sha256()
    for path in (inner for each in files for inner in files_under(each)):
        try:
            with path.open("rb") as file:
                status = path.stat()
                digest.update(f"{str(path.resolve())!r} {status.st_size} {status.st_mtime_ns}".encode())
                digest.update(file.read(_PROBE_BYTES))
                file.seek(max(0, status.st_size - _PROBE_BYTES))
                digest.update(file.read())
        except OSError as error:
            raise DataError(f"{path}: {cause(error)}") from error
    return digest.hexdigest()


def paused_build(folder: Path) -> Path | None:
    return next((note.parent for note in folder.glob(f"*/{pausing.NOTE}")), None)


@contextlib.contextmanager
def workshop(store: Path, may_wait: bool = True, keeps_paused: bool = False) -> Iterator[Path]:
    """A folder in which only this process builds `store`. Raises `filelock.Timeout` if it may not wait.

    It is empty and is removed afterwards, unless it `keeps_paused` and holds a build that can go on.
    """
    folder = store.with_name(store.name + BUILDING)
    lock = filelock.FileLock(store.with_name(f".{store.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        if not may_wait:
            raise
        logging.getLogger("astralview").info("waiting for another process that is building %s", store)
        lock.acquire()
    try:
        if not (own := keeps_paused and paused_build(folder)):
            shutil.rmtree(folder, ignore_errors=True)
            # A name of its own, so that two builds can never mix their files even where locks do not hold.
            own = folder / secrets.token_hex(6)
            own.mkdir(parents=True)
        yield own
    finally:
        if not (keeps_paused and paused_build(folder)):
            shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


@contextlib.contextmanager
def _shown(name: str) -> Iterator[Callable[[float], None]]:
    with progress(f"Indexing {name}", 1000) as advance:
        done = 0

        def report(share: float) -> None:
            nonlocal done
            advance(round(1000 * share) - done)
            done = round(1000 * share)

        yield report


def write_store(
    source: Source,
    spec: IndexSpec,
    memory: int,
    store: Path,
    is_needed: Callable[[], bool] = lambda: True,
    report: Callable[[float], None] | None = None,
    on_preview: Callable[[Path], None] | None = None,
    workers: Workers | None = None,
    may_pause: bool = False,
) -> None:
    """`is_needed` is asked once the lock is held, since another process may just have built the same store."""
    try:
        with workshop(store, keeps_paused=may_pause) as folder, _shown(source.name) as shown:
            if not is_needed():
                return
            for file in source.files:
                mirror.complete(file)
            extras: dict[str, Any] = {"fingerprint": fingerprint(source.files)}
            builder = Builder(source, spec, memory, folder, report or shown, on_preview, workers, may_pause)
            builder.build(folder / "store", extras)
            if fingerprint(source.files) != extras["fingerprint"]:
                raise DataError(f"{source.name}: changed while it was being indexed")
            (folder / "store").replace(store)
    except OSError as error:
        raise OutputError(f"{store}: {cause(error)}") from error
