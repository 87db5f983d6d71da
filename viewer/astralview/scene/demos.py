"""How each demo is first shown."""

from typing import Any

SETTINGS: dict[str, dict[str, Any]] = {
    "climate": {
        "layer": "pexels",
        "globe": True,
        "color": "sea temperature",
        "height": "wind speed",
        "density": "humidity",
        "regularity": "pressure",
        "orientation": "eastward wind,northward wind",
        "play": True,
    }
}
VIEWS = {"climate": ((-36.0, 14.0, 9500.0), (-29.0, 39.0, 0.0))}
"""Eye and target, in data coordinates."""
