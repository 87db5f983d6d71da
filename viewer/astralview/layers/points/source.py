"""Rows open as points, unless no kind is named and they turn out to be a starfield."""

from astralview.index.cloud import Cloud
from astralview.layers.points import POINTS
from astralview.layers.points.state import PointsState
from astralview.layers.stars import STARS
from astralview.layers.stars.state import StarsState, is_starfield
from astralview.scene.cloud_source import CloudSource
from astralview.scene.cloud_state import CloudState
from astralview.scene.settings import Settings


class PointsSource(CloudSource):
    def _rows_of(self, cloud: Cloud, settings: Settings) -> CloudState:
        if settings.layer != POINTS.name and is_starfield(cloud, settings):
            return StarsState(STARS, cloud, settings)
        return PointsState(POINTS, cloud, settings)
