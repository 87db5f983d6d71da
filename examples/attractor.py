"""Draw a million steps of the Aizawa attractor from NumPy arrays, and save the scene for the window."""

import numpy as np
from PIL import Image

import astralview

x, y, z = np.random.default_rng(0).normal(0, 0.3, (3, 250))
steps = []
for _ in range(5000):
    dx, dy = (z - 0.7) * x - 3.5 * y, 3.5 * x + (z - 0.7) * y
    dz = 0.6 + 0.95 * z - z**3 / 3 - (x * x + y * y) * (1 + 0.25 * z) + 0.1 * z * x**3
    x, y, z = x + 0.008 * dx, y + 0.008 * dy, z + 0.008 * dz
    steps.append((x, y, z, np.sqrt(dx * dx + dy * dy + dz * dz)))
table = dict(zip(("x", "y", "z", "speed"), np.concatenate(steps[1000:], axis=1), strict=True))

scene = astralview.Scene(table, layer="stars", color="speed", colormap="ember")
Image.fromarray(scene.render()).save("attractor.png")
scene.save("attractor.json")  # `astralview attractor.json` flies through it
