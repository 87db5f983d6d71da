"""The octree, z order, and where the indexed rows are kept."""
