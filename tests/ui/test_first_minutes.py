"""The controls that are reached for first, in the real window."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from desktop import display, viewer

ROWS = "x,y,z,name,day\n0,0,0,middle,2024-01-01\n3,0,4,high,2024-01-02\n-4,0,-1,low,2024-01-03\n0,5,-3,far,2024-01-03\n"
MIDDLE, HIGH = "786 360", f"{round(786 + 989 * 0.15)} {round(360 - 989 * 0.2)}"


def press(window, words):
    """The button of the overlay whose change of settings has these words."""
    state = window.until(lambda state: any(words in name for name in state["buttons"]))
    left, top, width, height = next(box for name, box in state["buttons"].items() if words in name)
    window.do(f"mousemove {round(state['viewport'][0] + left + width / 2)} {round(top + height / 2)} click 1")
    return window.settle()


def test_pinning_measuring_sides_and_time_survive_a_stray_escape():
    Path("m.csv").write_text(ROWS)
    with viewer("m.csv", "--eye", "0,-20,0", "--target", "0,0,0", "--size", "1280x720") as window:
        window.settle()
        window.do(f"mousemove {HIGH} sleep 0.05 click 1")
        assert window.until(lambda state: state["pinned"])["pinned"]["name"] == "high"
        window.click("Measure", "Path")
        window.do(f"mousemove {MIDDLE} click 1 sleep 0.5 mousemove {HIGH} click 1 sleep 0.1 key Return")
        measures = window.settle()["settings"]["measures"]
        assert measures == [{"kind": "path", "points": [[0, 0, 0], [3, 0, 4]]}]
        window.click("Fly")
        window.do("mousemove 600 200 key 7")
        assert window.settle()["pitch"] == pytest.approx(90, abs=0.1)
    with viewer("m.csv") as window:
        assert "unsaved" in window.until(lambda state: state["message"])["message"]
        window.do("key ctrl+shift+t")
        assert window.until(lambda state: state["settings"]["measures"])["settings"]["measures"] == measures
        state = window.until(lambda state: any("'time'" in name for name in state["buttons"]))
        left, top, *_ = next(box for name, box in state["buttons"].items() if "'time'" in name)
        window.do(f"mousemove {round(state['viewport'][0] + left + 9)} {round(top + 9)} click 1")
        left, top, width, _ = window.until(lambda state: state["track"] and state["settings"]["play"])["track"]
        window.do(f"mousemove {round(state['viewport'][0] + left + width / 2)} {round(top + 9)} click 1")
        assert window.until(lambda state: not state["settings"]["play"])["settings"]["step"] == 1
        assert press(window, "'trail'")["settings"]["trail"] == 1
    assert json.loads(Path(".cache/window/preferences.json").read_text())["recent"] == [str(Path("m.csv").absolute())]


def test_a_watched_file_is_followed_and_the_camera_stays():
    Path("m.csv").write_text(ROWS)
    with viewer("m.csv", "--watch") as window:
        eye = window.settle()["eye"]
        Path("m.csv").write_text(ROWS + "90,9,9,new,2024-01-04\n")
        assert np.allclose(window.until(lambda state: state["rows"] == 5)["eye"], eye)


LIVE = """
from astralview import Scene
live = Scene({"x": [0.0, 1], "y": [0.0, 1], "z": [0.0, 1]}).show(block=False)
live.replace({"x": [5.0], "y": [0.0], "z": [0.0]}).append({"x": [6, 7], "y": [1, 2], "z": [1, 2]})
print(live.update(highlight="x < 7").selection()["x"].to_pylist(), live.is_open)
live.close()
print(live.is_open)
"""


def test_a_script_changes_an_open_window():
    with display() as name:
        printed = subprocess.check_output([sys.executable, "-c", LIVE], env=os.environ | {"DISPLAY": name}, timeout=120)
    assert printed.decode().splitlines() == ["[5.0, 6.0] True", "False"]
