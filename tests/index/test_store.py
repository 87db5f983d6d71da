"""Building, opening and damaging stores."""

import contextlib
import json
import signal
import subprocess
import time
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from astralview import AstralviewError, DataError, Scene
from astralview.data.columns import masked
from astralview.data.readers import open_file
from astralview.index.opening import open_source
from astralview.index.spec import IndexSpec
from astralview.index.store import cache, packing
from astralview.index.store.reader import Store
from astralview.index.zindex import z_index
from astralview.kernels.backends import working_kernels
from astralview.sampling.origin import Origin
from astralview.scene.opening import open_document
from helpers import STORED, blobs, command, document, hills, lit, sensors, write_las


def saved(table, name="t.parquet", **options):
    pq.write_table(pa.table(table), name, **options)
    return name


def files():
    return sorted(path.name for path in Path().iterdir())


def every_type(rows):
    at = np.arange(rows)
    table = blobs(rows) | {
        "id": at + 2**53,
        "time": (at * 1_000_000_007).astype("datetime64[ns]"),
        "name": [f"é{n}" if n % 7 else None for n in at],
        "flag": pa.array(at % 3 == 0, mask=at % 5 == 0),
        "price": pa.array([Decimal(int(n)) / 100 for n in at], pa.decimal128(12, 2)),
        "list": [[n] * (n % 3) for n in at],
        "astralview:row": at.astype(np.int8),
    }
    table["x"][::1000] = np.inf
    return table


@pytest.mark.parametrize("memory", ["1MB", "2GB"])
def test_a_store_keeps_every_value_and_is_a_sound_index(cli, memory):
    cli("index", saved(every_type(20_000), row_group_size=3000), "-o", "t.astral", "--memory", memory)
    store = Store(Path("t.astral"))
    assert files() == ["t.astral", "t.parquet"] and (len(store.parts) > 1) == (memory == "1MB")
    assert store.read().equals(open_file(Path("t.parquet")).read())
    assert store.cloud.unplaced == 20
    for part in store.parts:
        ends = part.leaves["count"].cumsum()
        for leaf, rows in zip(part.leaves, np.split(np.arange(part.rows), ends), strict=False):
            xyz = np.array([part.take([axis], rows)[axis].to_numpy() for axis in "xyz"])
            assert np.array_equal([leaf["low"], leaf["high"]], [xyz.min(axis=1), xyz.max(axis=1)])
            assert (np.diff(z_index(part.ids_at(rows)).astype(np.int64)) > 0).all()
    assert cli("info", "t.astral", "--json") == cli("info", "t.parquet", "--json")


@pytest.mark.parametrize("shape", ["one spot", "nowhere", "sorted"])
def test_awkward_rows_fit_a_small_cap(cli, shape):
    table = hills(200_000)
    if shape == "sorted":  # a glimpse of one row group sees only its start
        table["x"] = np.sort(table["x"]) ** 9
    for values in table.values() if shape != "sorted" else ():
        values[100:] = 7 if shape == "one spot" else np.nan
    cli("index", saved(table), "-o", "t.astral", "--memory", "4MB")
    store = Store(Path("t.astral"))
    assert max(part["bytes"] for part in store.manifest["parts"]) < 1 << 17
    np.testing.assert_array_equal(store.read()["x"], table["x"])


@pytest.mark.parametrize("settings", [{"point_size": 2}, {"astral": True}, {"x": "heat", "y": "y", "point_size": 2}])
def test_a_store_draws_as_its_file_does(cli, settings):
    cli("index", saved(blobs(100_000)), "-o", "t.astral", "--memory", "16MB")
    file, store = (Scene(name, **settings).render((320, 180), plain=True) for name in ("t.parquet", "t.astral"))
    assert lit(file).sum() > 1000 and (file != store).any(axis=2).mean() < 0.001


def test_a_folder_of_mixed_files_keeps_each_rows_origin(cli):
    Path("data/deep").mkdir(parents=True)
    write_las(Path("data/a.laz"), np.array([[1.0, 1, 1], [2, 2, 2]]))
    Path("data/deep/b.csv").write_text("x,y,z,note\n5,5,5,p\n6,6,6,q\n7,7,7,r\n")
    Path("data/README.txt").write_text("not data")
    cli("index", "data", "-o", "t.astral")
    layer = document("t.astral").state
    rows = layer.selector.select(np.array([0]), np.array([0]), np.array([2**32]))
    origins = {row["x"]: row["row"] for row in (layer.describe(rows.single(at)) for at in range(5))}
    assert origins == {
        "1.0": "0 of a.laz",
        "2.0": "1 of a.laz",
        "5.0": "0 of b.csv",
        "6.0": "1 of b.csv",
        "7.0": "2 of b.csv",
    }


