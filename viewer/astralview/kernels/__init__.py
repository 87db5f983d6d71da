"""Bin sort, z-threshold cull and rasterisation: one interface, a `cpu` and a `gl` back end."""
