"""The peer: a box for each cell of a NetCDF grid, with a colour and a height, through PyVista's glyph filter."""

import json
import statistics
import sys
import time

import netCDF4
import numpy as np
import pyvista

with netCDF4.Dataset(sys.argv[1]) as file:
    heat, rain = (np.asarray(file[name][0]) for name in ("heat", "rain"))
y, x = np.indices(heat.shape, np.float32).reshape(2, -1)
cells = pyvista.PolyData(np.column_stack([x, y, 0 * x]))
cells["heat"], cells["rain"] = heat.ravel(), rain.ravel() - rain.min()
boxes = cells.glyph(orient=False, scale=False, geom=pyvista.Box((-0.33, 0.33, -0.33, 0.33, 0, 1)))
boxes.points[:, 2] *= 5 * boxes["rain"]
plotter = pyvista.Plotter(off_screen=True, window_size=[1280, 720])
plotter.disable_anti_aliasing()
plotter.add_mesh(boxes, scalars="heat", lighting=False)
plotter.screenshot(sys.argv[2])

frames = []
for _ in range(3):
    start = time.perf_counter()
    plotter.camera.azimuth += 3
    plotter.render_window.Render()
    plotter.render_window.WaitForCompletion()
    frames.append(1000 * (time.perf_counter() - start))
print(json.dumps({"frame_ms": statistics.median(frames)}))