def test_a_late_change_of_type_restarts_the_build(cli):
    Path("t.csv").write_text(
        "x,y,z,v\n" + "".join(f"{n % 97},{n % 89},{n % 83},1\n" for n in range(300_000)) + "1,2,3,0.5\n"
    )
    cli("index", "t.csv", "-o", "t.astral", "--memory", "16MB")
    assert Store(Path("t.astral")).read()["v"].to_pylist() == [1] * 300_000 + [0.5]


def test_derived_axes(cli):
    cli("index", saved(blobs(3000)), "-o", "t.astral", "--derive", "up=heat * 2", "--x", "x", "--y", "y", "--z", "up")
    assert json.loads(cli("info", "t.astral", "--json"))["position"] == ["x", "y", "up"]
    expected = Scene("t.parquet", derive={"up": "heat * 2"}, x="x", y="y", z="up", where="up > 0").render((160, 90))
    assert np.array_equal(Scene("t.astral", where="up > 0").render((160, 90)), expected)


@pytest.mark.parametrize("stored", ["store-1.astral", "store-2.astral"])
def test_every_format_opens(stored):
    assert Store(STORED / stored).read().equals(open_file(STORED / "table.csv").read())
    assert np.array_equal(*(Scene(STORED / name).render((160, 90), plain=True) for name in (stored, "table.csv")))


def test_a_newer_or_cut_store_says_so(refusal):
    whole = (STORED / "store-1.astral").read_bytes()
    for contents, message in [
        (whole[:16] + b"\x63" + whole[17:], "upgrade"),
        *((whole[:n], "damaged") for n in (0, 20, 900, -1)),
    ]:
        Path("t.astral").write_bytes(contents)
        assert message in (line := refusal("info", "t.astral")) and "t.astral" in line


def test_damage_anywhere_is_found_by_info_and_never_crashes_a_view(cli, refusal):
    cli("index", saved(every_type(40)), "-o", "whole.astral")
    whole, random = Path("whole.astral").read_bytes(), np.random.default_rng(0)
    for number, at in enumerate(random.integers(64, len(whole) - 64, 250)):
        Path(name := f"{number}.astral").write_bytes(whole[:at] + random.bytes(64) + whole[at + 64 :])
        assert "damaged" in refusal("info", name)
        try:
            with np.errstate(all="ignore"):
                Scene(name, color="name").render((32, 18), plain=True)
        except AstralviewError as error:
            assert isinstance(error, DataError) and "damaged" in str(error)


def test_index_replaces_nothing_but_a_store(refusal):
    Path("notes").write_text("mine")
    assert "not a store" in refusal("index", saved(hills(9)), "-o", "notes")
    assert "is an input" in refusal("index", "t.parquet", "-o", "t.parquet")
    assert Path("notes").read_text() == "mine"


@pytest.fixture
def old_store(cli):
    cli("index", saved(hills(10), "old.parquet"), "-o", "t.astral")
    saved(hills(1_500_000))
    return Path("t.astral").read_bytes()


BUILD = command("index", "t.parquet", "-o", "t.astral", "--memory", "32MB")


@pytest.mark.parametrize(
    ("stage", "how"), [("rows-*", signal.SIGKILL), ("store", signal.SIGKILL), ("store", signal.SIGTERM)]
)
def test_a_kill_leaves_the_old_store(cli, old_store, stage, how):
    with subprocess.Popen(BUILD) as process:
        while not list(Path().glob(f"t.astral.building/*/{stage}")):
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(how)
    assert process.returncode and Path("t.astral").read_bytes() == old_store
    if how == signal.SIGKILL:
        cli("index", "old.parquet", "-o", "t.astral")
    assert files() == ["old.parquet", "t.astral", "t.parquet"]


