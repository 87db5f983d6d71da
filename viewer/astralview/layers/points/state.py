"""A cloud shown as points."""

import pyarrow as pa

from astralview.layers.points.settings import PointSettings
from astralview.layers.points.sizes import Sizes
from astralview.scene.cloud_state import CloudState
from astralview.support.types import Array


class PointsState(CloudState):
    settings: PointSettings

    sizes: Sizes | None = None

    def _choose_colors(self) -> None:
        super()._choose_colors()
        self._choose_sizes()

    def _choose_sizes(self) -> None:
        if self.settings.size_by:
            self.sizes = Sizes(self._typical, self.settings.size_by, self.name)
            self.color_columns.append(self.sizes.column)
            self.color_columns = list(dict.fromkeys(self.color_columns))

    def colors(self, table: pa.RecordBatch) -> Array:
        """With how much smaller each is in the high byte."""
        return self.coloring.colors(table) | self.sizes.codes(table) if self.sizes else self.coloring.colors(table)

    @property
    def closes_gaps(self) -> bool:
        return self.is_surface and not (self.settings.point_size or self.sizes)

    @property
    def dot_radius(self) -> float:
        """In layout pixels. The fewer the rows, the larger the dots."""
        if self.settings.point_size:
            return self.settings.point_size / 2
        if self.is_surface and self.kept_share > 0.02 and not self.sizes:
            return 0.5
        rows = max(min(self.rows_at_once, self.cloud.rows), 1)
        return float(min(max(14 / rows**0.24, 0.5), 4.5)) * (4 if self.sizes else 1)
