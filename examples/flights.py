"""New York's flights of 2013 by hour and carrier: python flights.py nycflights13_flights.csv.zip

The table is Hadley Wickham's nycflights13, from the US Bureau of Transportation Statistics. Delays grow through the
day, and the early arrivals of the morning hang below the plane.
"""

import sys

from PIL import Image

import astralview

scene = astralview.Scene(
    sys.argv[1], x="hour", y="carrier", where="hour >= 5", color="origin", height="arr_delay", density="rows"
)
scene.save("flights.json")  # `astralview flights.json --time month --play` plays the year
Image.fromarray(scene.render()).save("flights.png")
