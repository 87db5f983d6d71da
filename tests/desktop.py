"""A virtual X display, and a viewer on it that is driven with real mouse and key events."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from helpers import needs


@contextlib.contextmanager
def display():
    needs(shutil.which("Xvfb") and shutil.which("xdotool"), "Xvfb and xdotool")
    arguments = ["Xvfb", "-displayfd", "1", "-screen", "0", "2600x1500x24", "-noreset", "-nolisten", "tcp"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


class Viewer:
    def __init__(self, name, process):
        self._name, self.process = name, process

    def do(self, words):
        subprocess.run(["xdotool", *words.split()], env=os.environ | {"DISPLAY": self._name}, check=True, timeout=30)

    def drag(self, button, start, stop):
        self.do(f"mousemove {start} sleep 0.1 mousedown {button} sleep 0.1 mousemove {stop} sleep 0.1 mouseup {button}")

    def until(self, condition=lambda state: state["is_still"]):
        deadline, state = time.monotonic() + float(os.environ.get("PATIENCE", 90)), None
        while time.monotonic() < deadline and self.process.poll() is None:
            with contextlib.suppress(FileNotFoundError):
                if condition(state := json.loads(Path("state.json").read_text())):
                    return state
            time.sleep(0.02)
        told = state and {name: state[name] for name in ("status", "message", "activity")} | {"": [*state["places"]]}
        raise AssertionError(f"the window stopped at {told}")

    def settle(self):
        """The state once the events so far have been dealt with."""
        ticks = self.until(bool)["ticks"]
        time.sleep(0.1)
        return self.until(lambda state: state["ticks"] > ticks and state["is_still"])

    def spot(self, name, across=0.5, down=0.5):
        left, top, width, height = self.until(lambda state: name in state["places"])["places"][name]
        return f"{round(left + across * width)} {round(top + down * height)}"

    def click(self, *names):
        for name in names:
            self.do(f"mousemove {self.spot(name)} sleep 0.05 click 1")
            state = self.settle()
        return state

    def choose(self, name, option):
        return self.click(name, f"{name}: {option}")

    def trace(self, *spots):
        """Drag through these places."""
        self.do(
            f"mousemove {spots[0]} sleep 0.1 mousedown 1 "
            + "".join(f"sleep 0.1 mousemove {spot} " for spot in spots[1:])
            + "sleep 0.2 mouseup 1"
        )
        return self.settle()

    def enter(self, text):
        self.do("key ctrl+a")
        subprocess.run(
            ["xdotool", "type", "--", text], env=os.environ | {"DISPLAY": self._name}, check=True, timeout=30
        )
        self.do("key Return")
        return self.settle()

    def screen(self):
        width, height = self.until(bool)["size"]
        return np.asarray(ImageGrab.grab((0, 0, width, height), xdisplay=self._name))[..., :3]


@contextlib.contextmanager
def viewer(*arguments, dpi=96, **environment):
    """The window must also close cleanly on Escape."""
    Path("state.json").unlink(missing_ok=True)
    with display() as name:
        environment = os.environ | environment | {"DISPLAY": name}
        if dpi != 96:
            needs(shutil.which("xprop"), "xprop")
            resources = ["-f", "RESOURCE_MANAGER", "8s", "-set", "RESOURCE_MANAGER", f"Xft.dpi: {dpi}"]
            subprocess.run(["xprop", "-root", *resources], env=environment, check=True)
        script = Path(__file__).with_name("window_probe.py")
        with subprocess.Popen([sys.executable, script, *map(str, arguments)], env=environment) as process:
            try:
                opened = Viewer(name, process)
                opened.until(bool)
                opened.do("search --name Astralview windowmove 0 0 windowfocus --sync")
                yield opened
                opened.do("key Escape")
                assert process.wait(60) == 0
            finally:
                process.kill()
