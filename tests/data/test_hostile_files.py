"""Limits under a memory cap, and seeded damage to every format that we parse ourselves."""

import contextlib
import gzip
import json
import random
import re
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from astralview import AstralviewError, Scene, Tour
from astralview.scene.opening import Origin, summarise
from helpers import STORED
from test_formats import WRITERS

CAPPED = """
import json, resource, sys
from astralview.cli import run
import astropy.io.votable, h5py, psutil, astralview.scene.opening
resource.setrlimit(resource.RLIMIT_DATA, (cap := psutil.Process().memory_info().data + (900 << 20), cap))
print(json.dumps([run(arguments.split()) for arguments in sys.argv[1:]]))
"""


def test_limits_are_refused_in_one_line_under_a_memory_cap():
    import h5py

    vertex = "ply\nformat binary_little_endian 1.0\nelement vertex 1000000000000\nproperty float x\nend_header\n"
    votable = '<VOTABLE><RESOURCE><TABLE><FIELD name="x" datatype="int"/><DATA><BINARY><STREAM href="absent"/>'
    files = {
        "wide.csv": ("1," * 30_000 + "1\n", "columns is over the limit"),
        "line.csv": ("x,y\n1,2\n1," + "2" * (30 << 20), "line is longer than the limit"),
        "deep.jsonl": ('{"a":' * 100_000, "nests deeper"),
        "nested.jsonl": ('{"a":' * 70 + "1" + "}" * 70, "nests deeper"),
        "huge.ply": (vertex, "cut short"),
        "huge.pcd": ("# .PCD\nFIELDS x y\nPOINTS 1000000000000\nDATA ascii\n1 2\n", "cut short"),
        "bomb.pcd": (
            b"# .PCD\nFIELDS x\nPOINTS 1000000000\nDATA binary_compressed\n" + struct.pack("<IIB", 1, 4 * 10**9, 0),
            "limit",
        ),
        "bomb.csv.gz": (
            gzip.compress(b"x,y\n") + gzip.compress((b"1,2\n" + b"\n" * 996) * 20_000) * 100,
            "times its size",
        ),
        "remote.vot": (votable, "not followed"),
        "laughs.vot": ('<!DOCTYPE a [<!ENTITY b "c">]><VOTABLE/>', "entities"),
        "far.xlsx": (None, "rows, over the limit"),
        "hollow.h5": (None, "times its size"),
        "pickle.npz": (None, "pickles"),
    }
    for name, (contents, _) in files.items():
        Path(name).write_bytes(contents.encode() if isinstance(contents, str) else contents or b"")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    np.savez("pickle.npz", np.array([{}, {}]))
    with h5py.File("hollow.h5", "w") as file:
        file.create_dataset("xyz", (10**12, 3), "f8", chunks=(1000, 3))
    commands = [f"info {name}" for name in files] + ["render wide.csv -o a.png --size 99999x99999"]
    done = subprocess.run([sys.executable, "-c", CAPPED, *commands], capture_output=True, text=True, timeout=120)
    *told, image = (line for line in done.stderr.splitlines() if "compiling" not in line)
    assert json.loads(done.stdout) == [2] * len(commands) and "99999" in image
    for line, (name, (_, cause)) in zip(told, files.items(), strict=True):
        assert name in line and cause in line


def damaged(contents, count):
    dice = random.Random(0)
    tokens = [
        found.span()
        for found in re.finditer(rb'"[^"\n]*"|[\w.-]+', contents[:900] if len(contents) > 9000 else contents)
    ]
    odd = [
        b"",
        b"-1",
        b"0",
        b"1e999",
        b"nan",
        b"9" * 25,
        b"[]",
        b"{}",
        b"null",
        b"true",
        b'""',
        b'"\\u0000"',
        b"[[1]]",
        b"0.5",
    ]
    for _ in range(count):
        at, kind = dice.randrange(dice.choice([min(300, len(contents)), len(contents)])), dice.random()
        start, stop = dice.choice(tokens)
        if kind < 0.6:
            yield contents[:start] + dice.choice(odd) + contents[stop:]
        else:
            yield contents[:at] + (dice.randbytes(dice.randint(1, 4)) + contents[at + 2 :]) * (kind < 0.9)


@pytest.mark.parametrize(
    "name",
    [
        "text.ply",
        "big.ply",
        "text.pcd",
        "packed.pcd",
        "footer.csv",
        "t.jsonl",
        "t.geojson",
        "t.tsv.gz",
        "columns.npz",
        "wkb.parquet",
    ],
)
def test_damaged_data_raises_only_our_errors(name):
    WRITERS[name](path := Path(name))
    refused = 0
    for contents in damaged(path.read_bytes(), 60):
        path.write_bytes(contents)
        try:
            summarise(Origin.of(path), {})
        except AstralviewError:
            refused += 1
    assert refused


@pytest.mark.parametrize("name", ["scene-2.json", "tour-1.toml", "store-2.astral"])
def test_damaged_scenes_tours_and_stores_raise_only_our_errors(name):
    Path("table.csv").write_bytes((STORED / "table.csv").read_bytes())
    outcomes = []
    for at, contents in enumerate(damaged((STORED / name).read_bytes(), 120)):
        (path := Path(f"{at}-{name}")).write_bytes(contents)
        with contextlib.suppress(AstralviewError):
            outcomes.append(
                Tour.load(path).seconds if name.endswith("toml") else Scene(path).render((32, 18), plain=True)
            )
    assert 0 < len(outcomes) < 120
