"""Makes the files in context/ from Debian's packages r-cran-rnaturalearthdata, xplanet and xplanet-images.

Usage: python make_context.py ROOT, where ROOT is / or a folder that the packages are unpacked in. It needs rdata.

Coasts and borders are Natural Earth's, at 1:50 million. The picture is NASA's Blue Marble. Stars' places are from the
Yale Bright Star Catalogue (Hoffleit and Warren, 1991). constellations.toml has our own figures between them.
"""

import json
import re
import shutil
import sys
import tomllib
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import rdata

HERE = Path(__file__).parent


def r_object(folder: Path, name: str) -> Any:
    """From an R package's lazy-load database."""
    import lzma

    start, length = rdata.read_rds(folder / "Rdata.rdx")["variables"][name]
    packed = (folder / "Rdata.rdb").read_bytes()[start : start + length]
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 9}]
    is_xz = packed[4:5] == b"Z"
    contents = (
        lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters).decompress(packed[5:])
        if is_xz
        else zlib.decompress(packed[4:])
    )
    return rdata.conversion.convert(rdata.parser.parse_data(contents, extension=".rds"))


def paths_in(shapes: Any, outer: str, inner: str) -> Iterator[np.ndarray]:
    """In thousandths of a degree."""
    for feature in getattr(shapes, outer):
        for part in getattr(feature, inner):
            yield np.round(np.asarray(part.coords) * 1000).astype(np.int32)


def shared_sides(rings: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The runs of sides that two countries have, once each."""
    sides = [[(tuple(p), tuple(q)) for p, q in zip(ring.tolist(), ring[1:].tolist(), strict=False)] for ring in rings]
    counts = Counter(frozenset(side) for ring in sides for side in ring)
    for ring, own in zip(rings, sides, strict=True):
        is_border = np.array([False, *(counts.pop(frozenset(side), 0) > 1 for side in own), False])
        for start, stop in np.flatnonzero(np.diff(is_border)).reshape(-1, 2):
            yield ring[start : stop + 1]


def write_paths(name: str, paths: list[np.ndarray]) -> None:
    longitudes, latitudes = np.concatenate(paths).T
    is_joined = np.concatenate([np.arange(len(path)) < len(path) - 1 for path in paths])
    table = pa.table({"longitude": longitudes, "latitude": latitudes, "is_joined": is_joined})
    packing = dict.fromkeys(("longitude", "latitude"), "DELTA_BINARY_PACKED")
    pq.write_table(
        table, HERE / "context" / f"{name}.parquet", compression="zstd", use_dictionary=False, column_encoding=packing
    )


def write_sky(catalogue: Path) -> None:
    """A star is named by its Greek letter or its number, and by its constellation if that is another."""
    stars: dict[str, list[float]] = {}
    for match in re.finditer(r'(?m)^\s*(\S+)\s+(\S+)\s+(\S+) "(...)(...)(.)(...)"', catalogue.read_text()):
        declination, hours, magnitude = map(float, match.groups()[:3])
        number, letter, part, constellation = (each.strip() for each in match.groups()[3:])
        for name in (number, letter, letter + part):  # the brightest comes first
            stars.setdefault(f"{name}.{constellation}", [round(15 * hours, 3), round(declination, 3), magnitude])
    own = tomllib.loads((HERE / "constellations.toml").read_text("utf-8"))
    figures = {
        name: [[stars[star if "." in star else f"{star}.{short}"][:2] for star in path.split()] for path in paths]
        for name, (short, *paths) in own["figures"].items()
    }
    named = sorted(([name, *stars[star]] for name, star in own["names"].items()), key=lambda star: star[3])
    (HERE / "context" / "sky.json").write_text(
        json.dumps({"figures": figures, "stars": named}, separators=(",", ":")) + "\n"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    root = Path(sys.argv[1])
    (HERE / "context").mkdir(exist_ok=True)
    natural_earth = root / "usr/lib/R/site-library/rnaturalearthdata/data"
    write_paths("coast", list(paths_in(r_object(natural_earth, "coastline50"), "lines", "Lines")))
    countries = list(paths_in(r_object(natural_earth, "countries50"), "polygons", "Polygons"))
    write_paths("borders", list(shared_sides(countries)))
    shutil.copyfile(root / "usr/share/xplanet/images/earth.jpg", HERE / "context" / "earth.jpg")
    write_sky(root / "usr/share/xplanet/stars/BSC")
