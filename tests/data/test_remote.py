import json
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
import xarray

from astralview import Scene, SceneError
from astralview.data.remote import mirror
from astralview.data.remote.services import store_for
from astralview.data.remote.url import Url
from astralview.errors import DataError
from astralview.index.store import parts
from astralview.sampling.origin import Origin
from helpers import blobs, document, hills, write_las
from web_server import serving, write_copc

SIZE = (160, 90)
CLOSE = {"eye": (10, 6, 26), "target": (10, 10, 20)}


@pytest.fixture
def web():
    with serving() as server:
        yield server


def picture(data, look=None, **settings):
    return Scene(data, **settings).look(**look or {}).render(SIZE, plain=True)


def rows_at(url):
    return Origin.of(url).open().read()


def write_numbers(name="t.npy", rows=700_000, seed=0):
    np.save(name, values := np.random.default_rng(seed).random((rows, 3), "f4"))
    return values[:, 0]


def terrain_points(rows):
    return np.column_stack(list(hills(rows).values())) + np.array([0, 0, 20])


def polled(opened):
    """As in a window: each cloud that comes, until there is no better one."""
    clouds = [opened.state.cloud]
    while True:
        opened.poll(opened.view(SIZE))
        clouds += [opened.state.cloud] * (opened.state.cloud is not clouds[-1])
        if not opened.activity:
            return clouds
        time.sleep(0.005)


def test_a_download_is_kept_until_its_object_changes(web, cli):
    first = write_numbers()
    assert np.array_equal(rows_at(f"{web.url}/t.npy").column(0), first)
    web.sent = 0
    assert np.array_equal(rows_at(f"{web.url}/t.npy").column(0), first) and web.sent < 100_000
    second = write_numbers(seed=1)
    assert np.array_equal(rows_at(f"{web.url}/t.npy").column(0), second)
    assert f"{web.url}/t.npy" in cli("cache") and "t.npy" not in cli("cache", "clear")


@pytest.mark.parametrize("fault", [429, 500, 503, "cut", "silence"])
def test_a_passing_fault_is_tried_again(web, monkeypatch, fault):
    monkeypatch.setenv("ASTRALVIEW_TIMEOUT", "0.6")
    values, web.fault = write_numbers(), lambda number: fault if number in (1, 4) else None
    assert np.array_equal(rows_at(f"{web.url}/t.npy").column(0), values)


@pytest.mark.parametrize("fault", ["no ranges", "no length"])
def test_a_server_that_sends_only_whole_files(web, fault):
    pq.write_table(pa.table(blobs(9000)), "t.parquet")
    web.fault = lambda _: fault
    assert rows_at(f"{web.url}/t.parquet")["id"].to_pylist() == list(range(9000))


@pytest.mark.parametrize(
    ("fault", "words"),
    [(503, "503"), (403, "access was refused"), (404, "not found"), ("cut", "was cut"), ("silence", "in time")],
)
def test_a_lasting_fault_is_one_line_with_no_secret(web, refusal, monkeypatch, fault, words):
    monkeypatch.setenv("ASTRALVIEW_TIMEOUT", "0.1")
    write_numbers(rows=9000)
    web.fault = lambda _: fault
    line = refusal("info", web.url.replace("//", "//me:hunter2@") + "/t.npy?X-Amz-Signature=hunter3")
    assert f"{web.url}/t.npy" in line and words in line and "hunter" not in line


def test_a_download_goes_on_from_where_it_broke(web):
    values, web.fault = write_numbers(rows=2_000_000), lambda number: 403 if number > 9 else None
    with pytest.raises(DataError, match="refused"):
        rows_at(f"{web.url}/t.npy")
    (partial,) = Path(".cache").rglob("t.npy")
    mirror._open.clear()
    with pytest.raises(DataError, match="only part"):
        rows_at(partial.absolute())
    web.fault, web.sent = lambda _: None, 0
    assert np.array_equal(rows_at(f"{web.url}/t.npy").column(0), values) and web.sent < 9e6


