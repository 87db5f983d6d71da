"""Against Monado's simulated headset. .ci/headset makes a system that has it, and runs these there."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from desktop import Viewer, display
from helpers import lit, needs, run_process

pytestmark = pytest.mark.headset
SIMULATED = {"SIMULATED_ENABLE": "1"}
KEYBOARD = {"QWERTY_ENABLE": "1", "XRT_DEBUG_GUI": "1"}


def until(condition):
    deadline = time.monotonic() + float(os.environ.get("PATIENCE", 120))
    while time.monotonic() < deadline:
        with contextlib.suppress(FileNotFoundError):
            if found := condition():
                return found
        time.sleep(0.05)
    raise AssertionError("it did not happen")


def headset(condition=bool):
    return until(lambda: condition(facts := json.loads(Path("headset.json").read_text())) and facts)


def asked(name):
    Path(name).touch()
    until(lambda: not Path(name).exists())


@contextlib.contextmanager
def wearing(devices, *words):
    needs(shutil.which("monado-service"), "Monado")
    Path("t.csv").write_text("x,y,z,name\n0,0,0,middle\n-1,-1,-1,low\n1,1,1,high\n-1,1,0,left\n1,-1,0,right\n")
    with display() as name, tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        own = {"DISPLAY": name, "XDG_RUNTIME_DIR": folder, "XR_RUNTIME_JSON": "/usr/share/openxr/1/openxr_monado.json"}
        own |= devices | {"XRT_NO_STDIN": "1", "XRT_COMPOSITOR_FORCE_XCB": "1", "XRT_COMPOSITOR_SCALE_PERCENTAGE": "60"}

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, env=os.environ | own))
            stack.callback(process.kill)
            return process

        # With real-time priority it would starve the other processes.
        service = start("setpriv", "--bounding-set", "-sys_nice", "--inh-caps", "-sys_nice", "monado-service")
        until(lambda: json.loads(run_process("doctor", "--json", **own).stdout)["headset"]["available"])
        probe = Path(__file__).with_name("probe.py")
        window = Viewer(
            name, start(sys.executable, probe, "t.csv", "--vr", "--size", "900x500", "--budget", "9", *words)
        )
        headset()
        yield window, service


def press(window, key):
    window.do(f"search --name t.csv windowraise windowfocus --sync key {key}")


def test_each_eye_is_the_render_from_its_pose_and_the_scene_outlives_the_runtime():
    with wearing(SIMULATED, "--color", "#ffffff", "--where", "name <> 'high'") as (window, service):
        press(window, "F2")
        frames = headset()["frames"]
        assert headset(lambda facts: facts["frames"] > frames + 5)["takes_depth"]
        asked("snap")
        pair = np.load("pair.npz")
        for image, expected, position, rotation, (left, right, top, bottom) in zip(
            *(pair[name] for name in ("images", "expected", "positions", "rotations", "tangents")), strict=True
        ):
            assert lit(expected).any() and np.abs(image.astype(int) - expected).max() <= 1
            x, y, z = rotation.T @ (pair["middle"] - position)
            place = np.array([(top + y / z) / (top - bottom), (-x / z - left) / (right - left)]) * image.shape[:2]
            spots = np.argwhere(lit(image)) + 0.5
            assert spots[np.hypot(*(spots - place).T) < 14].mean(axis=0) == pytest.approx(place, abs=0.6)
        assert 0.05 < np.linalg.norm(np.subtract(*pair["positions"])) < 0.075

        asked("stall")
        assert int(Path("stalled").read_text()) >= 3, "frames go on while drawing is held up"
        asked("exit")
        window.until(lambda state: state["message"] == "left the headset")
        Path("headset.json").unlink()
        press(window, "F4")
        headset()
        service.kill()
        state = window.until(lambda state: "runtime has gone" in state["message"] and state["is_still"])
        assert state["settings"]["where"] == "name <> 'high'"
        press(window, "Escape")
        assert window.process.wait(60) == 0


def test_the_controllers_grab_pick_and_select():
    with wearing(KEYBOARD, "--layer", "points") as (window, _):
        headset(lambda facts: facts["hands"][1])
        asked("aim")
        assert headset(lambda facts: facts["row"])["row"]["name"] == "middle"
        window.do("search --name Monado! windowmove 1300 700 windowraise windowfocus --sync mousemove 1900 1200")
        window.do("keydown Alt_L sleep 0.5 mousedown 1")
        headset(lambda facts: facts["hands"][1][1])
        window.do("mouseup 1")
        assert "rows" in window.until(lambda state: state["settings"]["highlight"])["settings"]["highlight"][0]

        before = headset()["origin"]
        window.do("keydown n mousedown 2")
        headset(lambda facts: facts["hands"][1][0])
        window.do("keydown a")
        headset(lambda facts: np.linalg.norm(np.subtract(facts["origin"], before)) > 0.05)
        window.do("keyup a mouseup 2 keyup n keyup Alt_L")
