"""Values on a grid of cells, step by step in time, and their statistics at coarser levels."""
