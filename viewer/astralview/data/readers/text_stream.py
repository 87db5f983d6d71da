"""Get at a text file's characters: undo compression and find the encoding."""

import codecs
import gzip
import io
import logging
import struct
import zipfile
from pathlib import Path
from typing import IO, Any

from astralview.data import limits
from astralview.errors import DataError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

LEGACY_ENCODING = "cp1252"


class _Gunzipping(io.RawIOBase):
    """Compares what has come out with what has gone in, since gzip can understate its size."""

    def __init__(self, path: Path) -> None:
        self._path, self._file = path, path.open("rb")
        self._stream = gzip.GzipFile(fileobj=self._file)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        limits.check_expansion(self._stream.tell(), self._file.tell(), self._path)
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def open_bytes(path: Path) -> tuple[IO[bytes], int]:
    """The decompressed bytes of `path`, and about how many there are."""
    size = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        file.seek(max(0, size - 4))
        ending = file.read(4)
    if magic.startswith(b"\x1f\x8b"):
        # gzip records the size modulo 4 GiB, so it cannot be trusted for big files.
        recorded = struct.unpack("<I", ending)[0]
        return io.BufferedReader(_Gunzipping(path), 1 << 18), recorded if size < 1 << 28 else size * 4
    if magic == b"PK\x03\x04":
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
            if len(members) != 1:
                raise DataError(f"{path}: an archive must hold one text file, and this holds {len(members)} files")
            limits.check_expansion(members[0].file_size, size, path)
            return archive.open(members[0]), members[0].file_size
    return path.open("rb"), size


def detect_encoding(start: bytes, path: Path, stated: str | None = None) -> str:
    """The encoding that the user has `stated`, or else that the first bytes mark or fit."""
    if stated:
        return "utf-8-sig" if codecs.lookup(stated).name == "utf-8" else stated
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" in start:
        for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.55 * len(start):
                return encoding
        raise DataError(f"{path}: not a supported format; docs/formats.md lists them")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8-sig"


def tell_of_legacy_encoding(log: logging.Logger, name: str) -> None:
    log.warning("%s is not UTF-8, so it is read as Windows-1252; if labels look wrong, give --encoding", name)


def open_text(path: Path, encoding: str, newline: str | None = None) -> IO[str]:
    """The characters of `path`, by default with every kind of line end as a line feed."""
    return io.TextIOWrapper(open_bytes(path)[0], encoding, newline=newline)
