"""Keeps the statistics of the last few time steps."""

import functools

from astralview.layers.cells.state import CellsState
from astralview.layers.cells.statistics import CellStatistics
from astralview.layers.overview.source import OverviewSource
from astralview.scene.cloud_state import CloudState


class CellsSource(OverviewSource):
    def _state_of(self, rows: CloudState) -> CellsState:
        def statistics_at(step: int) -> CellStatistics:
            return CellStatistics(rows.at_step(step))

        remembered = self._kept_for(rows, lambda: functools.lru_cache(8)(statistics_at))
        return CellsState(self.kind, rows, remembered(rows.step))
