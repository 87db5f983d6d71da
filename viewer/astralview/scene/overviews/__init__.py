"""Overviews of a cloud that unfold: octree cells and clusters."""
