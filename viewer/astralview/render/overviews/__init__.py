"""The artists of octree cells and of clusters."""
