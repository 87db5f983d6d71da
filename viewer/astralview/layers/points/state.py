"""A cloud shown as points."""

from astralview.layers.points.settings import PointSettings
from astralview.scene.cloud_state import CloudState


class PointsState(CloudState):
    settings: PointSettings

    @property
    def closes_gaps(self) -> bool:
        return self.is_surface and not self.settings.point_size

    @property
    def dot_radius(self) -> float:
        """In layout pixels. The fewer the rows, the larger the dots."""
        if self.settings.point_size:
            return self.settings.point_size / 2
        if self.is_surface and self.kept_share > 0.02:
            return 0.5
        rows = max(min(self.rows_at_once, self.cloud.rows), 1)
        return float(min(max(14 / rows**0.24, 0.5), 4.5))
