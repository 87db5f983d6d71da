"""Drives the workstation with seeded random input: python tests/soak.py [window|tab] [SECONDS] [SEED]

`tab` goes through `astralview serve` and Chromium. The scene has a remote store, and shows every kind of layer.
It fails on an exception, a GL error, a resource that keeps growing, or a look or panel that it never reached. It is too
long for every CI run.
"""

import contextlib
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from astralview import Scene
from astralview.cli import run
from astralview.scene import kinds
from browser import chromium, tab
from desktop import Viewer, viewer
from helpers import sensors, waves
from web_server import serving

KEYS = [
    *"cClbuofvrmt12345h0",
    "comma",
    "period",
    "space",
    "plus",
    "minus",
    "Delete",
    "ctrl+z",
    "ctrl+y",
    "ctrl+k",
    "ctrl+p",
    "F3",
]
IN_A_BROWSER = {"comma": ",", "period": ".", "space": " ", "plus": "=", "minus": "-", "Return": "Enter"}
AVOIDED = ("…", "Hide", "Photo", "Choose", "file: ")


LOOKS = ("points", "stars", "pexels", "strokes", "cells", "clusters", "terrain")
PANELS = ("Layers", "Select", "Measure", "Advisor", "Tour", "Pipeline")


def press(window, *names):
    """Those that are on screen. Returns whether the last was."""
    for name in names:
        if place := (state := window.until(bool))["places"].get(name):
            window.do(f"mousemove {round(place[0]) + 5} {round(place[1]) + 5} sleep 0.1 click 1 sleep 0.2")
            window.until(lambda now, before=state["ticks"]: now["ticks"] > before + 1)
    return bool(place)


def wander(window, turn):
    """Chance alone seldom reaches some looks and panels. Returns the panel that it opened, if it could."""
    if window.until(bool)["mode"] != "scene":
        press(window, "Pipeline")
    press(window, "Layers", "Show as", f"Show as: {LOOKS[turn % len(LOOKS)]}")
    return press(window, panel := PANELS[turn % len(PANELS)]) and panel


def act(window, dice):
    state = window.until(bool)
    places = [name for name in state["places"] if not any(word in name for word in AVOIDED)]

    def spot():
        if not places or dice.random() < 0.3:
            return f"{dice.randrange(300, 920)} {dice.randrange(720)}"
        left, top, width, height = state["places"][dice.choice(places)]
        return f"{max(0, round(left + dice.random() * width))} {max(0, round(top + dice.random() * height))}"

    button = dice.choice([1, 1, 1, 2, 3])
    words = [
        f"mousemove {spot()} sleep 0.05 click 1",
        f"mousemove {spot()} mousedown {button} sleep 0.1 mousemove {spot()} sleep 0.1 mouseup {button}",
        f"mousemove {spot()} click {dice.choice([4, 5])}",
        f"key {dice.choice(KEYS)}",
        "key Return",
    ]
    window.do(dice.choices(words, [10, 4, 1, 4, 1])[0] + " sleep 0.15")
    window.until(lambda now: now["ticks"] > state["ticks"])
    press(window, "Cancel")
    return state["look"]


class Tab(Viewer):
    """Takes xdotool's words, and acts them out in the browser."""

    def __init__(self, page, process):
        super().__init__(None, process)
        self._page = page

    def do(self, words):
        mouse, buttons = self._page.mouse, {"1": "left", "2": "middle", "3": "right"}
        for verb, first, second in re.findall(r"(\w+) (\S+)(?: (\d+))?", words):
            if verb == "mousemove":
                mouse.move(int(first), int(second))
            elif verb == "sleep":
                self._page.wait_for_timeout(1000 * float(first))
            elif verb == "key":
                self._page.keyboard.press(IN_A_BROWSER.get(first, first).replace("ctrl", "Control"))
            elif first in "45":
                mouse.wheel(0, -100 if first == "4" else 100)
            else:
                for action in {"click": [mouse.down, mouse.up], "mousedown": [mouse.down], "mouseup": [mouse.up]}[verb]:
                    action(button=buttons[first])


@contextlib.contextmanager
def in_a_tab(*arguments, **environment):
    command = [sys.executable, Path(__file__).with_name("window_probe.py"), "serve", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as process:
        try:
            with chromium() as browser, tab(browser) as page:
                page.goto(process.stdout.readline().strip())
                yield Tab(page, process)
        finally:
            process.terminate()


def write_scene(url):
    pq.write_table(sensors(20_000).append_column("step", pa.array(np.arange(20_000) % 4)), "rows.parquet")
    grid = waves(30, 30)
    pq.write_table(pa.table({"x": grid["x"] - 15, "y": grid["y"] - 15, "z": grid["a"] / 40 - 10}), "land.parquet")
    assert run(["index", "rows.parquet", "-o", "rows.astral"]) == 0
    scene = Scene("rows.parquet").add(f"{url}/rows.astral").add("land.parquet", layer="terrain")
    for kind in sorted(set(kinds.names()) - set(LOOKS)):
        scene.add("land.parquet", **kinds.example_settings(kind))
    scene.use_layer(0).save("scene.json")


def resources(window):
    process = psutil.Process(window.process.pid)
    return {
        "megabytes": process.memory_info().rss / 1e6,
        "threads": process.num_threads(),
        "open files": process.num_fds(),
        "OpenGL objects": window.until(bool)["gl_objects"],
    }


def main(where="window", seconds=600, seed=0):
    dice, used, reached = random.Random(int(seed)), [], set()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), serving() as server:
        os.environ["ASTRALVIEW_CACHE"] = str(Path(folder, "cache"))
        write_scene(server.url)
        opened = {"window": viewer, "tab": in_a_tab}[where]
        with opened("scene.json", "--allow-remote", PROBE_FAULTS="faults.txt") as window:
            deadline = time.monotonic() + float(seconds)
            while time.monotonic() < deadline:
                if len(used) % 30 == 0:
                    reached.add(wander(window, len(used) // 30))
                reached.add(act(window, dice))
                used.append(resources(window))
            window.do("key Escape sleep 0.5 key Escape sleep 0.5 key Escape sleep 0.5")
        faults = Path("faults.txt").read_text()
    quarters = {
        name: [round(float(np.median(part))) for part in np.array_split([each[name] for each in used], 4)]
        for name in used[0]
    }
    missed = sorted({*LOOKS, *PANELS} - reached)
    print(json.dumps({"actions": len(used), "not reached": missed} | quarters), faults, sep="\n")
    return bool(faults or missed) or any(each[3] > 1.15 * max(each[:3]) for each in quarters.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
