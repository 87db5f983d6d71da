import json
import subprocess
import sys
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import Scene
from helpers import hills, lit, read_image, run_process


@pytest.fixture
def table():
    pq.write_table(pa.table(hills(30_000)), name := "höhe \"a\" 'b' 100%d.parquet")
    return name


def test_help_imports_nothing_heavy():
    script = "import sys; from astralview.cli import run; run(['--help']); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("False\n")


def test_info(cli):
    Path("t.csv").write_text(
        "x,y,z,id,kind,day\n1,2,3,9007199254740993,a,2024-01-01\n-4,5,,1,,2024-01-02\n0,9,inf,,a,\n2,1,0,2,b,\n"
    )
    assert json.loads(cli("info", "t.csv", "--json")) == {
        "rows": 4,
        "unplaced": 2,
        "position": ["x", "y", "z"],
        "bounds": [[1, 1, 0], [2, 2, 3]],
        "crs": None,
        "extent_m": None,
        "layer": "points",
        "columns": [
            {"name": "x", "kind": "number", "missing": 0, "min": -4, "max": 2},
            {"name": "y", "kind": "number", "missing": 0, "min": 1, "max": 9},
            {"name": "z", "kind": "number", "missing": 1, "min": 0, "max": 3},
            {"name": "id", "kind": "number", "missing": 1, "min": 1, "max": 2**53 + 1},
            {"name": "kind", "kind": "category", "missing": 1},
            {"name": "day", "kind": "time", "missing": 2},
        ],
    }
    assert "4 rows, 2 with no position" in cli("info", "t.csv")


def test_an_empty_scan_is_described_but_not_drawn(cli, refusal, data):
    assert json.loads(cli("info", data / "lidar/no-points.las", "--json"))["rows"] == 0
    assert "no rows" in refusal("render", data / "lidar/no-points.las", "-o", "a.png")


def test_render_matches_the_api(cli, table):
    cli(
        "render",
        table,
        "-o",
        "é 5%.png",
        "--size",
        "200x90",
        "--eye",
        "-20,-40,90",
        "--target",
        "50,50,0",
        "--color",
        "X",
    )
    expected = Scene(table, color="x").look(eye=(-20, -40, 90), target=(50, 50, 0)).render((200, 90))
    assert np.array_equal(read_image("é 5%.png"), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--color", "zz"], "did you mean 'z'"),
        (["--size", "12"], "not a size"),
        (["--size", "99999x99999"], "too large"),
        (["--eye", "1,2"], "not 3 numbers"),
        (["--layer", "cubes"], "cubes"),
        (["--backend", "cuda"], "cuda is not available"),
        (["--where", "x"], "not a condition"),
        (["-o", "nowhere/a.png"], "does not exist"),
        (["-o", "a.txt"], ".png"),
    ],
)
def test_a_mistake_costs_one_line_and_no_file(refusal, table, arguments, message):
    Path("a.png").write_text("earlier")
    assert message in refusal("render", table, "-o", "a.png", *arguments)
    assert Path("a.png").read_text() == "earlier" and len(list(Path().iterdir())) == 2


@pytest.mark.parametrize("size", [(1920, 1080), (101, 75)])
def test_an_orbit_has_the_size_frames_and_motion_asked_for(cli, table, size):
    cli(
        "tour",
        table,
        "--orbit",
        "-o",
        "é 'a' %03d.mp4",
        "--seconds",
        1,
        "--fps",
        4,
        "--size",
        "{}x{}".format(*size),
        "--plain",
    )
    facts, *frames = imageio_ffmpeg.read_frames(str(Path("é 'a' %03d.mp4").absolute()))
    assert (facts["size"], facts["fps"], len(frames)) == (size, 4, 4)
    frames = [np.frombuffer(frame, np.uint8).astype(int) for frame in frames]
    assert all((frame > 40).mean() > 0.05 for frame in frames)
    assert all(np.abs(frame - frames[0]).mean() > 1 for frame in frames[1:])


def test_no_encoder_is_reported_before_anything_is_read(refusal, monkeypatch):
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(Path("absent").absolute()))
    assert "no video encoder" in refusal("tour", "absent.csv", "--orbit", "-o", "a.mp4")


def test_bench(cli, table):
    result = json.loads(cli("bench", table, "--json", "--size", "96x54", "--backend", "gl", "--budget", 100))
    assert (result["backend"], result["coverage"]) == ("gl", 1)
    assert 0 < result["frame_ms"]["p50"] <= result["frame_ms"]["p95"] <= result["frame_ms"]["max"]
    assert result["complete_ms"] > 0 and result["renderer"]


def test_doctor(cli):
    backends = json.loads(cli("doctor", "--json"))["backends"]
    assert {name: verdict["available"] for name, verdict in backends.items()} == {
        "gl": True,
        "cuda": False,
        "vertex": True,
        "cpu": True,
    }


def test_with_no_display_the_demo_goes_to_a_new_file():
    Path("astralview-demo.png").write_text("mine")
    done = run_process()
    assert done.returncode == 0 and "no display" in done.stderr and "astralview-demo-2.png" in done.stderr
    assert read_image("astralview-demo-2.png")[300:420, 560:720].mean() > 100
    assert Path("astralview-demo.png").read_text() == "mine"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems use a hidden window")
def test_with_no_driver_the_message_says_what_to_install(table):
    no_driver = {"__EGL_VENDOR_LIBRARY_FILENAMES": str(Path("absent.json").absolute())}
    done = run_process("render", table, "-o", "a.png", **no_driver)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "apt install libegl1" in done.stderr
    assert json.loads(run_process("doctor", "--json", **no_driver).stdout)["renderer"] is None


def test_opengl_4_1_is_enough(gl, table):
    old = {"MESA_GL_VERSION_OVERRIDE": "4.1", "MESA_EXTENSION_OVERRIDE": "-GL_ARB_compute_shader"}
    assert run_process("render", table, "-o", "a.png", "--plain", "--size", "160x90", **old).returncode == 0
    assert lit(read_image("a.png")).any()
    assert np.array_equal(read_image("a.png"), Scene(table).render((160, 90), plain=True))
