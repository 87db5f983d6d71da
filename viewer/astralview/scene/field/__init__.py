"""Grids shown as pexels or strokes: which variable goes to which feature, and how."""
