"""The peer: a box for each cell of a NetCDF grid, with a colour and a height, through PyVista's glyph filter."""

import json
import sys

import netCDF4
import numpy as np
import pyvista

from measuring import plotter_frame_ms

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
print(json.dumps({"frame_ms": plotter_frame_ms(plotter, 3)}))
