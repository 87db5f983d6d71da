"""A sparse local file that holds those blocks of a remote object which have been needed.

Blocks that are not there yet read as zeros, so every reader must go through `open_input`, `need` or `complete`.
"""

import contextlib
import functools
import hashlib
import io
import os
import re
import secrets
import shutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from astralview import errors
from astralview.data.remote.client import Client, NoRanges, Version
from astralview.data.remote.url import Url
from astralview.errors import AstralviewError, DataError, OutputError
from astralview.support.files import cache_folder
from astralview.support.progress import Advance, progress
from astralview.support.text import cause
from astralview.support.threads import ranges
from astralview.support.types import Array

AT_ONCE = 32
"""Requests."""
_FIRST_BYTES, _LARGEST_REQUEST, _LARGEST_GAP = 1 << 16, 2 << 20, 1 << 14
_FOLDER = re.compile(r"[0-9a-f]{16}-[0-9a-f]{16}-[0-9a-f]{8}")
"""Hashes of the object and its version, and a random part, so that a name never comes back once it is removed."""
_HELD, _WHOLE = ".blocks", ".whole"
_SAVE_SECONDS = 1.0
_open: dict[Path, "Mirror"] = {}


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def folder_for(root: Url) -> Path:
    """Holds the mirrors of all that a URL stands for."""
    return cache_folder().absolute() / "remote" / _hash(root.identity)


@functools.cache
def requests() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(AT_ONCE, "astralview-fetching")


def _local_name(url: Url) -> Path:
    """The folders that name a partition, such as year=2024, are kept, since they become columns."""
    *folders, name = (re.sub(r'[<>:"\\|?*\0-\x1f]', "_", part)[-200:] for part in url.path.rstrip("/").split("/"))
    first = max((at + 1 for at, folder in enumerate(folders) if "=" not in folder), default=0)
    return Path(*folders[first:], name.lstrip(".") or "data")


