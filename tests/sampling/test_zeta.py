"""The laws of sampling, on every kind of table, and the `sample` command."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from astralview import OptionError
from astralview.cli import run
from astralview.index.zindex import z_index
from astralview.sampling import DatabaseTable, generate_z, sample
from databases import Database
from helpers import blobs, write_las

ROWS = 3000
TABLE = blobs(ROWS)
TABLE["x"][::50] = np.inf
Z = z_index(np.arange(ROWS, dtype=np.uint32)).astype(np.int64)

shares = st.floats(0, 1)
names = st.sampled_from(["default", "other", 'it\'s "ζ" 100%'])
conditions = st.builds(
    "{} {} {}".format, st.sampled_from(["heat", "y", "cluster"]), st.sampled_from("<>"), st.integers(-9, 9)
)


@pytest.fixture(
    scope="module", params=["memory", "file", "store", "sqlite", "sqlite indexed", "postgres", "postgres indexed"]
)
def table(request, tmp_path_factory):
    folder, (kind, *is_indexed) = tmp_path_factory.mktemp("tables"), request.param.split()
    pq.write_table(pa.table(TABLE), folder / "file")
    assert run(["index", str(folder / "file"), "-o", str(folder / "store"), "--memory", "1MB"]) == 0
    if kind in ("memory", "file", "store"):
        return TABLE if kind == "memory" else folder / kind
    database = Database(request.getfixturevalue("postgres") if kind == "postgres" else folder / kind)
    columns = "x float8, y float8, z float8, heat float8, cluster integer, id integer PRIMARY KEY"
    name = "indexed" if is_indexed else "plain"
    database.fill(name, columns, list(zip(*(values.tolist() for values in TABLE.values()), strict=True)))
    for z_name in ("default", "other") if is_indexed else ():
        generate_z(DatabaseTable(database.location, name), z_name)
    return DatabaseTable(database.location, name)


def ids(table, condition=None, probability=None, name="default", size=None):
    found = sample(table, ["id"], condition, probability, name, size=size)["id"].to_pylist()
    assert len(found) == len(set(found))
    return set(found)


@settings(max_examples=15)
@given(shares, shares, names)
def test_a_smaller_sample_lies_inside_a_larger(table, first, second, name):
    assert ids(table, None, min(first, second), name) <= ids(table, None, max(first, second), name)


@settings(max_examples=15)
@given(shares, conditions, conditions, names)
def test_sampling_commutes_with_filter_and_union(table, share, first, second, name):
    assert ids(table, first, share, name) == ids(table, first, 1) & ids(table, None, share, name)
    assert ids(table, f"{first} OR {second}", share, name) == ids(table, first, share, name) | ids(
        table, second, share, name
    )


@settings(max_examples=15)
@given(shares, st.integers(0, ROWS + 9), conditions)
def test_every_kind_of_table_gives_the_rows_of_lowest_z(table, share, size, condition):
    meets = np.flatnonzero(eval(condition, {}, TABLE))
    assert ids(table, condition, share) == set(meets[Z[meets] < share * 2**32])
    assert ids(table, condition, size=size) == set(meets[Z[meets].argsort()[:size]])


def test_probability_as_sql_and_z_as_a_column(table):
    found = sample(
        table, ["ID"], "id % 2 = 0", "CASE WHEN cluster = 3 THEN 1 WHEN cluster < 9 THEN 0.125 END", z_column="luck"
    )
    share = np.select([TABLE["cluster"] == 3, TABLE["cluster"] < 9], [1, 0.125], 0)
    expected = [at for at in range(0, ROWS, 2) if Z[at] < share[at] * 2**32]
    assert found.sort_by("id").to_pydict() == {"id": expected, "luck": Z[expected].tolist()}


@given(st.text(min_size=1), st.text(min_size=1), st.sampled_from([0, 2**32 - 9000, 2**53]), st.sampled_from([1, 1024]))
def test_z_is_uniform_for_sorted_ids_and_names_are_independent(first, second, start, step):
    rows = start + step * np.arange(20_000, dtype=np.uint64)
    z, other = z_index(rows, first), z_index(rows, first + second)
    assert np.array_equal(z, z_index(rows, first))
    for a, b in ((np.arange(20_000) // 2500, z >> 29), (z >> 29, other >> 29), (z >> 29, np.roll(z, 1) >> 29)):
        counts = np.bincount(8 * a + b, minlength=64)
        assert ((counts - 312.5) ** 2 / 312.5).sum() < 130  # chi-squared, 63 degrees of freedom, p = 1e-6


def test_the_hash_never_changes():
    assert generate_z({"x": [0, 0, 0]}).tolist() == [1624378258, 1304190585, 1856814183]
    assert z_index(np.array([2**53 + 1], np.uint64), "other").tolist() == [1001284617]


@pytest.mark.parametrize(
    "arguments",
    [{}, {"probability": 2}, {"size": -1}, {"size": 1, "probability": 1}, {"size": 1, "fields": "id"},
     {"size": 1, "z_index": ""}, {"size": 1, "z_column": "Z"}, {"probability": "'often'"}],
)  # fmt: skip
def test_mistakes(arguments):
    with pytest.raises(OptionError):
        sample(TABLE, **arguments)


@pytest.mark.parametrize("amount", [("--fraction", "0.1"), ("--rows", "70"), ("--fraction", "0.3", "--z-index", "b")])
def test_a_file_and_its_store_write_the_same_sample(cli, amount):
    xyz = np.random.default_rng(0).uniform(0, 99, (5000, 3)).round(2)
    cli("index", write_las(Path("t.laz"), xyz), "-o", "t.astral", "--memory", "1MB")
    for name in ("t.laz", "t.astral"):
        cli("sample", name, *amount, "--where", "x > 20", "-o", f"{name}.parquet")
    written = pq.read_table("t.laz.parquet")
    assert written.equals(pq.read_table("t.astral.parquet")) and written.num_columns == 19
    assert len(written) >= 70 and set(written["x"].to_pylist()) <= set(xyz[xyz[:, 0] > 20, 0])


def test_csv_keeps_digits_and_runs_no_formula(cli):
    pq.write_table(pa.table({"id": [2**53 + 1, 2], "t": [1747227542.467, -1], "=h": ["=1+1", "-5"]}), "t.parquet")
    cli("sample", "t.parquet", "--fraction", 1, "-o", "out.csv")
    rows = list(csv.reader(Path("out.csv").read_text().splitlines()))
    assert rows == [["id", "t", "'=h"], ["9007199254740993", "1747227542.467", "'=1+1"], ["2", "-1", "-5"]]
    cli("sample", "t.parquet", "--fraction", 0, "--columns", "t", "-o", "out.csv")
    assert Path("out.csv").read_text() == '"t"\n'


def test_sample_never_replaces_its_input(refusal):
    Path("t.csv").write_text("x,y\n1,2\n")
    assert "is an input" in refusal("sample", "t.csv", "--fraction", 0.5, "-o", "t.csv")


def test_sampling_needs_no_opengl():
    script = (
        "import sys; from astralview.cli import run; open('t.csv', 'w').write('x,y\\n1,2\\n');"
        "assert run('index t.csv -o t.astral'.split()) == run('sample t.astral --rows 1 -o s.csv'.split()) == 0;"
        "assert not {'OpenGL', 'glfw', 'imgui_bundle'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
