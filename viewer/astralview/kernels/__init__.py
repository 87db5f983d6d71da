"""Bin sort, z-threshold cull, rasterisation and springs: one interface, and the `cpu`, `gl` and `cuda` back ends."""
