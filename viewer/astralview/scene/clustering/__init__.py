"""The clusters of a cloud, for drawing, for tours and as tables."""
