"""A day of weather over western Europe, as pexels and as strokes: python era5.py era5_surface_merged.nc

The file has ERA5's hourly d2m, tp, u10 and v10, from the Copernicus Climate Change Service.
"""

import sys

import numpy as np
from PIL import Image

import astralview

scene = astralview.Scene(
    sys.argv[1],
    derive={"dew point (°C)": "d2m - 273.15", "rain (mm)": "tp * 1000"},
    color="dew point (°C)",
    height="rain (mm)",
    density="speed",
    orientation="u10,v10",
    step=14,
)
scene.save("era5.json")  # `astralview era5.json --play` plays the day

pexels = scene.render((960, 900))
strokes = scene.update(layer="strokes", height="speed", density=None).render((960, 900))
Image.fromarray(np.hstack([pexels, strokes])).save("era5.png")
