"""Terrain: a surface of heights, flat or on the globe."""
