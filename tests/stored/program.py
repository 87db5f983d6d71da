"""A program written for release 7cb9a1d. It prints what it finds, which every later release must print too."""

import json

import numpy as np

import astralview
from astralview import layout
from astralview.sampling import sample

random = np.random.default_rng(0)
rows = {name: random.normal(size=900) + 9 * (np.arange(900) % 3) for name in "xyz"} | {"id": np.arange(900)}
scene = astralview.Scene(rows, color="#ff0000", point_size=4, highlight="id < 40", backend="cpu")
scene.look(eye=(9, -60, 9), target=(9, 9, 9)).save("scene.json")
loaded = astralview.Scene.load("scene.json")
selected = loaded.selection().num_rows
drawn = loaded.update(highlight=None).buffers((320, 180), plain=True)
tour = astralview.Tour(scene).key(hold=1).key(seconds=2, orbit=90)
tour.save("tour.toml")
positions = layout.lay_out(rows, columns=["x", "y", "z"], dimensions=2)
try:
    scene.update(color="nothing")
except astralview.OptionError as error:
    refusal = type(error).__name__

found = {
    "selected": selected,
    "middle": [round(float(np.mean(axis)) / 5) for axis in np.nonzero(drawn.rows >= 0)],
    "depth": round(float(np.nanmean(drawn.depth)) / 5),
    "sample": sample(rows, size=5)["id"].to_pylist(),
    "tour": [astralview.Tour.load("tour.toml").seconds, tour.frame(2, (64, 48)).shape],
    "stress": round(layout.stress(rows, positions, columns=["x", "y", "z"]), 1),
    "refusal": refusal,
}
print(json.dumps(found))
