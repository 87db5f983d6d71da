"""The octree, z-index order, and where the indexed rows are kept."""
