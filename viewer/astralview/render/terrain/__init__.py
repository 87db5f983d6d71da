"""Terrain: tiles, the patches that a view needs, and their artist."""
