"""What is particular to SQLite and PostgreSQL: side tables, safety, and the viewer."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from astralview import DataError, OptionError, Scene
from astralview.sampling import DatabaseTable, fetching, generate_z, sample
from astralview.sampling.database import open_table
from databases import PASSWORD
from desktop import viewer
from helpers import STORED, document, lit

SIZE = (320, 180)
XY = np.random.default_rng(0).random((30_000, 2)) * [16, 9]


@pytest.fixture
def points(database, monkeypatch):
    monkeypatch.setattr(fetching, "FETCHED_ROWS", 2000)
    database.fill(
        "points", "id integer PRIMARY KEY, x float8, y float8", [(at, *xy) for at, xy in enumerate(XY.tolist())]
    )
    return DatabaseTable(database.location, "points")


def test_nothing_is_written_unless_asked_and_the_table_is_never_altered(cli, database, points):
    before = database.run("SELECT * FROM points")
    cli("sample", database.location, "--fraction", 0.1, "-o", "scanned.parquet")
    Scene(points).render(SIZE)
    assert database.tables() == ["points"]
    cli("sample", database.location, "--fraction", 0.1, "-o", "indexed.parquet", "--generate-z")
    side, _ = database.tables()
    assert database.run("SELECT * FROM points") == before
    assert pq.read_table("scanned.parquet").equals(pq.read_table("indexed.parquet"))
    plan = database.run(
        f"EXPLAIN {'' if database.is_postgres else 'QUERY PLAN'} SELECT * FROM {side} WHERE astralview_z < 99"
    )
    assert "_by_zindex" in str(plan)
    database.run(f"UPDATE {side} SET astralview_z = 0 WHERE astralview_key_0 = 77")
    assert sample(points, size=1)["id"].to_pylist() == [77]


def test_a_side_table_that_is_out_of_date_loses_no_rows(database, points, caplog):
    generate_z(points)
    database.run("INSERT INTO points VALUES (99999, 1, 1)")
    assert len(sample(points, None, "id = 99999", 1)) == 1 and "has changed" in caplog.text


def test_odd_names_and_keys(database):
    database.fill('"Odd ""1"" %s; t"', '"a b" text, "ζ%" integer, v bytea, PRIMARY KEY ("a b", "ζ%")',
                  [(f"k'{at // 2}", at % 2, b"\0") for at in range(400)])  # fmt: skip
    table = DatabaseTable(database.location, 'Odd "1" %s; t')
    scanned = sample(table, None, "\"a b\" LIKE 'k%'", 0.25)
    assert len(generate_z(table)) == 400 and 70 < len(scanned) < 130
    assert sample(table, None, "\"a b\" LIKE 'k%'", 0.25).equals(scanned)


def test_a_view_needs_a_key_and_the_key_must_be_unique(database, points):
    database.run("CREATE VIEW west AS SELECT id, id % 2 AS odd FROM points WHERE x < 8")
    with pytest.raises(OptionError, match="--table"):
        sample(database.location, size=1)
    with pytest.raises(OptionError, match="--key"):
        sample(DatabaseTable(database.location, "west"), size=1)
    with pytest.raises(DataError, match="not unique"):
        generate_z(DatabaseTable(database.location, "west", ["odd"]))
    assert database.tables() == ["points"]
    assert sample(DatabaseTable(database.location, "west", ["id"]), ["id"], size=9).equals(
        sample(points, ["id"], "x < 8", size=9)
    )


def test_a_condition_cannot_change_the_database(database, points):
    with pytest.raises(DataError):
        sample(points, None, "1 = 1); COMMIT; DELETE FROM points; SELECT (1", 1)
    with pytest.raises(DataError, match=r"read.?only"), open_table(points) as opened:
        opened.connection.run("DELETE FROM points")
    assert database.run("SELECT count(*) FROM points") == [(30_000,)]


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize("number", [0, 1])
def test_zooming_in_fetches_the_stars_that_the_whole_table_would_show(points, is_indexed, number):
    if is_indexed:
        generate_z(points)
    settings = {"astral": True, "aperture": 60, "color": "#ffffff", "sample": number}
    remote, local = (Scene(data, **settings).look(eye=(3, 3, 1.5), target=(3, 3, 0)) for data in (points, XY))
    remote, local = (scene.render(SIZE, plain=True).astype(int) for scene in (remote, local))
    assert lit(local).mean() > 0.05 and np.abs(remote - local).mean() < 0.02 * local.mean()


def test_rows_arrive_in_the_background_and_a_filter_comes_first(points):
    def arrived():
        opened.poll(opened.view(SIZE))
        while opened.source.activity:
            time.sleep(0.01)
            opened.poll(opened.view(SIZE))
        return set(opened.state.cloud.parts[0].table["id"].to_pylist())

    opened = document(points)
    overview = arrived()
    opened.look((3, 3, 1), (3, 3, 0))
    assert len(overview) == 2000 and arrived() >= overview | set(np.flatnonzero((np.abs(XY - 3) < 0.35).all(axis=1)))
    opened.update({"where": "id % 10000 = 7"})
    assert arrived() == {7, 10_007, 20_007}


def test_a_scene_keeps_no_password_and_sends_no_sql(database, points, monkeypatch):
    Scene(points, where="x > 8").save("s.json")
    assert PASSWORD not in Path("s.json").read_text() + repr(points)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    image = lit(Scene.load("s.json").render(SIZE, plain=True))
    assert image.any()
    with pytest.raises(OptionError, match="failed"):
        Scene.load("s.json").update(where="pg_read_file('PG_VERSION') <> ''")


def test_a_refused_login_is_one_line_without_the_password(refusal, postgres):
    line = refusal("info", postgres.replace(PASSWORD, "wrong-word"), "--table", "t")
    assert "authentication failed" in line and "wrong-word" not in line


def test_side_table_format_1_is_used(caplog):
    path = shutil.copy(STORED / "z-index-1.sqlite", ".")
    with open_table(DatabaseTable(path)) as opened:
        assert opened.fresh_side_table("default")
    found = sample(path, probability=1, z_column="luck").sort_by("name")
    assert found["luck"].to_pylist() == generate_z(path).tolist()


def test_the_window_opens_a_table_and_fetches_as_it_zooms(cli, database):
    xy = np.random.default_rng(0).random((160_000, 2)).tolist()
    database.fill("points", "id integer PRIMARY KEY, x float8, y float8", [(at, *row) for at, row in enumerate(xy)])
    assert json.loads(cli("info", database.location, "--json"))["rows"] == 160_000
    with viewer(database.location, "--table", "points", "--size", "640x360") as window:
        assert window.until()["rows"] == 100_000
        window.do("mousemove 320 180 click --repeat 10 4")
        window.until(lambda state: state["rows"] > 100_500 and state["is_still"])
