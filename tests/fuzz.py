"""Fuzzes the parsers that we wrote. It is not part of CI.

pip install atheris && python tests/fuzz.py -max_total_time=600
"""

import contextlib
import logging
import os
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["astralview.data"]):
    from astralview.data.readers import ecsv, gadget, json_rows, kitti, open_file, pcd, splats, text  # noqa: F401

from astralview.errors import AstralviewError
from astralview.index.spec import IndexSpec

sys.path.append(str(Path(__file__).with_name("data")))
from test_known_formats import write_gadget, write_splat

ENDINGS = (".csv", ".json", ".ply", ".pcd", ".bin", ".splat", ".spz", ".ecsv", "")
"""An input's first byte chooses its file's name."""
TEXTS = {
    ".csv": "ra,dec,t,zip\n05:30:00,-00:30:00,2024-01-15 12:00:00 EST,007\n05:31:00,(1),01/02/2024,NA\nTotal,3,,\n",
    ".json": '[{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]},'
    ' "properties": {"a": {"b": 1}}}]',
    ".ply": "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty list uchar int v\nproperty float y\n"
    "element face 1\nproperty list uchar int vertex_indices\nend_header\n1 1 5 2\n3 0 0 0\n",
    ".pcd": "# .PCD\nFIELDS x y rgb\nSIZE 4 4 4\nTYPE F F U\nPOINTS 1\nDATA ascii\n1 2 3\n",
    ".ecsv": "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: x, unit: m, datatype: float64}\n"
    "# - {name: y, datatype: string}\nx y\n1 a\n",
}


def attempt(contents):
    path = Path("input" + ENDINGS[contents[0] % len(ENDINGS) if contents else 0])
    path.write_bytes(contents[1:])
    with contextlib.suppress(AstralviewError):
        if len(table := open_file(path).read()):
            _, prepare = IndexSpec().resolve(table, path.name)
            prepare(table)


def seeds():
    yield from ((ending, contents.encode()) for ending, contents in TEXTS.items())
    for name in ("a.ply", "compressed.ply", "a.splat", "3.spz", "4.spz", "snapshot"):
        (write_gadget if name == "snapshot" else write_splat)(name)
        yield Path(name).suffix, Path(name).read_bytes()


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    os.chdir(tempfile.mkdtemp())
    Path("corpus").mkdir()
    for number, (ending, contents) in enumerate(seeds()):
        Path("corpus", str(number)).write_bytes(bytes([ENDINGS.index(ending)]) + contents)
    atheris.Setup([*sys.argv, "corpus", "-timeout=10"], attempt)
    atheris.Fuzz()
