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
        "exaggeration": 25,
    },
    "relief": {"layer": "terrain", "globe": True, "exaggeration": 25},
    "layout": {
        "layout": True,
        "columns": ["x", "y", "z"],
        "scale": "none",
        "dimensions": 2,
        "method": "chalmers",
        "color": "along",
        "colormap": "ember",
        "pace": 25,
    },
}
VIEWS = {"climate": ((-38.0, 17.0, 10_500.0), (-31.0, 33.0, 0.0))}
"""Eye and target, in data coordinates."""
