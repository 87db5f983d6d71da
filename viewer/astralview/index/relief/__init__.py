"""Elevation grids and images as pyramids of tiles, and the one surface that they make together."""
