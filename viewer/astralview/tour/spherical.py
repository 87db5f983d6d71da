"""The marks that tell a player that a video wraps round the viewer, in both of Google's Spherical Video forms."""

import struct
from pathlib import Path
from typing import IO

_VERSION_1_ID = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
_SPACES = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:GSpherical="http://ns.google.com/videos/1.0/spherical/"'
_STEREO = {"top-bottom": (1, "top-bottom"), "side-by-side": (2, "left-right")}
_TO_SAMPLES = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")


def _box(name: bytes, contents: bytes) -> bytes:
    return struct.pack(">I4s", 8 + len(contents), name) + contents


def _version_1(stereo: str | None) -> bytes:
    facts = {"Spherical": "true", "Stitched": "true", "StitchingSoftware": "Astralview"}
    facts |= {"ProjectionType": "equirectangular"} | ({"StereoMode": _STEREO[stereo][1]} if stereo in _STEREO else {})
    fields = "".join(f"<GSpherical:{name}>{value}</GSpherical:{name}>" for name, value in facts.items())
    text = f'<?xml version="1.0"?><rdf:SphericalVideo {_SPACES}>{fields}</rdf:SphericalVideo>'
    return _box(b"uuid", _VERSION_1_ID + text.encode())


def _version_2(projection: str, stereo: str | None) -> bytes:
    """Each innermost box starts with four bytes of version and flags."""
    cut = 1 << 30 if projection == "180" else 0  # a quarter of the sphere from each side
    shape = _box(b"prhd", bytes(16)) + _box(b"equi", struct.pack(">5I", 0, 0, 0, cut, cut))
    sphere = _box(b"sv3d", _box(b"svhd", bytes(4) + b"Astralview\0") + _box(b"proj", shape))
    return _box(b"st3d", struct.pack(">IB", 0, _STEREO[stereo][0] if stereo in _STEREO else 0)) + sphere


def _found(file: IO[bytes], wanted: bytes | None, at: int) -> tuple[int, int]:
    """Where the next box of this name, or of any, starts, and its size."""
    while True:
        file.seek(at)
        size, name, wide_size = struct.unpack(">I4sQ", file.read(16))
        if wanted in (name, None):
            return at, size
        at += wide_size if size == 1 else size


def _append(file: IO[bytes], depth: int, added: bytes) -> None:
    """To the box that is this many down on the way to the first sample entry."""
    boxes, at = [], 0
    for name in (*_TO_SAMPLES, None)[:depth]:
        boxes.append(_found(file, name, at))
        at = boxes[-1][0] + (16 if name == b"stsd" else 8)
    file.seek(sum(boxes[-1]))
    rest = file.read()
    file.seek(sum(boxes[-1]))
    file.write(added + rest)
    for start, size in boxes:
        file.seek(start)
        file.write(struct.pack(">I", size + len(added)))


def mark_video(path: Path, projection: str, stereo: str | None) -> None:
    """The MP4 file's index must come last, so that no frame moves."""
    with path.open("rb+") as file:
        _append(file, len(_TO_SAMPLES) + 1, _version_2(projection, stereo))
        if projection == "360":  # the first form has no way to say 180° that players follow
            _append(file, 2, _version_1(stereo))
