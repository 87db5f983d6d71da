"""The real window, under Xvfb."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import Scene
from desktop import display, viewer
from helpers import hills, read_image, write_grid

FOCAL = 180 / np.tan(np.radians(20))
MARKERS = ("markers.csv", "--size", "640x360", "--eye", "0,-10,0", "--target", "0,0,0")


@pytest.fixture(autouse=True)
def _files():
    Path("markers.csv").write_text("x,y,z,name\n0,0,0,middle\n3,0,2,high\n-4,0,-1,low\n0,5,-3,far\n")
    pq.write_table(pa.table(hills(300_000) | {"age": np.arange(300_000) % 97}), "hills.parquet")


def after(window, before, key):
    """The state once `key` has changed and everything has come to rest."""
    window.until(lambda state: state[key] != before[key])
    time.sleep(0.5)
    return window.until()


def test_mouse_and_keys_move_the_camera():
    with viewer("hills.parquet", "--size", "640x360") as window:
        home = start = window.until()
        assert "300,000 of 300,000 rows in view" in home["status"]

        window.drag(1, "300 180", "390 180")
        state = after(window, start, "yaw")
        assert (start["yaw"] - state["yaw"]) % 360 == pytest.approx(50)

        window.drag(2, "300 200", "340 200")
        start, state = state, after(window, state, "eye")
        assert state["yaw"] == start["yaw"] and state["eye"][2] == pytest.approx(start["eye"][2])

        window.drag(3, "200 200", "245 200")
        start, state = state, after(window, state, "yaw")
        assert state["eye"] == pytest.approx(start["eye"])

        for key, sign in (("w", 1), ("s", -1)):
            window.do(f"keydown {key}")
            window.until(lambda now, eye=state["eye"]: now["eye"] != eye)
            window.do(f"keyup {key}")
            start, state = state, after(window, state, "eye")
            step, ahead = np.subtract(state["eye"], start["eye"]), np.subtract(start["target"], start["eye"])
            assert step @ ahead / np.linalg.norm(step) / np.linalg.norm(ahead) == pytest.approx(sign)

        window.do("key Home")
        assert after(window, state, "eye")["eye"] == pytest.approx(home["eye"])


def test_hover_zoom_and_double_click_act_on_the_row_under_the_cursor():
    with viewer(*MARKERS) as window:
        window.do(f"mousemove {int(320 + FOCAL * 0.3)} {int(180 - FOCAL * 0.2)}")
        state = window.until(lambda state: state["row"])
        assert (state["row"]["name"], state["row"]["row"]) == ("high", "1")

        window.do("click --repeat 3 4")
        state = after(window, state, "eye")
        assert np.linalg.norm(np.subtract(state["eye"], (3, 0, 2))) == pytest.approx(113**0.5 * 0.82**3, rel=0.01)
        assert window.until(lambda state: state["row"])["row"]["name"] == "high"

        window.do("click --repeat 2 --delay 40 1")
        assert after(window, state, "target")["target"] == pytest.approx([3, 0, 2])


@pytest.mark.parametrize(
    ("ratio", "how"), [(1.5, {"dpi": 144}), (2, {"dpi": 192}), (2, {"PROBE_FRAMEBUFFER_RATIO": "2"})]
)
def test_picking_lines_up_on_dense_screens(ratio, how):
    with viewer(*MARKERS, **how) as window:
        state = window.until()
        pixels = ratio if "dpi" in how else 1
        assert (state["scale"], state["size"]) == (ratio, [640 * pixels, 360 * pixels])
        u, v = int(pixels * (320 - FOCAL * 0.4)), int(pixels * (180 + FOCAL * 0.1))
        window.until(lambda _: window.screen()[v, u].max() > 150)
        window.do(f"mousemove {u} {v}")
        assert window.until(lambda state: state["row"])["row"]["name"] == "low"


def test_keys_help_screenshot_and_resize():
    with viewer("hills.parquet", "--size", "640x360") as window:
        window.do("mousemove 2500 1400 key c l")
        window.until(lambda state: (state["color"], state["look"]) == ("z", "stars"))
        window.do("key l search --name Astralview windowsize 1280 720")
        window.until(lambda state: state["size"] == [1280, 720] and state["look"] == "points" and state["is_still"])
        window.do("key p ctrl+s")
        window.until(lambda state: "scene" in state["message"])
        expected = Scene.load("astralview-scene.json").render()
        assert np.array_equal(read_image("astralview-screenshot.png"), expected)
        window.until(lambda _: np.abs(window.screen().astype(int) - expected)[:640].max() <= 1)

        window.do("key h")
        window.until(lambda state: state["help"] and window.screen()[300:420, 560:720].mean() < 50)
        window.do("key Escape")
        window.until(lambda state: not state["help"])


def test_at_rest_it_draws_nothing_and_sleeps(backend):
    with viewer("hills.parquet", "--size", "640x360", "--backend", backend) as window:
        window.do("mousemove 2500 1400 sleep 1")
        frames, process = window.until()["frames"], psutil.Process(window.process.pid)
        before = sum(process.cpu_times()[:2])
        time.sleep(2)
        assert window.until()["frames"] == frames and sum(process.cpu_times()[:2]) - before < 0.1


def test_show_returns_the_scene_and_renders_work_on_both_sides_of_it():
    script = (
        "import astralview as av; s = av.Scene('markers.csv'); a = s.render((64, 64));"
        "t = av.show('markers.csv'); print('closed', flush=True); s.show(); assert (a == t.render((64, 64))).all()"
    )
    with display() as name:
        environment = os.environ | {"DISPLAY": name}
        with subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE) as process:
            try:
                for _ in range(2):
                    words = "search --sync --onlyvisible --name Astralview windowfocus --sync sleep 1"
                    for step in (words, "key Escape"):
                        subprocess.run(["xdotool", *step.split()], env=environment, check=True, timeout=90)
                    process.stdout.readline()
                assert process.wait(60) == 0
            finally:
                process.kill()


def test_a_field_is_hovered_played_and_remapped():
    time_, lat, lon = np.indices((3, 5, 7))
    coordinates = {"time": [0, 1, 2], "lat": np.arange(5) * 5, "lon": np.arange(7) * 5}
    write_grid(
        "g.nc",
        coordinates=coordinates,
        heat=(100 * time_ + 10 * lat + lon + 0.5, {"units": "K"}),
        rain=np.sin(lon + lat),
    )
    with viewer("g.nc", "--size", "640x360", "--eye", "15,9,12", "--target", "15,10,0") as window:
        assert "35 pexels in 35 cells" in window.until()["status"]
        window.do("mousemove 320 180")
        assert window.until(lambda state: state["row"])["row"]["heat"] == "23.5 K"
        window.do("key period")
        window.until(lambda state: state["row"] and state["row"]["heat"] == "123.5 K")
        window.do("key space")
        window.until(lambda state: state["settings"]["step"] % 1 > 0.3)
        window.do("key space c l g")
        state = window.until(lambda state: state["settings"]["globe"] and state["is_still"])
        assert state["look"] == "strokes" and state["settings"]["height"] and not state["settings"]["play"]
        window.drag(1, "300 180", "340 200")
        turned = after(window, state, "yaw")
        assert np.linalg.norm(turned["eye"]) == pytest.approx(np.linalg.norm(state["eye"]))
        window.do("key b")
        window.until(lambda state: state["look"] == "points" and state["is_still"])


@pytest.mark.extra
def test_a_layout_settles_and_is_steered(backend):
    with viewer("demo", "layout", "--size", "640x360", "--pace", "60", "--backend", backend) as window:

        def settled(**settings):
            return window.until(
                lambda now: settings.items() <= now["settings"].items() and not now["activity"] and now["is_still"]
            )

        window.until(lambda state: len(state["stresses"]) > 2)
        window.do("key space")
        assert len(settled(paused=True)["stresses"]) < 60
        window.do("key space")
        stresses = settled(paused=False)["stresses"]
        assert stresses[-1] < 0.15 < max(stresses)
        flat = window.screen()
        window.do("key x")
        settled(morph=1)
        assert (window.screen() != flat).any(axis=2).mean() > 0.1
        window.do("key x n")
        settled(morph=0, method="random")
        window.do("key n mousemove 320 180 click --repeat 6 4 sleep 3")
        settled(method="auto")
        window.do("key Return")
        window.until(lambda state: state["settings"]["selection"])
        assert 100 < settled()["rows"] < 3000
        window.do("key BackSpace r")
        assert settled(selection=None, seed=1)["rows"] == 5000


def test_every_mouse_event_counts_however_quickly_it_comes():
    pq.write_table(pa.table(hills(300_000)), "hills.parquet")
    with viewer("hills.parquet", "--size", "800x720") as window:
        yaws = [window.settle()["yaw"]]
        for pause in ("sleep 0.03 ", ""):
            moves = "".join(f"mousemove {300 + 10 * at} 360 {pause}" for at in range(1, 21))
            window.do(f"mousemove 300 360 sleep 0.5 mousedown 1 {moves} mouseup 1 mousemove 700 100")
            yaws.append(window.settle()["yaw"])
        assert -np.diff(yaws) % 360 == pytest.approx([200 * 200 / 720] * 2)

        corners = [(350, 300), (450, 300), (400, 350), (450, 400), (350, 400)]
        moves = " ".join(f"mousemove {u} {v}" for u, v in corners[1:])
        window.do(f"key 3 mousemove 350 300 sleep 0.5 mousedown 1 {moves} mouseup 1")
        (clause,) = window.until(lambda state: state["settings"]["highlight"])["settings"]["highlight"][0]["any"]
        assert len(clause["outline"]) == len(corners)
