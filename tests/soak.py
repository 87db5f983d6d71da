"""Drives the real window with seeded random input: python tests/soak.py [SECONDS] [SEED]

It fails on an exception, a GL error, memory that keeps growing, or a look or panel that it never reached. It is too
long for every CI run.
"""

import contextlib
import json
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from astralview import Scene
from desktop import viewer
from helpers import sensors, waves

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
AVOIDED = ("…", "Hide", "Photo", "Choose", "file: ")


LOOKS = ("points", "stars", "pexels", "strokes", "cells", "clusters", "terrain")
PANELS = ("Layers", "Select", "Advisor", "Tour", "Pipeline")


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


def main(seconds=600, seed=0):
    dice, used, reached = random.Random(int(seed)), [], set()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        pq.write_table(sensors(20_000).append_column("step", pa.array(np.arange(20_000) % 4)), "rows.parquet")
        grid = waves(30, 30)
        pq.write_table(pa.table({"x": grid["x"] - 15, "y": grid["y"] - 15, "z": grid["a"] / 40 - 10}), "land.parquet")
        Scene("rows.parquet").add("land.parquet", layer="terrain").use_layer(0).save("scene.json")
        with viewer("scene.json", PROBE_FAULTS="faults.txt", ASTRALVIEW_CACHE=folder) as window:
            process, deadline = psutil.Process(window.process.pid), time.monotonic() + float(seconds)
            while time.monotonic() < deadline:
                if len(used) % 30 == 0:
                    reached.add(wander(window, len(used) // 30))
                reached.add(act(window, dice))
                used.append(process.memory_info().rss / 1e6)
            window.do("key Escape sleep 0.5 key Escape sleep 0.5 key Escape sleep 0.5")
        faults = Path("faults.txt").read_text()
    quarters = [round(float(np.median(part))) for part in np.array_split(used, 4)]
    missed = sorted({*LOOKS, *PANELS} - reached)
    print(json.dumps({"actions": len(used), "not reached": missed, "megabytes": quarters}), faults, sep="\n")
    return bool(faults or missed) or quarters[3] > 1.15 * quarters[2]


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
