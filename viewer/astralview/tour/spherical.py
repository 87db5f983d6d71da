"""The mark that tells a player that a video wraps all the way round."""

import struct
from pathlib import Path

_VIDEO_ID = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
_RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'
_FACTS = {
    "Spherical": "true",
    "Stitched": "true",
    "StitchingSoftware": "Astralview",
    "ProjectionType": "equirectangular",
}
_VIDEO = (
    f'<?xml version="1.0"?><rdf:SphericalVideo {_RDF} xmlns:GSpherical="http://ns.google.com/videos/1.0/spherical/">'
    + "".join(f"<GSpherical:{name}>{value}</GSpherical:{name}>" for name, value in _FACTS.items())
    + "</rdf:SphericalVideo>"
).encode()


def mark_video(path: Path) -> None:
    """Add a Spherical Video V1 box to an MP4 file's first track. Its index must come last, so that no frame moves."""
    box = struct.pack(">I4s", 24 + len(_VIDEO), b"uuid") + _VIDEO_ID + _VIDEO
    with path.open("rb+") as file:

        def find(wanted: bytes, at: int) -> tuple[int, int]:
            while True:
                file.seek(at)
                size, name, wide_size = struct.unpack(">I4sQ", file.read(16))
                if name == wanted:
                    return at, size
                at += wide_size if size == 1 else size

        movie = find(b"moov", 0)
        track = find(b"trak", movie[0] + 8)
        file.seek(sum(track))
        rest = file.read()
        file.seek(sum(track))
        file.write(box + rest)
        for at, size in (movie, track):
            file.seek(at)
            file.write(struct.pack(">I", size + len(box)))
