"""What the sources of cells and clusters share."""

from collections.abc import Callable
from typing import TypeVar

from astralview.layers.points.source import PointsSource
from astralview.scene.cloud_state import CloudState

Kept = TypeVar("Kept")


class OverviewSource(PointsSource):
    """Its rows are points or stars, which is how a selection of them is drawn."""

    needs_every_row = True

    def _kept_for(self, rows: CloudState, make: Callable[[], Kept]) -> Kept:
        """What is slow to work out, for as long as the same rows are chosen."""
        key = rows.rows_key, rows.is_flat
        if type(self) not in self.kept or self.kept[type(self)][0] != key:
            self.kept[type(self)] = key, make()
        return self.kept[type(self)][1]
