"""The globe. Its world lengths are kilometres from the centre, and z points to the north pole."""

import numpy as np

from astralview.support.types import Array

EARTH_RADIUS = 6371.0
METRES_PER_DEGREE = 111_320.0


def on_globe(longitudes: Array, latitudes: Array, radius: float | Array = EARTH_RADIUS) -> Array:
    """(…, 3) from radians."""
    flat = radius * np.cos(latitudes)
    parts = flat * np.cos(longitudes), flat * np.sin(longitudes), radius * np.sin(latitudes)
    return np.stack(np.broadcast_arrays(*parts), -1)


def off_globe(world: Array) -> Array:
    """(…, 3) longitude and latitude in degrees, and the distance from the centre."""
    x, y, z = np.moveaxis(world, -1, 0)
    angles = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return np.stack([*angles, np.linalg.norm(world, axis=-1)], -1)
