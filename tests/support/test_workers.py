"""A real Dask cluster on loopback."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from pyarrow import csv

from helpers import blobs, sensors


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path_factory.mktemp("dask")}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as made, Client(made, set_as_default=False) as client:
        yield client


def killing_a_worker(client, pattern):
    """One that is at work, once a file like this shows that the work has begun."""
    processes, killed = client.run(os.getpid), []

    def watch():
        deadline = time.monotonic() + 90
        while not killed and time.monotonic() < deadline:
            if any(Path().glob(pattern)) and (busy := [name for name, jobs in client.processing().items() if jobs]):
                os.kill(processes[busy[0]], signal.SIGKILL)
                killed.append(busy[0])
            time.sleep(0.005)

    threading.Thread(target=watch, daemon=True).start()
    return killed


@pytest.mark.extra
def test_a_store_is_the_same_when_a_worker_dies(cli, cluster):
    Path("d").mkdir()
    table = sensors(240_000)
    pq.write_table(table[:100_000], "d/1.parquet")
    csv.write_csv(table[100_000:160_000].drop_columns("site"), "d/2.csv")
    pq.write_table(table[160_000:], "d/3.parquet")
    cli("index", "d", "-o", "alone.astral", "--memory", "40MB")
    killed = killing_a_worker(cluster, "*.building/*/*/rows-*")
    cli("index", "d", "-o", "shared.astral", "--memory", "40MB", "--scheduler", cluster.scheduler.address)
    assert killed and Path("alone.astral").read_bytes() == Path("shared.astral").read_bytes()


def test_a_film_is_the_same_when_a_worker_dies(cli, cluster):
    pq.write_table(pa.table(blobs(500)), "t.parquet")
    film = ["tour", "t.parquet", "--seconds", 5, "--size", "128x72", "--plain"]
    cli(*film, "-o", "alone.mp4")
    cluster.wait_for_workers(2)
    killed = killing_a_worker(cluster, ".*.parts/*/.astralview-*")
    cli(*film, "-o", "shared.mp4", "--scheduler", cluster.scheduler.address)
    assert killed and Path("alone.mp4").read_bytes() == Path("shared.mp4").read_bytes()


def test_workers_of_its_own_and_none_without_the_flag(cli, refusal):
    pq.write_table(pa.table(blobs(500)), "t.parquet")
    script = "import sys; sys.modules.update(dask=None, distributed=None); from astralview.cli import main; main()"
    without = [sys.executable, "-c", script, "index", "t.parquet", "-o", "a.astral"]
    subprocess.run(without, check=True)
    assert "astralview[dask]" in subprocess.run([*without, "--workers", "2"], capture_output=True, text=True).stderr
    cli("index", "t.parquet", "-o", "b.astral", "--workers", 1)
    assert Path("a.astral").read_bytes() == Path("b.astral").read_bytes()
    assert "not both" in refusal("index", "t.parquet", "-o", "b.astral", "--workers", 1, "--scheduler", "x")
