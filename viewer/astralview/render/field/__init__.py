"""Draws grids as pexels and strokes."""