def test_an_object_that_is_replaced_in_mid_read_gives_no_rows(web, refusal):
    write_numbers()
    write_numbers("other.npy", seed=1)
    web.fault = lambda number: (number == 2 and Path("other.npy").replace("t.npy") and None) or None
    assert "replaced while" in refusal("info", f"{web.url}/t.npy")


def test_secrets_are_sent_but_never_stored_and_a_scene_must_be_allowed(web, cli, refusal, caplog):
    Path("t.csv").write_text("x,y,z\n0,0,0\n1,2,3\n")
    url = web.url.replace("//", "//me:hunter2@") + "/t.csv?sig=hunter3"
    Scene(url).save("s.json")
    cli("index", url, "-o", "t.astral")
    path, headers = web.requests[0]
    assert path.endswith("?sig=hunter3") and headers["Authorization"] == "Basic bWU6aHVudGVyMg=="
    written = [file for file in Path().rglob("*") if file.is_file()]
    assert not any(b"hunter" in file.read_bytes() + bytes(file) for file in written) and "hunter" not in caplog.text

    web.requests.clear()
    Path("t.toml").write_text(f'version = 1\ndata = "{web.url}/t.csv"\n[[key]]\n')
    for words in (("render", "s.json", "-o", "o.png"), ("info", "s.json"), ("tour", "t.toml", "-o", "o.gif")):
        assert "--allow-remote" in refusal(*words)
    with pytest.raises(SceneError, match=web.url):
        Scene.load("s.json")
    assert not web.requests
    assert json.loads(cli("info", "s.json", "--json", "--allow-remote"))["rows"] == 2
    assert Scene.load("s.json", allow_remote=True).render(SIZE).any()


def test_a_store_gives_the_same_picture_from_a_part_of_its_bytes(web, cli):
    rows = hills(600_000) | {"name": np.arange(600_000).astype(str), "spare": np.random.default_rng(1).random(600_000)}
    rows["z"] += 20
    pq.write_table(pa.table(rows), "t.parquet")
    cli("index", "t.parquet", "-o", "t.astral")
    look = {"color": "z", "layer": "points"}
    assert np.array_equal(picture(f"{web.url}/t.astral", CLOSE, **look), picture("t.astral", CLOSE, **look))
    assert web.sent < 0.5 * Path("t.astral").stat().st_size
    chosen = Scene(f"{web.url}/t.astral", highlight="name = '4321'").selection()
    assert chosen["spare"].to_pylist() == [rows["spare"][4321]]


def test_in_a_window_a_store_sharpens_where_the_camera_is(web, cli, monkeypatch):
    monkeypatch.setattr("astralview.index.cloud._SAMPLE_ROWS", 2000)
    monkeypatch.setattr(parts, "_BEST_BUCKET_ROWS", 100_000)
    rows = hills(400_000) | {"id": np.arange(400_000), "name": np.arange(400_000).astype(str)}
    pq.write_table(pa.table(rows), "t.parquet")
    cli("index", "t.parquet", "-o", "t.astral")
    opened = document(f"{web.url}/t.astral")
    opened.look((10, 9, 12), (10, 10, 3))
    clouds = polled(opened)
    assert [cloud.rows for cloud in clouds[:2]] == pytest.approx([2000, 400_000 / 48], rel=0.1)
    table = clouds[-1].parts[0].table
    ids = table["id"].to_numpy()
    assert len(set(ids)) == len(ids) < 200_000 and np.array_equal(table["x"], rows["x"][ids])
    assert table["name"].to_pylist() == [*map(str, ids)]
    assert set(np.flatnonzero(np.hypot(rows["x"] - 10, rows["y"] - 10) < 1)) <= set(ids)


