"""The peer: read a scan with laspy and draw it with PyVista, with the settings that make it fastest."""

import json
import sys
import time

import laspy
import numpy as np
import pyvista

from measuring import plotter_frame_ms

scan = laspy.read(sys.argv[1])
cloud = pyvista.PolyData((scan.xyz - scan.header.mins).astype(np.float32))
colors = np.column_stack([scan.red, scan.green, scan.blue])
cloud["rgb"] = (colors >> 8 if colors.max() > 255 else colors).astype(np.uint8)
plotter = pyvista.Plotter(off_screen=True, window_size=[1280, 720])
plotter.disable_anti_aliasing()
plotter.add_mesh(cloud, scalars="rgb", rgb=True, point_size=1, lighting=False)
plotter.screenshot(sys.argv[2])
first_image_at = time.time()
print(json.dumps({"first_image_at": first_image_at, "frame_ms": plotter_frame_ms(plotter, 5)}))
