"""A cloud as the ellipsoids of its clusters, which unfold as the camera nears."""

from astralview.layers.overview.settings import OverviewSettings
from astralview.layers.points.settings import PointSettings
from astralview.scene.kinds import LayerKind, Lazy


class ClusterSettings(OverviewSettings, PointSettings):
    """Unfolded clusters show their rows as points."""


class ClustersKind(LayerKind):
    name, settings, abilities = "clusters", ClusterSettings, ("rows", "time")
    source = Lazy("source.ClustersSource")
    visual = Lazy("visual.ClustersVisual")
    controls = Lazy("controls.ClustersControls")


KINDS = (ClustersKind(),)
