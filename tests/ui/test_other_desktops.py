"""The window on a card that fails, on Wayland, and as on macOS and Windows."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import OptionError
from astralview.render.options import checked_size
from astralview.support.main_thread import on_a_main_thread
from desktop import Viewer, display, viewer
from helpers import ROOT, hills, lit, needs

AS_A_CARD = {"force_gl_renderer": "FakeGPU"}


@pytest.fixture(autouse=True)
def _file():
    pq.write_table(pa.table(hills(50_000)), "hills.parquet")


def test_a_card_that_fails_costs_a_message_and_not_the_scene():
    with viewer("hills.parquet", "--size", "640x360", **AS_A_CARD) as window:
        home = window.until()
        window.drag(1, "300 200", "380 220")
        before = window.until(lambda state: state["yaw"] != home["yaw"] and state["is_still"])
        assert before["backend"] == "gl"
        for code, words, backend in ((0x505, "out of memory", "gl"), (0x507, "was reset", "cpu")):
            Path("fault").write_text(str(code))
            after = window.until(lambda state, words=words: words in state["message"] and state["is_still"])
            assert after["backend"] == backend and after["yaw"] != home["yaw"] and after["rows"] == before["rows"]
        window.do("search --name Astralview windowmove 0 0 windowfocus --sync")
        assert lit(window.screen()).mean() > 0.1


def test_a_view_that_cannot_be_drawn_says_why():
    with viewer("hills.parquet", "--size", "640x360") as window:
        window.until()
        Path("refusal").write_text("too much to draw")
        window.until(lambda state: state["message"] == "too much to draw")
        time.sleep(1)
        shown = window.screen().min(axis=2) > 150
        assert 50 < shown.sum() < 2000


def test_it_draws_while_a_resize_holds_up_the_event_loop():
    with viewer("hills.parquet", "--size", "640x360", PROBE_RESIZING_BLOCKS="1") as window:
        window.until()
        window.do("search --name Astralview windowsize 800 500")
        assert window.until(lambda state: state["size"] == [800, 500])["drawn_while_waiting"] == [800, 500]


def test_work_on_a_main_thread_returns_its_result_or_its_error():
    assert on_a_main_thread(os.getpid) == on_a_main_thread(os.getpid) != os.getpid()
    with pytest.raises(OptionError, match="a size is"):
        on_a_main_thread(checked_size, "large")


@contextlib.contextmanager
def running(command, environment):
    with subprocess.Popen(command, env=environment) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def wayland(backend, **host):
    """The environment of a client of weston, with no X display."""
    needs(shutil.which("weston"), "weston")
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"XDG_RUNTIME_DIR": folder}
        environment.pop("DISPLAY", None)
        compositor = ["weston", f"--backend={backend}-backend.so", "--use-pixman", "--socket=test", "--idle-time=0"]
        with running(compositor, environment | host) as weston:
            while not Path(folder, "test").exists() and weston.poll() is None:
                time.sleep(0.05)
            yield environment | {"WAYLAND_DISPLAY": "test"}


@pytest.mark.extra
def test_the_window_opens_on_wayland_with_no_x_server():
    probe = [sys.executable, ROOT / "tests" / "window_probe.py", "hills.parquet"]
    with display() as name, wayland("x11", DISPLAY=name) as environment, running(probe, environment) as process:
        assert "50,000 of 50,000 rows in view" in Viewer("", process).until()["status"]


@pytest.mark.extra
def test_a_compositor_with_no_input_devices_is_no_crash():
    with wayland("headless") as environment:
        command = [sys.executable, "-m", "astralview", "hills.parquet"]
        result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0 and "there is no display" in result.stderr and Path("astralview-view.png").exists()