def test_copc_is_read_by_the_nodes_in_view(web):
    write_copc("s.copc.laz", terrain_points(900_000), 8000)
    local, remote = (picture(each, CLOSE, color_range=(14, 26)) for each in ("s.copc.laz", f"{web.url}/s.copc.laz"))
    assert np.abs(local.astype(int) - remote).mean() < 1 and web.sent < 0.4 * Path("s.copc.laz").stat().st_size
    clouds = polled(document(f"{web.url}/s.copc.laz"))
    assert clouds[0].rows < 150_000 and len(clouds) > 2
    assert clouds[-1].parts[0].table.equals(rows_at("s.copc.laz")) and not clouds[-1].caveat


def test_a_large_local_copc_file_needs_no_store(cli):
    write_copc("s.copc.laz", terrain_points(200_000), 8000)
    cli("render", "s.copc.laz", "--memory", "20MB", "-o", "o.png", "--size", "160x90")
    assert not list(Path(".cache").glob("*.astral"))


@pytest.mark.parametrize("form", ["laszip", "binary", "zstandard"])
def test_ept_is_read_here_and_at_a_url(web, cli, form):
    points = terrain_points(5000).round(2)
    points[::50] = 0  # so that every file has the same offset
    nodes = {"0-0-0-0": points[:2000]} | {f"1-{x}-0-0": points[2000:][points[2000:, 0] // 64 == x] for x in (0, 1)}
    nodes["1-1-0-0"] = np.vstack([nodes["1-1-0-0"], [0, 0, 0]])
    for name in ("ept-data", "ept-hierarchy"):
        Path("set", name).mkdir(parents=True)
    for key, own in nodes.items():
        if form == "laszip":
            write_las(f"set/ept-data/{key}.laz", own)
        else:
            name, packing = (f"{key}.zst", "zstd") if form == "zstandard" else (f"{key}.bin", None)
            with pa.output_stream(f"set/ept-data/{name}", packing) as file:
                file.write((own * 100).round().astype("<i4").tobytes())
    counts = {key: len(own) for key, own in nodes.items()}
    Path("set/ept-hierarchy/1-1-0-0.json").write_text(json.dumps({"1-1-0-0": counts["1-1-0-0"]}))
    Path("set/ept-hierarchy/0-0-0-0.json").write_text(json.dumps(counts | {"1-1-0-0": -1}))
    schema = [{"name": name, "type": "signed", "size": 4, "scale": 0.01, "offset": 0} for name in "XYZ"]
    facts = {"points": 5001, "bounds": [0] * 3 + [128] * 3, "span": 128, "dataType": form, "schema": schema}
    Path("set/ept.json").write_text(json.dumps(facts | {"srs": {"authority": "EPSG", "horizontal": "32610"}}))
    for place in ("set", f"{web.url}/set/ept.json", f"{web.url}/set/"):
        told = json.loads(cli("info", place, "--json"))
        assert told["rows"] == 5001 and told["extent_m"] == pytest.approx(np.ptp(points, axis=0), rel=1e-3)
    assert polled(document(f"{web.url}/set/ept.json"))[-1].rows == 5001


def test_parquet_gives_only_the_columns_and_row_groups_in_use(web):
    spare = dict(zip("abcdefghijklmnop", np.random.default_rng(0).random((16, 200_000)), strict=True))
    pq.write_table(pa.table(blobs(200_000) | spare), "t.parquet", row_group_size=10_000)
    size, url = Path("t.parquet").stat().st_size, f"{web.url}/t.parquet"
    look = {"x": "x", "y": "y", "z": "z", "color": "heat", "layer": "points", "color_range": (-9, 9)}
    assert picture(url, where="id >= 190000", **look).any() and web.sent < 0.15 * size
    assert np.array_equal(picture(url, **look), picture("t.parquet", **look)) and web.sent < 0.35 * size
    scene = Scene(url, **look)
    scene.render(SIZE)
    assert np.array_equal(
        scene.update(color="p").render(SIZE, plain=True), picture("t.parquet", **look | {"color": "p"})
    )
    assert polled(document(url))[-1].parts[0].table.equals(rows_at("t.parquet"))


def test_geotiff_and_zarr_are_read_by_tile(web):
    heights = np.random.default_rng(0).random((1024, 1024), "f4")
    place = {"crs": "EPSG:32610", "transform": rasterio.Affine(1, 0, 5e5, 0, -1, 4e6)}
    with rasterio.open("h.tif", "w", "COG", 1024, 1024, 1, dtype="float32", blocksize=128, **place) as file:
        file.write(heights, 1)
    grid = xarray.Dataset({"elevation": (("y", "x"), heights)}, {"y": np.arange(1024), "x": np.arange(1024)})
    grid.to_zarr("h.zarr", encoding={"elevation": {"chunks": (128, 128)}}, zarr_format=2)
    for name in ("h.tif", "h.zarr"):
        web.sent, source = 0, Origin.of(f"{web.url}/{name}").open()
        block = source.block([slice(900, 902), slice(700, 703)], ["elevation"])
        assert np.array_equal(block["elevation"], heights[900:902, 700:703].ravel()) and web.sent < 1e6
        web.fault = lambda _: 403
        with pytest.raises(DataError, match="access was refused"):
            source.block([slice(500, 502), slice(300, 303)], ["elevation"])
        web.fault = lambda _: None


def test_a_web_folder_and_a_pattern(web):
    for name in ("a/2.csv", "a/10.csv", "a/b/11.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"x,y\n{Path(name).stem},0\n")
    assert rows_at(f"{web.url}/a/")["x"].to_pylist() == [2, 10, 11]
    assert rows_at(f"{web.url}/a/*.csv")["x"].to_pylist() == [2, 10]


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    import boto3
    from moto.server import ThreadedMotoServer

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_PROFILE", "AWS_WEB_IDENTITY_TOKEN_FILE", "ASTRALVIEW_INSTANCE_CREDENTIALS"):
        monkeypatch.delenv(name, raising=False)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint := f"http://127.0.0.1:{server.get_host_and_port()[1]}")
    monkeypatch.setenv("AWS_METADATA_ENDPOINT", "http://127.0.0.1:9")
    client = boto3.client("s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="a", aws_secret_access_key="b")
    client.create_bucket(Bucket="lab")
    yield client
    server.stop()


def test_s3_is_unsigned_without_credentials_and_signed_with_them(bucket, refusal):
    bucket.put_object(Bucket="lab", Key="open data.csv", Body=b"x,y\n1,2\n", ACL="public-read")
    for year in (2023, 2024):
        bucket.put_object(Bucket="lab", Key=f"t/year={year}/p.csv", Body=b"x,y\n1,2\n")
    bucket.put_object(Bucket="lab", Key="t/_SUCCESS", Body=b"")
    assert len(rows_at("s3://lab/open data.csv")) == 1
    assert "access was refused" in refusal("info", "s3://lab/t/year=2023/p.csv")
    Path(".aws").mkdir()
    Path(".aws/credentials").write_text("[default]\naws_access_key_id = a\naws_secret_access_key = b\n")
    for place in ("s3://lab/t", "s3://lab/t/", "s3://lab/t/*/p.cs?"):
        assert rows_at(place)["year"].to_pylist() == [2023, 2024]


def test_google_and_azure_read_unsigned(web, monkeypatch, tmp_path):
    Path("lab").mkdir()
    Path("lab/t.csv").write_text("x,y\n1,2\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("STORAGE_EMULATOR_HOST", "AZURE_STORAGE_ENDPOINT", "AZURE_MSI_ENDPOINT"):
        monkeypatch.setenv(name, web.url)
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_NAME", "someone")
    for scheme in ("gs", "az"):
        assert web.url in store_for(Url.parse(f"{scheme}://lab/")).config.values(), "or the request would leave here"
        assert len(rows_at(f"{scheme}://lab/t.csv")) == 1
    assert [headers["Authorization"] for _, headers in web.requests] == [None, None]
