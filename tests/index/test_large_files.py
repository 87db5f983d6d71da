"""Files over the memory limit: first looks, background indexing and the cache."""

import gzip
import json
import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import DataError
from astralview.data.columns import numbers
from astralview.data.readers import open_file, open_files
from astralview.index.store import cache
from astralview.kernels.backends import working_kernels
from astralview.sampling.origin import Origin
from astralview.scene.opening import open_document
from desktop import viewer
from helpers import hills, write_las

ROWS = 600_000


@pytest.fixture(scope="module")
def in_x_order():
    return pd.DataFrame(hills(ROWS)).round(2).sort_values("x", ignore_index=True)


@pytest.fixture
def file(in_x_order):
    Path("data").mkdir()
    in_x_order.to_parquet("data/t.parquet", row_group_size=10_000)
    return Path("data/t.parquet")


def opened(file):
    return open_document(Origin.of(file), {}, partial(working_kernels, "cpu"), 32 << 20)


def assert_even(x, tolerance):
    assert np.histogram(x, 5, (0, 100))[0] / len(x) == pytest.approx(0.2, abs=tolerance)


@pytest.mark.parametrize("form", ["parquet", "npy", "csv", "las", "laz", "folder"])
def test_a_glimpse_of_a_sorted_file_covers_all_of_it(in_x_order, form):
    path = Path(f"t.{form}")
    if form == "folder":
        path.mkdir()
        for start in range(0, ROWS, 10_000):
            in_x_order[start : start + 10_000].to_parquet(path / f"{start:06}.parquet", index=False)
    elif form in ("las", "laz"):
        write_las(path, in_x_order.to_numpy())
    elif form == "npy":
        np.save(path, in_x_order.to_numpy())
    else:
        getattr(in_x_order, f"to_{form}")(
            path, index=False, **({"row_group_size": 10_000} if form == "parquet" else {})
        )
    glimpse = open_files([path]).glimpse(100_000)
    assert 80_000 < len(glimpse) < 120_000
    assert_even(numbers(glimpse, "x"), 0.06)


def test_a_glimpse_of_compressed_text_is_its_start():
    Path("t.csv.gz").write_bytes(gzip.compress(b"x,y\n" + b"1,2\n" * 5000))
    assert open_file(Path("t.csv.gz")).glimpse(100).to_pydict() == {"x": [1] * 100, "y": [2] * 100}


def poll_until_idle(document):
    clouds, deadline = [document.state.cloud], time.monotonic() + 120
    while document.source.activity:
        assert time.monotonic() < deadline
        document.poll(document.view((64, 36)))
        clouds += [document.state.cloud] * (document.state.cloud is not clouds[-1])
        time.sleep(0.005)
    return clouds


def test_the_view_goes_from_a_glimpse_to_a_fair_sample_to_every_row(file):
    first, fair, whole = poll_until_idle(opened(file))
    assert "first look" in first.caveat and "fair sample" in fair.caveat and (whole.caveat, whole.rows) == ("", ROWS)
    assert_even(numbers(fair.sample, "x"), 0.02)
    assert first.placement == whole.placement
    assert os.listdir("data") == ["t.parquet"]  # noqa: PTH208


def test_the_cached_store_is_reused_until_it_or_its_source_changes(file):
    def is_cached():
        document = opened(file)
        was_cached = not document.source.activity
        document.settle((64, 36))
        return was_cached, document.state.cloud.rows

    assert [is_cached(), is_cached()] == [(False, ROWS), (True, ROWS)]
    pq.write_table(pa.table(hills(ROWS + 1)), file)
    assert [is_cached(), is_cached()] == [(False, ROWS + 1), (True, ROWS + 1)]
    (store,) = cache.folder().iterdir()
    os.truncate(store, 5000)
    assert is_cached() == (False, ROWS + 1)


@pytest.mark.extra
def test_closing_pauses_the_build_and_the_next_start_finishes_it(file):
    document = opened(file)
    while not list(cache.folder().glob("*.building/*/rows-*")):
        document.poll(document.view((64, 36)))
    document.source.close()
    assert list(cache.folder().glob("*.building/*/paused.json"))
    assert not poll_until_idle(opened(file))[-1].caveat
    assert [path.suffix for path in cache.folder().iterdir()] == [".astral"]


def test_a_failed_build_is_reported_once_and_the_glimpse_stays(file):
    document = opened(file)
    cache.folder().write_text("in the way")
    with pytest.raises(DataError, match="ASTRALVIEW_CACHE"):
        poll_until_idle(document)
    assert "first look" in poll_until_idle(document)[-1].caveat


def test_the_cache_drops_the_least_recently_used_and_only_its_own_files(cli, monkeypatch):
    monkeypatch.setenv("ASTRALVIEW_CACHE_LIMIT", "1.3MB")
    for name in "abc":
        pq.write_table(pa.table(hills(10_000)), f"{name}.parquet")
    for name in "abac":
        cli("render", f"{name}.parquet", "-o", "out.png", "--size", "32x18", "--memory", "1MB")
        time.sleep(0.02)
    listed = json.loads(cli("cache", "--json"))["stores"]
    assert [(Path(store["files"][0]).name, store["rows"]) for store in listed] == [
        ("c.parquet", 10_000),
        ("a.parquet", 10_000),
    ]
    assert "a.parquet" in cli("cache", "list")
    (cache.folder() / "mine.astral").write_text("mine")
    (cache.folder() / f"{'0' * 24}.astral.building").mkdir()
    cli("cache", "clear")
    assert [path.name for path in cache.folder().iterdir()] == ["mine.astral"]


def test_the_window_shows_progress_and_then_every_row(file):
    with viewer(file, "--size", "640x360", "--memory", "32MB") as window:
        state = window.until(lambda state: "indexing" in state["status"])
        assert state["rows"] < ROWS
        window.drag(1, "300 180", "390 180")
        state = window.until(lambda now: now["rows"] == ROWS and now["is_still"] and now["yaw"] != state["yaw"])
        assert "complete" in state["status"]