class Mirror:
    """Opening one asks the server for the object's version, so what the cache holds is never stale."""

    def __init__(self, url: Url, root: Url | None = None) -> None:
        self.url, self.root, self._client = url, root or url, Client(url)
        self._lock, self._saved_at = threading.Lock(), 0.0
        try:
            start, self.version = self._client.get(0, _FIRST_BYTES)
        except NoRanges:
            if not url.is_web:
                raise
            self._download()
        else:
            self._take_folder(self.version)
            if len(start) == self.size or len(start) % self._block == 0:
                self._write(0, start)
                self._save()
        _open[self.path], errors.SHOWN_AS[str(self.path)] = self, str(url)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(f"{self.url}: cannot be kept in {cache_folder()}: {cause(error)}") from error

    def _take_folder(self, version: Version) -> None:
        own, home = _hash(self.url.identity), folder_for(self.root)
        stem = f"{own}-{_hash(repr(version) if version.tag else secrets.token_hex())}"
        self.size, self._block = version.size, max(4096, 1 << (version.size >> 22).bit_length())
        self._held = np.zeros(-(-max(self.size, 0) // self._block), bool)
        with self._writing():
            cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            home.mkdir(parents=True, exist_ok=True)
            (home / "url").write_text(str(self.root), "utf-8")  # whose time says when it was last used
            earlier = sorted(home.glob(f"{own}-*"))
            self._folder = next((each for each in earlier if each.name.startswith(stem)), None) or home / (
                f"{stem}-{secrets.token_hex(4)}"
            )
            in_use = {each._folder for each in list(_open.values())}
            for stale in (each for each in earlier if not each.name.startswith(stem) and each not in in_use):
                shutil.rmtree(stale, ignore_errors=True)
            self.path = self._folder / _local_name(self.url)
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.is_whole = (self._folder / _WHOLE).exists() and self.path.exists()
            with self.path.open("ab") as file:
                is_intact = self.is_whole or file.tell() == self.size
                if not is_intact:
                    file.truncate(max(self.size, 0))
        with contextlib.suppress(OSError, ValueError):
            bits = np.fromfile(self._folder / _HELD, np.uint8)
            self._held[:] = is_intact and np.unpackbits(bits, count=len(self._held)).view(bool)
        self._held |= self.is_whole

    def _download(self) -> None:
        partial: list[Path] = []

        def place_for(version: Version) -> Path | None:
            self.version = version
            self._take_folder(version)
            partial[:] = [] if self.is_whole else [self._folder / f".download-{os.getpid()}"]
            return next(iter(partial), None)

        self._client.download(place_for)
        with self._writing():
            for path in partial:
                path.replace(self.path)
            self.size, self._held = self.path.stat().st_size, self._held[:0]
        self._save()

    def _write(self, start: int, contents: Any) -> None:
        blocks = slice(start // self._block, -(-(start + len(contents)) // self._block))
        if not self._held[blocks].all():
            with self._writing(), self.path.open("r+b") as file:
                file.seek(start)
                file.write(contents)
                file.flush()
                os.utime(self.path, (0, 0))  # or a store that is built from it would seem out of date
            self._held[blocks] = True

    def _save(self) -> None:
        """Note which blocks are there, once they are safely on the disk."""
        with self._lock, self._writing():
            held, self._saved_at = self._held.copy(), time.monotonic()
            if self.is_whole:
                return
            with self.path.open("r+b") as file:
                os.fsync(file.fileno())
            if held.all():
                (self._folder / _WHOLE).touch()
                self.is_whole = True
            else:
                np.packbits(held).tofile(fresh := self._folder / f"{_HELD}-{os.getpid()}")
                fresh.replace(self._folder / _HELD)

    def _fetch(self, span: tuple[int, int]) -> int:
        contents, version = self._client.get(*span)
        if version != self.version:
            raise DataError(f"{self.url}: it was replaced while it was being read; open it again")
        self._write(span[0], contents)
        return len(contents)

    def _missing(self, starts: Any, stops: Any) -> list[tuple[int, int]]:
        """The requests that would bring these bytes. Those that nearly touch are joined."""
        firsts = np.atleast_1d(np.asarray(starts, np.int64)).clip(0, self.size) // self._block
        ends = -(-np.atleast_1d(np.asarray(stops, np.int64)).clip(0, self.size) // self._block)
        counts = (ends - firsts).clip(0)
        blocks: Array = np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        blocks = np.unique(blocks[~self._held[blocks]])
        runs = np.split(blocks, np.flatnonzero(np.diff(blocks) * self._block > _LARGEST_GAP + self._block) + 1)
        spans = [(int(run[0]) * self._block, (int(run[-1]) + 1) * self._block) for run in runs if len(run)]
        step = max(_LARGEST_REQUEST, self._block)
        return [piece for start, stop in spans for piece in ranges(min(stop, self.size), step, start)]

    def need(self, starts: Any, stops: Any, advance: Advance = lambda _: None, at_once: int = 4 * AT_ONCE) -> None:
        """Wait until these stretches of bytes are in the file."""
        if self.is_whole or not (spans := self._missing(starts, stops)):
            return
        try:
            for first, stop in ranges(len(spans), at_once):
                for size in requests().map(self._fetch, spans[first:stop]):
                    advance(size)
                if time.monotonic() > self._saved_at + _SAVE_SECONDS:
                    self._save()
        finally:
            self._save()

    def complete(self) -> Path:
        if not self.is_whole:
            with progress(f"Downloading {self.url.name}", int((~self._held).sum()) * self._block) as advance:
                self.need(0, self.size, advance, 8)
        return self.path


def mirror_of(path: Path) -> Mirror | None:
    """None for an ordinary file."""
    if path in _open:
        return _open[path]
    folder = next((each for each in path.parents if _FOLDER.fullmatch(each.name)), None)
    if folder and folder.parent.parent.name == "remote" and not (folder / _WHOLE).exists():
        raise DataError(f"{path}: only part of it has been fetched; open its URL instead")
    return None


def is_partial(path: Path) -> bool:
    mirror = mirror_of(path)
    return bool(mirror and not mirror.is_whole)


def in_use() -> list[Mirror]:
    return list(_open.values())


def need(path: Path, starts: Any, stops: Any) -> None:
    if mirror := mirror_of(path):
        mirror.need(starts, stops)


def complete(path: Path) -> Path:
    mirror = mirror_of(path)
    return mirror.complete() if mirror else path


def beside(path: Path, name: str) -> Path:
    """A whole file that another names, from that one's folder."""
    mirror = mirror_of(path)
    return Mirror(mirror.url.beside(name), mirror.root).complete() if mirror else path.parent / name


class _Reader(io.RawIOBase):
    """Reads further ahead for as long as reading goes straight on."""

    def __init__(self, mirror: Mirror, most_ahead: int, failures: list[AstralviewError] | None) -> None:
        self._failures = failures
        self._mirror, self._file, self._most_ahead = mirror, mirror.path.open("rb", buffering=0), most_ahead
        self._stopped_at = self._fetched_to = self._run = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start, size = self._file.tell(), len(buffer)
        self._run = self._run + size if start == self._stopped_at else 0
        self._stopped_at = start + size
        if not self._run or start + size > self._fetched_to:
            stop = start + size + min(self._run, self._most_ahead)
            try:
                self._mirror.need(start, stop)
            except AstralviewError as error:
                if self._failures is None:
                    raise
                self._failures[:], self._stopped_at = [error], -1
                return 0
            self._fetched_to = stop
        return self._file.readinto(buffer) or 0

    def close(self) -> None:
        self._file.close()
        super().close()


def open_input(path: Path, most_ahead: int = 0, failures: list[AstralviewError] | None = None) -> IO[bytes]:
    """Any file, for reading. If it is a mirror, its bytes are fetched as they are read.

    With a list for `failures`, an error is put there and the file seems to end.
    """
    mirror = mirror_of(path)
    if mirror is None or mirror.is_whole:
        return path.open("rb")
    return cast(IO[bytes], _Reader(mirror, most_ahead, failures))
