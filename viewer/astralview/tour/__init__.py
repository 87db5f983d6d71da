"""Camera paths and video."""
