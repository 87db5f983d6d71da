"""Fast clustering of 3D points, and following clusters through time. docs/overviews.md is the guide."""

from astralview.cluster.clustering import Clustering, find_clusters
from astralview.cluster.tracking import Event, follow

__all__ = ["Clustering", "Event", "find_clusters", "follow"]