@pytest.mark.parametrize("room", [100_000, 20_000_000])
def test_a_full_disk_leaves_the_old_store(old_store, room):
    """A limit on file size fails writes as a full disk does: the smaller while spilling, the larger in the store."""
    # Through a shell, since `preexec_fn` would fork this process with all its drivers and threads.
    done = subprocess.run(
        ["sh", "-c", f'ulimit -f {room // 512} && exec "$@"', "sh", *BUILD], capture_output=True, text=True
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "t.astral" in done.stderr
    assert Path("t.astral").read_bytes() == old_store and files() == ["old.parquet", "t.astral", "t.parquet"]


def test_two_builds_at_once_give_one_whole_store_and_spare_its_readers(old_store):
    reader = Store(Path("t.astral"))
    assert [process.wait() for process in [subprocess.Popen(BUILD) for _ in "ab"]] == [0, 0]
    assert Store(Path("t.astral")).read().equals(open_file(Path("t.parquet")).read())
    assert len(reader.read()) == 10 and files() == ["old.parquet", "t.astral", "t.parquet"]


@pytest.mark.extra
def test_memory_follows_the_cap_and_not_the_data():
    def peak(rows):
        saved(
            dict(zip("xyzv", np.random.default_rng(0).random((4, rows)), strict=True)),
            compression=None,
            use_dictionary=False,
        )
        process = subprocess.Popen(command("index", "t.parquet", "-o", "t.astral", "--memory", "220MB"))
        most = 0
        while process.poll() is None:
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                most = max(most, int(line.split()[1]) if line.startswith("RssAnon") else 0)
            time.sleep(0.005)
        assert process.returncode == 0
        return most << 10

    if not Path("/proc/self/status").exists():
        pytest.skip("needs Linux")
    peak(600_000)  # compiles the kernels, which takes memory of its own
    assert 50 << 20 < peak(10_000_000) < 220 << 20


@given(st.data(), st.sampled_from(["i1", "u2", "i4", "f4", "i8", "u8", "f8"]), st.booleans())
def test_packing_keeps_every_bit(data, kind, has_gaps):
    counts = np.array(data.draw(st.lists(st.integers(0, 70), min_size=1, max_size=4)))
    values = data.draw(arrays(kind, int(counts.sum())))
    is_missing = has_gaps & (np.arange(len(values)) % 3 == 0)
    found = []
    for (runs, words), size in zip(
        packing.packed(masked(values, is_missing), counts), (values.itemsize, 1), strict=True
    ):
        found.append(np.empty(len(values), f"u{size}"))
        ranks = np.concatenate([np.arange(count) for count in counts])
        packing.gather(np.append(words, np.zeros(2, "u8")), runs, np.arange(len(counts)), counts, ranks, found[-1])
    assert found[0][~is_missing].tobytes() == values[~is_missing].tobytes() and np.array_equal(
        found[1] == 0, is_missing
    )


def test_a_store_is_small_and_names_no_folder(cli):
    ground = np.column_stack([*hills(300_000).values()])
    cli(
        "index",
        write_las("a.las", ground, rgb=np.random.default_rng(0).integers(0, 256, ground.shape) * 257),
        "-o",
        "a.astral",
    )
    assert sum(part["bytes"] for part in Store(Path("a.astral")).manifest["parts"]) < 10 * len(ground)
    assert str(Path.cwd()).encode() not in Path("a.astral").read_bytes()


@pytest.mark.parametrize("stops", [[0.1], [0.6], [0.1, 0.3, 0.5, 0.7]])
@pytest.mark.extra
def test_a_paused_build_goes_on_to_the_same_bytes(stops):
    pq.write_table(pa.table(sensors(200_000)), "t.parquet", row_group_size=5000)

    def build(stop=2):
        shares = []

        def report(share):
            shares.append(share)
            if share > stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt) if stop < 1 else contextlib.nullcontext():
            cache.build(open_source([Path("t.parquet")]), IndexSpec(), 16 << 20, report=report)
        return shares

    build()
    (path,) = cache.folder().glob("*.astral")
    whole = path.read_bytes()
    path.unlink()
    for stop in stops:
        build(stop)
        assert not path.exists()
    assert build()[0] > stops[-1] and path.read_bytes() == whole
    assert not list(cache.folder().glob("*.building"))


def test_a_window_gets_a_first_look_at_a_file_that_fits_in_memory():
    pq.write_table(pa.table(hills(1_100_000)), "t.parquet")
    opened = open_document(Origin.of("t.parquet"), {}, partial(working_kernels, "cpu"), is_impatient=True)
    assert opened.state.rows < 100_000 and "first look" in opened.state.cloud.caveat
    while opened.activity:
        opened.poll(opened.view((16, 9)))
        time.sleep(0.01)
    assert (opened.state.rows, opened.state.cloud.caveat) == (1_100_000, "")
